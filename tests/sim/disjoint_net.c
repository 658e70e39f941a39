// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint_net.h"

#include "../unit/dice.h"

/* The arrival of a frame at a port or, if it has no bytes, a router's timer. */
struct net_event {
	usec_t time;
	uint64_t order;
	struct end at;
	uint32_t sender;
	unsigned int kind;
	uint8_t *bytes; /* dynamic array */
};

struct net net;

static struct net_event *heap;
static uint64_t events_pushed;

static bool is_before(const struct net_event *a, const struct net_event *b)
{
	return a->time != b->time ? a->time < b->time : a->order < b->order;
}

static void push(struct net_event item)
{
	unsigned int at = darr_len(heap);

	item.order = ++events_pushed;
	darr_append(heap);
	for (; at && is_before(&item, &heap[(at - 1) / 2]); at = (at - 1) / 2)
		heap[at] = heap[(at - 1) / 2];
	heap[at] = item;
}

static struct net_event pop(void)
{
	unsigned int count = darr_len(heap) - 1, at = 0;
	struct net_event first = heap[0], last = heap[count];

	for (unsigned int child = 1; child < count; at = child, child = 2 * at + 1) {
		child += child + 1 < count && is_before(&heap[child + 1], &heap[child]);
		if (!is_before(&heap[child], &last))
			break;
		heap[at] = heap[child];
	}
	heap[at] = last;
	darr_setlen(heap, count);
	return first;
}

unsigned int net_segment_of(struct end end)
{
	return net.routers[end.router - 1].segments[end.port - 1];
}

static void transmit(struct explorer *explorer, uint32_t port, const uint8_t *bytes, size_t size,
		     unsigned int kind)
{
	struct end from = { explorer->id, port }, *to;
	const struct segment *segment = &net.segments[net_segment_of(from)];
	bool hello = kind == DISJOINT__FRAME__BODY_HELLO;

	if (segment->no_carrier || segment->silent)
		return;
	darr_foreach_p (segment->ends, to) {
		int copies = hello ? 1 : !chance(net.loss) + chance(net.repeats);

		while (to->router != from.router && copies--) {
			struct net_event arrival = { net.now + segment->delay, 0, *to, from.router,
						     kind };

			arrival.time += hello ? 0 : random_between(0, net.jitter);
			memcpy(darr_append_n(arrival.bytes, size), bytes, size);
			net.in_flight += !hello;
			push(arrival);
		}
	}
}

static void ask_kernel(struct explorer *explorer, uint8_t link)
{
	if (!net.segments[net_segment_of(explorer->links[link].far)].silent)
		hello_vouch(explorer, link, net.now);
}

struct explorer_config net_defaults(unsigned int index, bool prefix)
{
	struct ipaddr address = address_from_bytes(IPV4, (uint8_t[]){ 10, index >> 8, index, 0 });

	return (struct explorer_config){ .edge = true,
					 .augment = true,
					 .steps_back = STEPS_BACK_MAX,
					 .interval = 30 * SEC,
					 .wait = SEC,
					 .hello_interval = 200 * MSEC,
					 .prefixes = { address_prefix(&address, 24) },
					 .prefix_count = prefix };
}

void net_create(unsigned int routers)
{
	net = (struct net){ .now = HOUR };
	darr_append_nz(net.routers, routers);
}

unsigned int net_add_segment(const unsigned int *routers, size_t count, usec_t delay)
{
	struct segment segment = { .delay = delay, .cost = 1 };

	for (size_t i = 0; i < count; i++) {
		struct net_router *router = &net.routers[routers[i]];

		darr_push(router->segments, darr_len(net.segments));
		darr_push(segment.ends,
			  ((struct end){ routers[i] + 1, darr_len(router->segments) }));
	}
	darr_push(net.segments, segment);
	return darr_len(net.segments) - 1;
}

static void arm(struct net_router *router)
{
	usec_t due = MAX(router->explorer.due, net.now);

	if (due >= router->poll_at)
		return;
	router->poll_at = due;
	push((struct net_event){ due, 0, { router->explorer.id } });
}

static void update(struct net_router *router)
{
	struct own_port *ports = NULL;

	for (uint32_t i = 0; i < darr_len(router->segments); i++)
		if (!net.segments[router->segments[i]].no_carrier)
			darr_push(ports, ((struct own_port){
						 i + 1, net.segments[router->segments[i]].cost }));
	explorer_set_ports(&router->explorer, ports, darr_len(ports), net.now);
	darr_free(ports);
	arm(router);
}

void net_update(void)
{
	struct net_router *router;

	darr_foreach_p (net.routers, router)
		if (!router->frozen)
			update(router);
}

void net_boot(unsigned int index, const struct explorer_config *config, uint64_t serial)
{
	struct net_router *router = &net.routers[index];

	explorer_free(&router->explorer);
	*router = (struct net_router){ { index + 1, next_random, transmit, ask_kernel },
				       router->segments,
				       USEC_NEVER };
	explorer_init(&router->explorer, serial, net.now);
	explorer_configure(&router->explorer, config, net.now);
	update(router);
}

static void run_event(struct net_event *next)
{
	struct net_router *router = &net.routers[next->at.router - 1];
	bool valid;

	net.now = next->time;
	net.in_flight -= next->bytes && next->kind != DISJOINT__FRAME__BODY_HELLO;
	if (router->frozen || (!next->bytes && next->time != router->poll_at))
		return;
	if (next->bytes) {
		net.last_arrival[next->kind] = net.now;
		valid = explorer_receive(&router->explorer, next->at.port, next->sender,
					 next->bytes, darr_len(next->bytes), net.now);
		assert(valid);
	} else {
		router->poll_at = USEC_NEVER;
		explorer_poll(&router->explorer, net.now);
	}
	arm(router);
	if (net.watch)
		net.watch();
}

void net_run(usec_t duration)
{
	usec_t end = net.now + duration;

	while (darr_len(heap) && heap[0].time <= end) {
		struct net_event next = pop();

		run_event(&next);
		darr_free(next.bytes);
	}
	net.now = end;
}

void net_settle(usec_t quiet)
{
	usec_t last = net.now;

	while (net.in_flight || net.now < last + quiet) {
		net_run(100 * MSEC);
		for (unsigned int kind = DISJOINT__FRAME__BODY_EXPLORE; kind < FRAME_KINDS; kind++)
			last = MAX(last, net.last_arrival[kind]);
	}
}

const struct pair *net_pair(unsigned int from, unsigned int to)
{
	const struct origin *peer = explorer_origin(&net.routers[from].explorer, to + 1);

	return peer ? peer->pair : NULL;
}

void net_free(void)
{
	struct net_event *item;
	struct net_router *router;
	struct segment *segment;

	darr_foreach_p (heap, item)
		darr_free(item->bytes);
	darr_foreach_p (net.routers, router) {
		explorer_free(&router->explorer);
		darr_free(router->segments);
	}
	darr_foreach_p (net.segments, segment)
		darr_free(segment->ends);
	darr_free(heap);
	darr_free(net.routers);
	darr_free(net.segments);
}
