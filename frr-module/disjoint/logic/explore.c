// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Rounds. An exploration floods the network once, and each router ranks the links on which its
 * copies came. It also carries the origin's prefixes, and news that something changed there, upon
 * which the other edge routers explore too. A router that is no edge floods only such news.
 */

#include "disjoint/logic/private.h"

/* While changes keep coming, the gap between their rounds doubles up to this. */
#define ROUND_GAP_MAX (8 * SEC)

/* A destination that has not answered by now has no path. */
#define ROUND_TIME (3 * SEC)

/* How long a destination waits for the copies of its other neighbours before it answers. */
#define COPIES_WAIT (100 * MSEC)

/* Changes that keep coming put a round off by at most this many waits. */
#define WAITS_MAX 6

/*
 * Only one copy is passed on, and on fast links the first may have come by a costly way. So where
 * costs rank the ports, a copy is held for this long for each unit of its link's cost above 1.
 */
#define COST_TIME     (MSEC / 2)
#define COST_TIME_MAX (50 * MSEC)

#define SERIAL_MAX (1ULL << 62)

uint64_t explore_next_serial(struct explorer *explorer)
{
	struct rounds *rounds = &explorer->rounds;

	return rounds->serial = MAX(rounds->serial + 1, rounds->serial_base + explorer->now);
}

usec_t explore_lifetime(const struct explorer *explorer)
{
	return 3 * explorer->config.interval + ROUND_TIME;
}

/* Returns a random duration between half of the time and all of it. */
static usec_t jitter(const struct explorer *explorer, usec_t time)
{
	return time - (usec_t)(explorer->random() % (time / 2 + 1));
}

static void schedule(struct explorer *explorer)
{
	struct rounds *rounds = &explorer->rounds;

	if (rounds->event_at == USEC_NEVER)
		rounds->event_deadline = explorer->now + WAITS_MAX * explorer->config.wait;
	rounds->event_at = MIN(explorer->now + jitter(explorer, explorer->config.wait),
			       rounds->event_deadline);
	explorer_wake(explorer, rounds->event_at);
}

void explore_note_change(struct explorer *explorer)
{
	explorer->rounds.changed = explorer->now;
	schedule(explorer);
}

static void request(struct explorer *explorer, uint32_t target)
{
	struct rounds *rounds = &explorer->rounds;

	rounds->requested_target =
		rounds->requested && rounds->requested_target != target ? 0 : target;
	rounds->requested = true;
	explorer_wake(explorer, explorer->now);
}

void explorer_explore(struct explorer *explorer, uint32_t target, usec_t now)
{
	explorer->now = now;
	explorer->rounds.asked = true;
	request(explorer, target);
}

/* The copy also goes back where it came from, to give that neighbour a way round a taken link. */
static void flood(struct explorer *explorer, Disjoint__Explore *explore)
{
	const struct own_port *port;

	darr_foreach_p (explorer->ports, port)
		if (links_on(explorer, port->number))
			frame_to_port(explorer, port->number, FRAME_OF(EXPLORE, explore, explore));
}

void prefixes_pack(Disjoint__Explore *explore, const struct prefix *prefixes, size_t count,
		   struct packed_prefixes *room)
{
	for (size_t i = 0; i < count; i++) {
		size_t size = family_size(af_family(prefixes[i].family));

		room->bytes[i][0] = prefixes[i].prefixlen;
		memcpy(&room->bytes[i][1], &prefixes[i].u, size);
		room->list[i] = (ProtobufCBinaryData){ 1 + size, room->bytes[i] };
	}
	explore->prefixes = room->list;
	explore->n_prefixes = count;
}

static void begin_round(struct explorer *explorer, uint32_t target)
{
	const struct explorer_config *config = &explorer->config;
	Disjoint__Explore explore = DISJOINT__EXPLORE__INIT;
	struct rounds *rounds = &explorer->rounds;
	struct packed_prefixes room;

	explore.origin = explorer->id;
	explore.round = rounds->current = explore_next_serial(explorer);
	explore.edge = config->edge;
	explore.target = rounds->target = target;
	explore.nodes = config->nodes;
	explore.by_cost = config->by_cost;
	explore.steps_back = config->steps_back;
	explore.lifetime_s = (config->edge ? explore_lifetime(explorer) : ROUND_MEMORY) / SEC;
	explore.asked = rounds->asked;
	prefixes_pack(&explore, config->prefixes, config->edge ? config->prefix_count : 0, &room);

	if (!target && rounds->event_at != USEC_NEVER)
		rounds->gap = explorer->now - rounds->began < 2 * rounds->gap
				      ? MIN(2 * rounds->gap, ROUND_GAP_MAX)
				      : ROUND_GAP;
	rounds->count += config->edge;
	rounds->began = explorer->now;
	rounds->closes = explorer->now + ROUND_TIME;
	rounds->requested = rounds->asked = false;
	if (!target) {
		if (rounds->changed != USEC_NEVER)
			explore.changed = rounds->changed;
		rounds->changed = rounds->event_at = USEC_NEVER;
		rounds->must_tell = false;
		rounds->periodic_at = explorer->now + config->interval * 4 / 5 +
				      jitter(explorer, config->interval / 5);
	}
	flood(explorer, &explore);
}

