// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/logic/site.h"

#include "gateway/logic/status.h"

#define VALUE_MAX 1e12

double link_value(unsigned int hosts, double kbps, enum medium medium)
{
	static const double factors[] = { 1, 0.5, 0.25 };

	return 1e7 * hosts / (kbps * factors[medium]);
}

/* False for NaN too. */
static bool is_value(double value)
{
	return value >= 0 && value <= VALUE_MAX;
}

bool advert_is_valid(const Braid__Advert *advert)
{
	static const char signs[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-";
	size_t length = strlen(advert->name);

	return length && length < NAME_SIZE && strspn(advert->name, signs) == length &&
	       is_value(advert->link_value);
}

static bool result_is_valid(const Braid__Result *result)
{
	return result->state < STATES && result->rank <= RANK_NEVER && is_value(result->cost) &&
	       result->cost > 0;
}

static int compare_routers(const void *a, const void *b)
{
	return numcmp(((const struct site_router *)a)->id, ((const struct site_router *)b)->id);
}

static struct site_router *find_router(const struct site *site, uint32_t id)
{
	if (!site->routers)
		return NULL;
	return bsearch(&(struct site_router){ id }, site->routers, darr_len(site->routers),
		       sizeof(*site->routers), compare_routers);
}

const struct site_router *site_router(const struct site *site, uint32_t id)
{
	return find_router(site, id);
}

static void list_routers(struct site *site, struct replica *replica)
{
	struct record *record;

	frr_each (record_log, &replica->log, record) {
		uint32_t id = record->origin;

		if (record->kind != BRAID__KIND__IFLS || !record_body(record))
			continue;
		darr_push(site->routers,
			  ((struct site_router){
				  id, record_body(record),
				  record_body(replica_find(replica, id, BRAID__KIND__NBLS)),
				  record_body(replica_find(replica, id, BRAID__KIND__GWRS)),
				  record_body(replica_find(replica, id, BRAID__KIND__GWCT)),
				  record_body(replica_find(replica, id, BRAID__KIND__GWAK)) }));
	}
	if (site->routers)
		qsort(site->routers, darr_len(site->routers), sizeof(*site->routers),
		      compare_routers);
}

/* Links that LLDP has seen come first: a hello may have crossed a whole bridged network. */
static bool is_nearer(const struct site_router *a, const struct site_router *b)
{
	return a->unseen_links != b->unseen_links ? a->unseen_links < b->unseen_links
						  : a->cost < b->cost;
}

static void relax(struct site *site, const struct site_router *from, struct site_router ***frontier)
{
	for (size_t i = 0; from->neighbours && i < from->neighbours->n_edges; i++) {
		const Braid__Edge *edge = from->neighbours->edges[i];
		struct site_router *to = find_router(site, edge->router);
		struct site_router candidate = { .unseen_links =
							 from->unseen_links + !edge->physical,
						 .cost = from->cost + edge->value };

		if (!to || !is_value(edge->value) || (to->reachable && !is_nearer(&candidate, to)))
			continue;
		if (!to->reachable)
			darr_push(*frontier, to);
		to->reachable = true;
		to->unseen_links = candidate.unseen_links;
		to->cost = candidate.cost;
		to->previous = from;
	}
}

/* A dead router's records stay, but no living router names it as a neighbour. */
static void find_paths(struct site *site, struct site_router *self)
{
	struct site_router **frontier = NULL, *nearest;

	self->reachable = true;
	darr_push(frontier, self);
	while (darr_len(frontier)) {
		unsigned int best = 0;

		for (unsigned int i = 1; i < darr_len(frontier); i++)
			if (is_nearer(frontier[i], frontier[best]))
				best = i;
		nearest = frontier[best];
		darr_remove(frontier, best);
		relax(site, nearest, &frontier);
	}
	darr_free(frontier);
}

const struct site_gateway *site_gateway(const struct site *site, const char *name)
{
	const struct site_gateway *gateway;

	darr_foreach_p (site->gateways, gateway)
		if (!strcmp(gateway->name, name))
			return gateway;
	return NULL;
}

static void attach(struct site *site, const struct site_router *router, const Braid__Advert *advert)
{
	unsigned int place = 0;

	while (place < darr_len(site->gateways) &&
	       strcmp(site->gateways[place].name, advert->name) < 0)
		place++;
	if (place == darr_len(site->gateways) ||
	    strcmp(site->gateways[place].name, advert->name) != 0)
		*darr_insert(site->gateways, place) = (struct site_gateway){ advert->name };
	darr_push(site->gateways[place].attachments, ((struct attachment){ router, advert }));
}

static uint32_t assigned(const Braid__Scanners *scanners, const char *name)
{
	for (size_t i = 0; scanners && i < scanners->n_assignments; i++)
		if (!strcmp(scanners->assignments[i]->gateway, name))
			return scanners->assignments[i]->router;
	return 0;
}

static void find_result(struct site_gateway *gateway, uint32_t scanner)
{
	const struct attachment *each, *scanning = NULL;
	const Braid__Results *results;
	bool any_usable = false;

	darr_foreach_p (gateway->attachments, each) {
		any_usable |= each->advert->usable;
		if (each->router->id == scanner)
			scanning = each;
	}
	if (!scanning)
		return;
	gateway->scanner = scanner;
	gateway->acknowledged = assigned(scanning->router->acks, gateway->name) == scanner;

	/* A scanner that has lost its own cable knows nothing of the gateway. */
	results = scanning->router->results;
	if (!gateway->acknowledged || !results || (any_usable && !scanning->advert->usable))
		return;
	for (size_t i = 0; i < results->n_results; i++)
		if (!strcmp(results->results[i]->gateway, gateway->name) &&
		    result_is_valid(results->results[i]))
			gateway->result = results->results[i];
}

void site_build(struct site *site, struct replica *replica, uint32_t self)
{
	const Braid__Scanners *scanners = record_body(replica_find(replica, 0, BRAID__KIND__CHGW));
	struct site_gateway *gateway;
	struct site_router *router;

	*site = (struct site){};
	list_routers(site, replica);
	if (find_router(site, self))
		find_paths(site, find_router(site, self));

	darr_foreach_p (site->routers, router)
		for (size_t i = 0; router->reachable && i < router->interfaces->n_gateways; i++)
			if (advert_is_valid(router->interfaces->gateways[i]))
				attach(site, router, router->interfaces->gateways[i]);
	darr_foreach_p (site->gateways, gateway)
		find_result(gateway, assigned(scanners, gateway->name));
}

void site_free(struct site *site)
{
	struct site_gateway *gateway;

	darr_foreach_p (site->gateways, gateway)
		darr_free(gateway->attachments);
	darr_free(site->gateways);
	darr_free(site->routers);
}

static bool scans_any(const uint32_t *scanners, uint32_t id)
{
	const uint32_t *each;

	darr_foreach_p (scanners, each)
		if (*each == id)
			return true;
	return false;
}

static bool is_better_scanner(const struct attachment *a, const struct attachment *b,
			      const uint32_t *scanners)
{
	/* 1. Its link to the gateway is up. */
	if (a->advert->usable != b->advert->usable)
		return a->advert->usable;
	/* 2. The lower link value. */
	if (a->advert->link_value != b->advert->link_value)
		return a->advert->link_value < b->advert->link_value;
	/* 3. It scans nothing else. */
	if (scans_any(scanners, a->router->id) != scans_any(scanners, b->router->id))
		return !scans_any(scanners, a->router->id);
	/* 4. The higher id. */
	return a->router->id > b->router->id;
}

uint32_t *site_choose_scanners(const struct site *site)
{
	uint32_t *scanners = NULL;
	unsigned int i;

	/* Gateways with one adjacent router go first, so that the rest can avoid busy scanners. */
	darr_foreach_i (site->gateways, i) {
		const struct attachment *only = site->gateways[i].attachments;

		darr_push(scanners, darr_len(only) == 1 ? only->router->id : 0);
	}
	darr_foreach_i (site->gateways, i) {
		const struct attachment *each, *best = site->gateways[i].attachments;

		darr_foreach_p (site->gateways[i].attachments, each)
			if (is_better_scanner(each, best, scanners))
				best = each;
		scanners[i] = best->router->id;
	}
	return scanners;
}

double attachment_cost(const struct attachment *attachment)
{
	return attachment->router->cost + attachment->advert->link_value;
}

const struct attachment *site_way_to(const struct site_gateway *gateway, uint32_t current)
{
	const struct attachment *each, *best = gateway->attachments;

	darr_foreach_p (gateway->attachments, each) {
		if (each->advert->usable && each->router->id == current)
			return each;
		if (each->advert->usable != best->advert->usable
			    ? each->advert->usable
			    : attachment_cost(each) < attachment_cost(best))
			best = each;
	}
	return best;
}
