// SPDX-License-Identifier: GPL-2.0-or-later
/* The explorer's entry points, and the sending and dispatch of its frames. */

#include "disjoint/logic/private.h"

#define SWEEP_GAP SEC

unsigned int sorted_place(const void *array, unsigned int count, size_t size, uint32_t id)
{
	unsigned int low = 0;

	while (low < count) {
		unsigned int middle = (low + count) / 2;

		if (*(const uint32_t *)((const char *)array + middle * size) < id)
			low = middle + 1;
		else
			count = middle;
	}
	return low;
}

struct origin *explorer_origin(const struct explorer *explorer, uint32_t id)
{
	return sorted_find(explorer->origins, id);
}

struct origin *origin_get(struct explorer *explorer, uint32_t id)
{
	if (!id || id == explorer->id)
		return NULL;
	if (darr_len(explorer->origins) >= ORIGINS_MAX)
		return explorer_origin(explorer, id);
	return sorted_get(explorer->origins, id);
}

static void origin_free(struct explorer *explorer, struct origin *origin)
{
	struct transit *transit;

	origin_end_round(origin);
	pair_free(explorer, origin);
	darr_foreach_p (origin->transits, transit)
		darr_free(transit->entries);
	darr_free(origin->transits);
	darr_free(origin->prefixes);
}

void explorer_wake(struct explorer *explorer, usec_t when)
{
	explorer->due = MIN(explorer->due, MAX(when, explorer->now));
}

bool explorer_reached(struct explorer *explorer, usec_t deadline)
{
	if (deadline > explorer->now)
		explorer_wake(explorer, deadline);
	return deadline <= explorer->now;
}

void frame_to_port(struct explorer *explorer, uint32_t port, Disjoint__Frame *frame)
{
	uint8_t bytes[FRAME_SIZE_MAX];
	size_t size;

	frame->port = port;
	if (disjoint__frame__get_packed_size(frame) > sizeof(bytes)) {
		explorer->too_long++;
		return;
	}
	size = disjoint__frame__pack(frame, bytes);
	explorer->sent[frame->body_case]++;
	explorer->bytes_sent += size;
	explorer->send(explorer, port, bytes, size, frame->body_case);
}

void frame_to_link(struct explorer *explorer, uint8_t link, Disjoint__Frame *frame)
{
	frame->to_router = explorer->links[link].far.router;
	frame->to_port = explorer->links[link].far.port;
	frame_to_port(explorer, explorer->links[link].port, frame);
}

static bool has_port(const struct own_port *ports, size_t count, uint32_t number)
{
	for (size_t i = 0; i < count; i++)
		if (ports[i].number == number)
			return true;
	return false;
}

static bool dispatch(struct explorer *explorer, uint32_t port, struct end far,
		     const Disjoint__Frame *frame)
{
	struct end to = { frame->to_router, frame->to_port };
	uint8_t link = link_find(explorer, port, far);

	if (frame->body_case == DISJOINT__FRAME__BODY_HELLO)
		return hello_receive(explorer, port, far, frame->hello);
	if (link == NO_LINK)
		return true;
	/* In a busy network, its hellos may be queued behind its other frames. */
	hello_renew(&explorer->links[link], explorer->now);
	if (to.router && !end_same(to, (struct end){ explorer->id, port })) {
		if (frame->body_case == DISJOINT__FRAME__BODY_SELECT)
			selection_overhear(explorer, link, frame->select);
		return true;
	}

	switch (frame->body_case) {
	case DISJOINT__FRAME__BODY_EXPLORE:
		return explore_receive(explorer, link, frame->explore);
	case DISJOINT__FRAME__BODY_SELECT:
		return selection_receive(explorer, link, frame->select);
	case DISJOINT__FRAME__BODY_SETUP:
		return setup_receive(explorer, link, frame->setup);
	case DISJOINT__FRAME__BODY_BROKEN:
		setup_broken(explorer, link, frame->broken);
		return true;
	case DISJOINT__FRAME__BODY_SEARCH:
		return search_receive(explorer, link, frame->search);
	case DISJOINT__FRAME__BODY_FOUND:
		return search_found(explorer, link, frame->found);
	default: /* A later release may send kinds that this one does not know. */
		return true;
	}
}

