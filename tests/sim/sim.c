// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim.h"

#include "../unit/dice.h"
#include "gateway/logic/status.h"

#define DELAY	       MSEC
#define HELLO_INTERVAL (200 * MSEC)
#define LOOK_INTERVAL  (20 * MSEC)
#define HEADER_BYTES   (20 + 8 + 21 + 22) /* IP, UDP, the frame with its MAC, the envelope */

/* The arrival of a datagram or, if it has no bytes, a router's timer. */
struct sim_event {
	usec_t when;
	unsigned int router, sender, link;
	uint8_t *bytes;
};

struct sim sim;

static void push(struct sim_event event)
{
	unsigned int place = darr_len(sim.events);

	darr_push(sim.events, event);
	for (; place && sim.events[(place - 1) / 2].when > event.when; place = (place - 1) / 2)
		sim.events[place] = sim.events[(place - 1) / 2];
	sim.events[place] = event;
}

static struct sim_event pop(void)
{
	struct sim_event first = sim.events[0], last = darr_pop(sim.events);
	unsigned int count = darr_len(sim.events), place = 0, child;

	for (; (child = 2 * place + 1) < count; place = child) {
		child += child + 1 < count && sim.events[child + 1].when < sim.events[child].when;
		if (last.when <= sim.events[child].when)
			break;
		sim.events[place] = sim.events[child];
	}
	sim.events[place] = last;
	return first;
}

static unsigned int far_end(const struct sim_link *link, unsigned int router)
{
	return link->ends[link->ends[0] == router];
}

static void transmit(struct node *node, int number, uint32_t recipient, const Braid__Packet *packet)
{
	const struct sim_link *link = &sim.links[number - 1];
	struct sim_event event = { sim.now + DELAY, far_end(link, node->id - 1), node->id, number };
	size_t size = braid__packet__get_packed_size(packet);

	sim.bytes += size + HEADER_BYTES;
	if (link->cut || chance(sim.loss))
		return;
	braid__packet__pack(packet, darr_append_n(event.bytes, size));
	push(event);
}

static bool is_next_to(const struct sim_gateway *gateway, unsigned int router)
{
	return gateway->routers[0] == router || gateway->routers[1] == router;
}

/* Publishes adverts for the router's gateways, and results for those it scans, as braidd does. */
static void publish(unsigned int router)
{
	struct member *member = &sim.routers[router].member;
	Braid__Interfaces interfaces = BRAID__INTERFACES__INIT;
	Braid__Results results = BRAID__RESULTS__INIT;
	Braid__Advert adverts[darr_len(sim.gateways) + 1];
	Braid__Result verdicts[darr_len(sim.gateways) + 1];
	unsigned int i;

	darr_foreach_i (sim.gateways, i) {
		struct sim_gateway *gateway = &sim.gateways[i];

		if (!is_next_to(gateway, router))
			continue;
		braid__advert__init(&adverts[i]);
		adverts[i].name = gateway->name;
		adverts[i].usable = true;
		adverts[i].link_value = 10;
		darr_push(interfaces.gateways, &adverts[i]);
		braid__result__init(&verdicts[i]);
		verdicts[i].gateway = gateway->name;
		verdicts[i].state = gateway->dead ? STATE_DOWN : STATE_UP;
		verdicts[i].cost = 100;
		if (member_scans(member, gateway->name))
			darr_push(results.results, &verdicts[i]);
	}
	interfaces.n_gateways = darr_len(interfaces.gateways);
	results.n_results = darr_len(results.results);
	node_publish(&member->node, BRAID__KIND__IFLS, &interfaces.base);
	node_publish(&member->node, BRAID__KIND__GWRS, &results.base);
	darr_free(interfaces.gateways);
	darr_free(results.results);
}

static void wake_at(unsigned int router, usec_t when)
{
	if (sim.routers[router].wake <= when)
		return;
	sim.routers[router].wake = when;
	push((struct sim_event){ when, router });
}

void sim_start(unsigned int router)
{
	struct member *member = &sim.routers[router].member;
	int *numbers = NULL;
	unsigned int i;

	*member = (struct member){ { router + 1, HELLO_INTERVAL, next_random, transmit } };
	node_init(&member->node, sim.now);
	darr_foreach_i (sim.links, i) {
		const struct sim_link *link = &sim.links[i];
		int number = (int)i + 1;

		if (link->ends[0] != router && link->ends[1] != router)
			continue;
		darr_push(numbers, number);
		darr_push(member->ports, ((struct port){ number, number, .kbps = link->kbps }));
		member_see(member, number, far_end(link, router) + 1, USEC_NEVER);
	}
	node_set_links(&member->node, numbers, darr_len(numbers));
	darr_free(numbers);
	sim.routers[router].alive = true;
	sim.routers[router].wake = USEC_NEVER;
	wake_at(router, sim.now + random_between(0, HELLO_INTERVAL));
}