/* When the next round for all destinations is due. */
static usec_t next_round(const struct explorer *explorer)
{
	const struct rounds *rounds = &explorer->rounds;

	return MIN(MAX(rounds->event_at, rounds->began + rounds->gap),
		   explorer->config.edge ? rounds->periodic_at : USEC_NEVER);
}

void explore_poll(struct explorer *explorer)
{
	struct rounds *rounds = &explorer->rounds;
	bool edge = explorer->config.edge, for_all;
	struct origin *origin;

	if (explorer_reached(explorer, rounds->closes)) {
		rounds->closes = USEC_NEVER;
		darr_foreach_p (explorer->origins, origin)
			if (edge && origin->edge &&
			    (!rounds->target || rounds->target == origin->id))
				pair_close_round(explorer, origin);
	}
	for_all = explorer_reached(explorer, next_round(explorer));
	if ((for_all || rounds->requested) &&
	    explorer_reached(explorer, rounds->began + ROUND_GAP)) {
		begin_round(explorer, for_all ? 0 : rounds->requested_target);
		explorer_wake(explorer, explorer->now + ROUND_GAP);
	}
}

void origin_end_round(struct origin *origin)
{
	darr_free(origin->arrivals);
	darr_free(origin->claims);
	darr_free(origin->held);
	origin->wants_answer = false;
	origin->answered = 0;
}

static bool read_prefix(ProtobufCBinaryData given, struct prefix *prefix)
{
	each_family (family) {
		struct ipaddr address;

		if (given.len != 1 + family_size(family) || given.data[0] > 8 * family_size(family))
			continue;
		address = address_from_bytes(family, given.data + 1);
		*prefix = address_prefix(&address, given.data[0]);
		return true;
	}
	return false;
}

bool origin_read(struct explorer *explorer, struct origin *origin, const Disjoint__Explore *explore)
{
	struct prefix prefixes[PREFIXES_MAX];
	size_t count = explore->edge ? explore->n_prefixes : 0;
	bool same = count == darr_len(origin->prefixes) && origin->edge == !!explore->edge;

	for (size_t i = 0; i < count; i++) {
		if (i == PREFIXES_MAX || !read_prefix(explore->prefixes[i], &prefixes[i]))
			return false;
		same = same && prefix_same(&prefixes[i], &origin->prefixes[i]);
	}
	origin->round = explore->round;
	origin->edge = explore->edge;
	origin->nodes = explore->nodes;
	origin->by_cost = explore->by_cost;
	origin->steps_back = MIN(explore->steps_back, (uint32_t)STEPS_BACK_MAX);
	origin->expires = explorer->now + MIN(explore->lifetime_s, (uint32_t)LIFETIME_MAX_S) * SEC;
	if (same)
		return true;

	explorer->changes++;
	darr_reset(origin->prefixes);
	for (size_t i = 0; i < count; i++)
		darr_push(origin->prefixes, prefixes[i]);
	if (origin->edge)
		pair_renew_soon(explorer, origin);
	else
		pair_free(explorer, origin);
	return true;
}

static void hear_of_change(struct explorer *explorer, usec_t when)
{
	struct rounds *rounds = &explorer->rounds;

	if (explorer->config.edge) {
		if (rounds->event_at == USEC_NEVER && (when >= rounds->began || rounds->target))
			schedule(explorer);
	} else if (when >= rounds->changed && !rounds->must_tell) {
		/* The other router's news starts the same rounds, so ours need not be flooded. */
		rounds->changed = rounds->event_at = USEC_NEVER;
	}
}

