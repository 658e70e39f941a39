// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Other routers' gateways, as gateways of this one.
 *
 * One on the same subnet is used directly. Any other is reached through a tunnel to a router next
 * to it, which sends what comes out through that gateway or nowhere. The tunnel's own packets
 * follow the interior's routes and never a default, so no packet can loop, whatever the routers
 * believe.
 *
 * A gateway whose scanner cannot be heard is an orphan. It keeps its place, and this router checks
 * it by itself.
 */

#include "mesh/mesh.h"

#include "common/message.h"
#include "gateway/counters.h"
#include "gateway/usage_store.h"
#include "gateway/words.h"

/* An orphan is removed once it has not worked for this long. */
#define ORPHAN_LIFE MINUTE

static bool unsaved;

static struct imported *find(const char *name)
{
	struct imported *each;

	darr_foreach_p (mesh.imported, each)
		if (!strcmp(each->name, name))
			return each;
	return NULL;
}

uint32_t import_way(const char *gateway, bool *tunnelled)
{
	const struct imported *imported = find(gateway);

	*tunnelled = imported && !imported->message->interface[0];
	return imported ? imported->message->router : 0;
}

static struct ipaddr address_of_number(uint32_t number)
{
	return address_from_bytes(IPV4, &(uint32_t){ htonl(number) });
}

static void copy_checks(struct gateway_config *config, const Braid__Advert *advert)
{
	for (size_t i = 0; i < MIN(advert->n_checks, (size_t)CHECKS_MAX); i++) {
		const Braid__Check *check = advert->checks[i];
		struct probe_target target = { check->kind, address_of_number(check->address),
					       check->port };

		strlcpy(target.text, check->name, sizeof(target.text));
		if (check->kind < PROBE_HTTP)
			darr_push(config->checks, target);
	}
	config->quorum = MAX(advert->quorum, 1U);
}

/* Through a tunnel, the router at the far end translates and counts. */
static void hand_to_gateways(const Braid__Imported *message)
{
	const Braid__Advert *advert = message->advert;
	struct gateway_config config = { .tier = advert->tier, .health = health_defaults() };
	struct tunnel tunnel = mesh_tunnel_to(message);
	struct gateway *gateway;

	strlcpy(config.name, advert->name, sizeof(config.name));
	config.tunnelled = !message->interface[0];
	strlcpy(config.interface, config.tunnelled ? tunnel_name(&tunnel).text : message->interface,
		sizeof(config.interface));
	config.address[IPV4] =
		address_of_number(config.tunnelled ? message->far_end : advert->address);
	config.masquerade = advert->masquerade && !config.tunnelled;
	config.fixed_cost = message->cost;
	copy_checks(&config, advert);

	for (size_t i = 0; !config.tunnelled && i < advert->n_quotas; i++) {
		const Braid__Quota *quota = advert->quotas[i];

		if (quota->direction < QUOTA_DIRECTIONS && quota->period <= QUOTA_MONTHLY)
			config.quotas[quota->direction] =
				(struct quota_config){ quota->limit, quota->period,
						       MIN(MAX(quota->reset_day, 1U), 31U) };
	}
	gateway = gateway_import(&config);
	if (gateway)
		gateway_set_detour(gateway, message->path_cost);
}

static void release(struct imported *imported)
{
	darr_free(imported->packed);
	braid__imported__free_unpacked(imported->message, NULL);
}

void import_update(const Braid__Imported *message)
{
	struct imported *imported = find(message->advert->name);
	uint8_t *packed = message_pack(message);
	size_t size = darr_len(packed);

	if (imported && darr_len(imported->packed) == size &&
	    !memcmp(imported->packed, packed, size)) {
		darr_free(packed);
		return;
	}
	if (imported)
		release(imported);
	else
		imported = darr_appendz(mesh.imported);
	*imported = (struct imported){ "", packed, braid__imported__unpack(NULL, size, packed),
				       clock_now() };
	strlcpy(imported->name, message->advert->name, sizeof(imported->name));
	hand_to_gateways(imported->message);
	unsaved = true;
}

static void end_import(unsigned int index)
{
	struct gateway *gateway = gateway_find(mesh.imported[index].name);

	if (gateway && gateway->imported)
		gateway_remove(gateway);
	release(&mesh.imported[index]);
	darr_remove(mesh.imported, index);
	forward_changed();
	unsaved = true;
}

static const char *interface_on_link_with(const Braid__Advert *advert)
{
	struct ipaddr gateway = address_of_number(advert->address);
	const struct kernel_state *kernel = kernel_state_get();
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (advert->on_mesh && mesh_interface(address->ifindex) &&
		    prefix_holds(&address->subnet, &gateway))
			return mesh_interface(address->ifindex)->name;
	return "";
}