bool explorer_receive(struct explorer *explorer, uint32_t port, uint32_t sender,
		      const uint8_t *bytes, size_t size, usec_t now)
{
	Disjoint__Frame *frame;
	bool valid;

	if (!has_port(explorer->ports, darr_len(explorer->ports), port))
		return true;
	frame = size <= FRAME_SIZE_MAX ? disjoint__frame__unpack(NULL, size, bytes) : NULL;
	if (!frame)
		return false;
	explorer->now = now;
	valid = sender && sender != explorer->id && frame->port &&
		dispatch(explorer, port, (struct end){ sender, frame->port }, frame);
	disjoint__frame__free_unpacked(frame, NULL);
	return valid;
}

static void sweep(struct explorer *explorer)
{
	for (unsigned int i = darr_len(explorer->origins); i-- > 0;) {
		struct origin *origin = &explorer->origins[i];

		if (origin->round_ends <= explorer->now)
			origin_end_round(origin);
		setup_sweep(explorer, origin);
		if (origin->expires > explorer->now)
			continue;
		explorer->changes += origin->edge;
		origin_free(explorer, origin);
		darr_remove(explorer->origins, i);
	}
	explorer->sweep_at = explorer->now + SWEEP_GAP;
	explorer_wake(explorer, explorer->sweep_at);
}

void explorer_poll(struct explorer *explorer, usec_t now)
{
	usec_t late = now - MIN(explorer->due, now);
	struct origin *origin;

	explorer->now = now;
	explorer->due = USEC_NEVER;
	hello_poll(explorer, late);
	if (explorer_reached(explorer, explorer->sweep_at))
		sweep(explorer);
	explore_poll(explorer);
	darr_foreach_p (explorer->origins, origin) {
		explore_pass_on(explorer, origin);
		if (origin->wants_answer && explorer_reached(explorer, origin->answer_at))
			selection_answer(explorer, origin);
		if (origin->pair)
			pair_poll(explorer, origin);
	}
}

void explorer_init(struct explorer *explorer, uint64_t serial, usec_t now)
{
	explorer->now = explorer->due = now;
	explorer->last_hello = now - SEC;
	explorer->rounds = (struct rounds){ .serial_base = serial - (uint64_t)now,
					    .began = now - HOUR,
					    .gap = ROUND_GAP,
					    .closes = USEC_NEVER,
					    .periodic_at = USEC_NEVER,
					    .event_at = USEC_NEVER,
					    .changed = USEC_NEVER };
}

static bool same_config(const struct explorer_config *a, const struct explorer_config *b)
{
	if (a->edge != b->edge || a->nodes != b->nodes || a->by_cost != b->by_cost ||
	    a->augment != b->augment || a->steps_back != b->steps_back ||
	    a->interval != b->interval || a->prefix_count != b->prefix_count)
		return false;
	for (unsigned int i = 0; i < a->prefix_count; i++)
		if (!prefix_same(&a->prefixes[i], &b->prefixes[i]))
			return false;
	return true;
}

void explorer_configure(struct explorer *explorer, const struct explorer_config *config, usec_t now)
{
	bool news =
		!same_config(&explorer->config, config) && (config->edge || explorer->config.edge);
	struct origin *origin;

	explorer->now = now;
	if (explorer->config.hello_interval != config->hello_interval)
		hello_hasten(explorer);
	explorer->config = *config;
	if (!news)
		return;
	explorer->changes++;
	explorer->rounds.must_tell = true;
	explore_note_change(explorer);
	darr_foreach_p (explorer->origins, origin)
		if (!config->edge)
			pair_free(explorer, origin);
}

void explorer_set_ports(struct explorer *explorer, const struct own_port *ports, size_t count,
			usec_t now)
{
	const struct own_port *old;

	explorer->now = now;
	if (count == darr_len(explorer->ports) &&
	    (!count || !memcmp(ports, explorer->ports, count * sizeof(*ports))))
		return;
	darr_foreach_p (explorer->ports, old) {
		if (!has_port(ports, count, old->number))
			hello_close_port(explorer, old->number);
		for (size_t i = 0; i < count; i++)
			if (ports[i].number == old->number && ports[i].cost != old->cost)
				explore_note_change(explorer);
	}
	darr_reset(explorer->ports);
	for (size_t i = 0; i < count; i++)
		darr_push(explorer->ports, ports[i]);
	hello_hasten(explorer);
}

void explorer_free(struct explorer *explorer)
{
	struct origin *origin;

	darr_foreach_p (explorer->origins, origin)
		origin_free(explorer, origin);
	darr_free(explorer->origins);
	darr_free(explorer->links);
	darr_free(explorer->ports);
}
