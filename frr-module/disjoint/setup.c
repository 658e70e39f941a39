// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Putting paths in place. A setup goes from the origin to the destination, and returns as a
 * confirmation. Each prepares the direction opposite to its own, and moves on only once the kernel
 * has the change. So a packet that meets a new turn finds new turns all the rest of its way, and
 * the old ones stay until they expire: paths are replaced with no loss and no loop.
 *
 * Word of a break follows the turns upstream, whatever their generations, and removes them. None
 * is left to lead ordinarily routed packets back towards the break.
 */

#include "disjoint/private.h"

/* Turns outlive the edges' use of them. */
#define TURN_GRACE (5 * SEC)

static void transmit(struct explorer *explorer, uint8_t link, Disjoint__Setup setup,
		     struct trail *trail)
{
	struct packed_trail room;

	/* Costs and delays are those of now, however old the path is. */
	if (!setup.confirm) {
		trail->steps[setup.step].cost = link_cost(explorer, &explorer->links[link]);
		trail->steps[setup.step].delay = link_delay(&explorer->links[link]);
	}
	setup.trail = trail_pack(trail, &room);
	if (setup.trail)
		frame_to_link(explorer, link, FRAME_OF(SETUP, setup, &setup));
	else
		explorer->too_long++;
}

void setup_start(struct explorer *explorer, const struct path_set *set, unsigned int index)
{
	struct trail *trail = &set->paths[index].trail;
	uint8_t link = link_find(explorer, trail->steps[0].from.port, trail->steps[0].to);
	Disjoint__Setup setup = DISJOINT__SETUP__INIT;

	setup.generation = set->generation;
	setup.index = index;
	setup.count = darr_len(set->paths);
	setup.lifetime_s = (set->expires - set->began) / SEC;
	if (link != NO_LINK)
		transmit(explorer, link, setup, trail);
}

static bool add_turn(struct explorer *explorer, uint32_t source, uint32_t destination,
		     struct turn turn)
{
	struct origin *origin = explorer_origin(explorer, source);
	const struct origin *far = explorer_origin(explorer, destination);
	struct transit *transit;
	struct turn *slot;

	/* Without both ends' prefixes the kernel could not follow it. */
	if (!origin || !far || !darr_len(origin->prefixes) || !darr_len(far->prefixes))
		return false;
	transit = sorted_get(origin->transits, destination);
	darr_foreach_p (transit->turns, slot)
		if (slot->in == turn.in)
			break;
	if (slot == darr_end(transit->turns))
		slot = darr_append(transit->turns);
	else if (slot->generation > turn.generation)
		return false;
	*slot = turn;
	explorer->changes++;
	return true;
}

static void relay(struct explorer *explorer, uint8_t came_by, Disjoint__Setup setup,
		  struct trail *trail)
{
	const struct step *next = &trail->steps[setup.step += setup.confirm ? -1 : 1];
	uint32_t first = trail_first(trail), last = trail_last(trail)->to.router;
	uint32_t port = setup.confirm ? next->to.port : next->from.port;
	uint8_t onward = link_find(explorer, port, setup.confirm ? next->from : next->to);
	struct turn turn = { port, came_by, setup.generation,
			     explorer->now + setup.lifetime_s * SEC + TURN_GRACE };

	if (onward != NO_LINK &&
	    add_turn(explorer, setup.confirm ? first : last, setup.confirm ? last : first, turn))
		transmit(explorer, onward, setup, trail);
}

static void reach_destination(struct explorer *explorer, uint8_t link, Disjoint__Setup setup,
			      struct trail *trail)
{
	struct origin *peer = explorer_origin(explorer, trail_first(trail));
	struct trail from_here = trail_copy(trail);

	trail_reverse(&from_here);
	if (peer && pair_carries_traffic(explorer, peer) &&
	    pair_path_ready(explorer, peer, &setup, &from_here)) {
		setup.confirm = true;
		transmit(explorer, link, setup, trail);
	}
	trail_free(&from_here);
}