static bool take_first_copy(struct explorer *explorer, struct origin *origin,
			    const Disjoint__Explore *explore, const struct link *link,
			    uint32_t cost)
{
	Disjoint__Explore onward = *explore;

	if (!origin_read(explorer, origin, explore))
		return false;
	origin_end_round(origin);
	origin->round_ends = explorer->now + ROUND_MEMORY;
	origin->answer_at = explorer->now + COPIES_WAIT;
	origin->wants_answer = explore->edge && explorer->config.edge &&
			       (!explore->target || explore->target == explorer->id);
	onward.cost = cost;
	if (explore->changed)
		onward.changed = MIN(explore->changed + link->clock_gap, (uint64_t)explorer->now);
	origin->pass_at = USEC_NEVER;
	if (explore->edge && explore->by_cost)
		disjoint__explore__pack(
			&onward,
			darr_append_n(origin->held, disjoint__explore__get_packed_size(&onward)));
	else
		flood(explorer, &onward);

	if (explore->changed)
		hear_of_change(explorer, (usec_t)onward.changed);
	/*
	 * The operator asked at the other end, but this end sets the paths up, so it explores too.
	 */
	if (explore->asked && origin->wants_answer && explorer->id < origin->id &&
	    pair_carries_traffic(explorer, origin))
		request(explorer, origin->id);
	return true;
}

void explore_pass_on(struct explorer *explorer, struct origin *origin)
{
	Disjoint__Explore *onward;

	if (!origin->held || !explorer_reached(explorer, origin->pass_at))
		return;
	onward = disjoint__explore__unpack(NULL, darr_len(origin->held), origin->held);
	darr_free(origin->held);
	if (!onward)
		return;
	if (darr_len(origin->arrivals))
		onward->cost = origin->arrivals[0].cost;
	flood(explorer, onward);
	disjoint__explore__free_unpacked(onward, NULL);
}

static void rank_copy(struct explorer *explorer, struct origin *origin, struct arrival copy)
{
	usec_t hold = (link_cost(explorer, &explorer->links[copy.link]) - 1) * COST_TIME;
	uint64_t missing = links_on(explorer, 0);
	unsigned int place = 0, i;

	darr_foreach_i (origin->arrivals, i) {
		if (origin->arrivals[i].link == copy.link)
			return;
		missing &= ~link_bit(origin->arrivals[i].link);
		place += !origin->by_cost || origin->arrivals[i].cost <= copy.cost;
	}
	*darr_insert(origin->arrivals, place) = copy;
	origin->pass_at = MIN(origin->pass_at, explorer->now + MIN(hold, COST_TIME_MAX));
	explore_pass_on(explorer, origin);

	if (missing == link_bit(copy.link))
		origin->answer_at = explorer->now;
	if (origin->wants_answer && explorer_reached(explorer, origin->answer_at))
		selection_answer(explorer, origin);
}

/* After a reboot with a clock that is behind, the others would ignore this router's rounds. */
static void catch_up(struct explorer *explorer, uint64_t round)
{
	if (round <= explorer->rounds.serial)
		return;
	/* Its generations may be later than its last round by as much as the longest interval. */
	explorer->rounds.serial_base = round + 2 * HOUR - (uint64_t)explorer->now;
	explore_next_serial(explorer);
	explorer->rounds.must_tell = true;
	explore_note_change(explorer);
}

static void correct(struct explorer *explorer, uint8_t link, const struct origin *origin)
{
	Disjoint__Explore latest = DISJOINT__EXPLORE__INIT;

	latest.origin = origin->id;
	latest.round = origin->round;
	frame_to_link(explorer, link, FRAME_OF(EXPLORE, explore, &latest));
}

bool explore_receive(struct explorer *explorer, uint8_t link, const Disjoint__Explore *explore)
{
	uint32_t cost = MIN(explore->cost, (uint32_t)INT32_MAX) +
			link_cost(explorer, &explorer->links[link]);
	struct origin *origin;

	if (!explore->origin || !explore->round || explore->round > SERIAL_MAX)
		return false;
	if (explore->origin == explorer->id) {
		catch_up(explorer, explore->round);
		return true;
	}
	origin = origin_get(explorer, explore->origin);
	if (!origin)
		return true;
	if (explore->round < origin->round) {
		if (explorer->links[link].far.router == origin->id)
			correct(explorer, link, origin);
		return true;
	}
	if (explore->round > origin->round &&
	    !take_first_copy(explorer, origin, explore, &explorer->links[link], cost))
		return false;
	if (origin->edge && explorer->now < origin->round_ends)
		rank_copy(explorer, origin, (struct arrival){ link, cost });
	return true;
}