void sim_kill(unsigned int router)
{
	if (sim.routers[router].alive)
		member_free(&sim.routers[router].member);
	sim.routers[router].alive = false;
}

static void add_link(unsigned int a, unsigned int b)
{
	if (a != b)
		darr_push(sim.links,
			  ((struct sim_link){ { a, b }, (double)random_between(1, 100) * 10000 }));
}

void sim_create(unsigned int routers, unsigned int gateways)
{
	sim = (struct sim){ .now = SEC };
	darr_append_nz(sim.routers, routers);
	for (unsigned int i = 1; i < routers; i++) {
		add_link(i, random_between(0, i - 1));
		if (i % 2)
			add_link(i, random_between(0, routers - 1));
	}
	for (unsigned int i = 0; i < gateways; i++) {
		struct sim_gateway *gateway = darr_appendz(sim.gateways);

		snprintf(gateway->name, sizeof(gateway->name), "P%u", i + 1);
		gateway->routers[0] = random_between(0, routers - 1);
		gateway->routers[1] =
			chance(0.5) ? gateway->routers[0] : random_between(0, routers - 1);
	}
	for (unsigned int i = 0; i < routers; i++)
		sim_start(i);
}

void sim_free(void)
{
	struct sim_event *event;
	unsigned int i;

	darr_foreach_i (sim.routers, i)
		sim_kill(i);
	darr_foreach_p (sim.events, event)
		darr_free(event->bytes);
	darr_free(sim.events);
	darr_free(sim.routers);
	darr_free(sim.links);
	darr_free(sim.gateways);
}

void sim_split(unsigned int boundary)
{
	struct sim_link *link;

	darr_foreach_p (sim.links, link)
		link->cut = (link->ends[0] < boundary) != (link->ends[1] < boundary);
}

void sim_run(usec_t span)
{
	usec_t end = sim.now + span;

	while (darr_len(sim.events) && sim.events[0].when <= end) {
		struct sim_event event = pop();
		struct sim_router *router = &sim.routers[event.router];

		sim.now = MAX(sim.now, event.when);
		if (router->alive && event.bytes) {
			node_receive(&router->member.node, (int)event.link, event.sender,
				     event.bytes, darr_len(event.bytes), sim.now);
			wake_at(event.router, sim.now);
		} else if (router->alive && event.when == router->wake) {
			router->wake = USEC_NEVER;
			publish(event.router);
			wake_at(event.router, member_poll(&router->member, sim.now));
		}
		darr_free(event.bytes);
	}
	sim.now = end;
}

/* An island is named by its lowest router. */
static void find_islands(void)
{
	const struct sim_link *link;
	bool changed = true;
	unsigned int i;

	darr_foreach_i (sim.routers, i)
		sim.routers[i].island = i;
	while (changed) {
		changed = false;
		darr_foreach_p (sim.links, link) {
			struct sim_router *a = &sim.routers[link->ends[0]],
					  *b = &sim.routers[link->ends[1]];

			if (link->cut || !a->alive || !b->alive || a->island == b->island)
				continue;
			a->island = b->island = MIN(a->island, b->island);
			changed = true;
		}
	}
}

static bool follows_its_master(const struct sim_router *router)
{
	const struct node *node = &router->member.node;
	const struct sim_router *master = &sim.routers[(node_master(node) ?: node->id) - 1];
	const struct replica *original = &master->member.node.replica;

	return master->alive && master->island == router->island && master->member.node.is_master &&
	       node->replica.term == original->term && node->replica.version == original->version;
}

static bool knows_its_island(struct sim_router *master)
{
	const struct site_gateway *gateway;
	const struct sim_router *router;
	struct site site;
	bool knows = true;

	site_build(&site, &master->member.node.replica, master->member.node.id);
	darr_foreach_p (sim.routers, router) {
		const struct site_router *seen = site_router(&site, router - sim.routers + 1);
		bool here = router->alive && router->island == master->island;

		knows &= here == (seen && seen->reachable);
		knows &= !here || node_master(&router->member.node) == master->member.node.id;
	}
	darr_foreach_p (site.gateways, gateway)
		knows &= gateway->result != NULL;
	site_free(&site);
	return knows;
}

static bool has_converged(void)
{
	struct sim_router *router;

	darr_foreach_p (sim.routers, router)
		if (router->alive && !follows_its_master(router))
			return false;
	darr_foreach_p (sim.routers, router)
		if (router->alive && router->member.node.is_master && !knows_its_island(router))
			return false;
	return true;
}

usec_t sim_converge(usec_t limit)
{
	usec_t began = sim.now;

	find_islands();
	while (!has_converged()) {
		if (sim.now - began > limit)
			return USEC_NEVER;
		sim_run(LOOK_INTERVAL);
	}
	return sim.now - began;
}