static void import_gateway(const struct site_gateway *theirs)
{
	const struct imported *known = find(theirs->name);
	const struct attachment *way = site_way_to(theirs, known ? known->message->router : 0);
	Braid__Imported message = BRAID__IMPORTED__INIT;

	/* A gateway is imported or changed only while there is a result from its scanner. */
	if (!theirs->result || (!known && darr_len(gateways) >= GATEWAYS_MAX))
		return;
	message.advert = (Braid__Advert *)way->advert;
	message.router = way->router->id;
	message.far_end = way->router->interfaces->address;
	message.cost = theirs->result->cost;
	message.path_cost = attachment_cost(way);

	/* While its link is down, an advert has no address. The current way to it is kept. */
	if (known && !way->advert->usable)
		return;
	message.interface = (char *)interface_on_link_with(way->advert);
	import_update(&message);
}

static void pass_remote_status(struct gateway *gateway, const struct site_gateway *theirs)
{
	const Braid__Result *result = theirs ? theirs->result : NULL;
	const struct remote_status *last = &gateway->paths[IPV4].remote_status;
	struct remote_status remote_status = {};

	/* A scanner that has only just started must not undo what an adjacent router knows. */
	if (result && theirs->scanner != mesh.member.node.id &&
	    (gateway->imported || result->state != STATE_PROBING)) {
		remote_status =
			(struct remote_status){ true,
						{ result->state, result->rank, result->evict,
						  result->spare_tcp, result->suspect },
						result->testing,
						result->cost };
		snprintf(remote_status.reason, sizeof(remote_status.reason),
			 "%.200s, says router %u", result->reason, theirs->scanner);
		make_printable(remote_status.reason);
	} else if (gateway->imported && last->valid && last->status.state >= STATE_DRAINED) {
		/* The last status stays: own checks cannot see that it is drained or over quota. */
		return;
	}
	gateway_set_remote_status(gateway, &remote_status);
}

static void add_counts(struct gateway *gateway, const struct site *site)
{
	const struct site_router *router;

	darr_foreach_p (site->routers, router) {
		for (size_t i = 0; router->counts && i < router->counts->n_counts; i++) {
			const Braid__Count *count = router->counts->counts[i];

			if (count->direction < QUOTA_DIRECTIONS &&
			    !strcmp(count->gateway, gateway->config.name))
				counters_add_report(gateway, count->direction,
						    (struct remote_usage_row){ count->stream,
									       count->start,
									       count->bytes });
		}
	}
}

static void review_own(struct gateway *gateway, const struct site *site,
		       const struct site_gateway *theirs)
{
	bool scans = theirs && theirs->scanner == mesh.member.node.id;
	bool has_neighbours = darr_len(mesh.member.node.neighbours);
	const struct attachment *each;

	add_counts(gateway, site);
	gateway_set_shared(gateway, true, scans && has_neighbours);
	if (theirs)
		darr_foreach_p (theirs->attachments, each)
			if (each->router->id == mesh.member.node.id)
				gateway_set_detour(gateway, attachment_cost(each));
}

static bool is_finished(struct imported *imported, const struct site *site)
{
	const struct site_router *owner = site_router(site, imported->message->router);
	const struct gateway *gateway = gateway_find(imported->name);

	if (!gateway || !gateway->imported)
		return true;
	if (site_gateway(site, imported->name) || rank_works(gateway->paths[IPV4].status.rank))
		imported->last_good = clock_now();
	if (owner && owner->reachable && !site_gateway(site, imported->name))
		return true;
	return clock_now() - imported->last_good > ORPHAN_LIFE;
}

/* Routers with more than one mesh interface show that the site is routed. */
static void note_far_routers(const struct site *site)
{
	const struct site_router *router;
	bool far = false;

	darr_foreach_p (site->routers, router)
		far |= router->reachable && router->interfaces->routed;
	if (far && !mesh.has_far_routers)
		forward_changed();
	mesh.has_far_routers |= far;
}

void import_review(const struct site *site)
{
	const struct site_gateway *theirs;
	static struct in_addr near_end;
	struct imported *each;

	for (unsigned int i = darr_len(mesh.imported); i-- > 0;)
		if (is_finished(&mesh.imported[i], site))
			end_import(i);
	darr_foreach_p (site->gateways, theirs) {
		const struct gateway *gateway = gateway_find(theirs->name);

		if (!gateway || gateway->imported)
			import_gateway(theirs);
	}

	/* A tunnel's name is derived from its ends, so a new address renames every tunnel. */
	if (near_end.s_addr != mesh.address.s_addr)
		darr_foreach_p (mesh.imported, each)
			hand_to_gateways(each->message);
	near_end = mesh.address;

	each_gateway (gateway) {
		theirs = site_gateway(site, gateway->config.name);
		if (!gateway->imported)
			review_own(gateway, site, theirs);
		pass_remote_status(gateway, theirs);
	}
	note_far_routers(site);
	if (unsaved)
		mesh_save();
	unsaved = false;
}

void import_finish(bool forget)
{
	struct imported *each;

	if (forget) {
		while (darr_len(mesh.imported))
			end_import(0);
		mesh_save();
		unsaved = false;
		each_gateway (gateway) {
			gateway_set_shared(gateway, false, false);
			gateway_set_detour(gateway, 0);
			gateway_set_remote_status(gateway, &(struct remote_status){});
		}
		mesh.has_far_routers = false;
	}
	darr_foreach_p (mesh.imported, each)
		release(each);
	darr_free(mesh.imported);
	mesh_persist_finish();
}