static bool is_valid(const struct explorer *explorer, const struct link *link,
		     const Disjoint__Setup *setup, const struct trail *trail)
{
	const struct step *step;

	if (setup->step >= darr_len(trail->steps) || setup->index >= setup->count ||
	    setup->count > LINKS_MAX || setup->lifetime_s > LIFETIME_MAX_S ||
	    trail_first(trail) >= trail_last(trail)->to.router)
		return false;
	step = &trail->steps[setup->step];
	return end_same(setup->confirm ? step->to : step->from, link->far) &&
	       end_same(setup->confirm ? step->from : step->to,
			(struct end){ explorer->id, link->port });
}

bool setup_receive(struct explorer *explorer, uint8_t link, const Disjoint__Setup *setup)
{
	struct origin *peer;
	struct trail trail;

	if (!trail_unpack(&trail, setup->trail) ||
	    !is_valid(explorer, &explorer->links[link], setup, &trail)) {
		trail_free(&trail);
		return false;
	}
	if (setup->step != (setup->confirm ? 0 : darr_len(trail.steps) - 1)) {
		relay(explorer, link, *setup, &trail);
	} else if (!setup->confirm) {
		reach_destination(explorer, link, *setup, &trail);
	} else {
		peer = explorer_origin(explorer, trail_last(&trail)->to.router);
		if (peer && peer->pair)
			pair_path_ready(explorer, peer, setup, &trail);
	}
	trail_free(&trail);
	return true;
}

static void break_turns(struct explorer *explorer, uint32_t source, struct transit *transit,
			uint8_t link, uint64_t generation)
{
	Disjoint__Broken broken = DISJOINT__BROKEN__INIT;

	broken.source = source;
	broken.destination = transit->id;
	for (unsigned int i = darr_len(transit->turns); i-- > 0;) {
		struct turn turn = transit->turns[i];

		if (turn.out != link || turn.generation > generation)
			continue;
		darr_remove(transit->turns, i);
		explorer->changes++;
		explorer->breaks++;
		broken.generation = turn.generation;
		if (links_on(explorer, turn.in))
			frame_to_port(explorer, turn.in, FRAME_OF(BROKEN, broken, &broken));
	}
}

void setup_broken(struct explorer *explorer, uint8_t link, const Disjoint__Broken *broken)
{
	bool own = broken->source == explorer->id;
	struct origin *origin =
		explorer_origin(explorer, own ? broken->destination : broken->source);
	struct transit *transit;

	if (!origin)
		return;
	if (own && origin->pair)
		pair_break(explorer, origin->pair, &explorer->links[link], broken->generation);
	transit = own ? NULL : sorted_find(origin->transits, broken->destination);
	if (transit)
		break_turns(explorer, origin->id, transit, link, broken->generation);
}

/* Its slot will be used again, so nothing may go on naming it. */
void setup_lose_link(struct explorer *explorer, struct origin *origin, uint8_t link)
{
	struct transit *transit;

	darr_foreach_p (origin->transits, transit) {
		break_turns(explorer, origin->id, transit, link, UINT64_MAX);
		if (transit->reached_by == link || transit->freed_by == link)
			transit->search_ends = 0;
	}
	for (unsigned int i = darr_len(origin->arrivals); i-- > 0;)
		if (origin->arrivals[i].link == link)
			darr_remove(origin->arrivals, i);
	if (origin->pair)
		pair_break(explorer, origin->pair, &explorer->links[link], UINT64_MAX);
}

void setup_sweep(struct explorer *explorer, struct origin *origin)
{
	for (unsigned int i = darr_len(origin->transits); i-- > 0;) {
		struct transit *transit = &origin->transits[i];

		for (unsigned int j = darr_len(transit->turns); j-- > 0;) {
			if (transit->turns[j].expires > explorer->now)
				continue;
			darr_remove(transit->turns, j);
			explorer->changes++;
		}
		if (darr_len(transit->turns) || transit->search_ends > explorer->now)
			continue;
		darr_free(transit->turns);
		darr_remove(origin->transits, i);
	}
}
