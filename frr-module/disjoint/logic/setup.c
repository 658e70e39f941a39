// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Putting paths in place. A setup goes from the origin to the destination, and returns as a
 * confirmation. Each prepares the direction opposite to its own, and moves on only once the kernel
 * has the change. So a packet that meets a new transit entry finds new ones all the rest of its
 * way, and the old ones stay until they expire: paths are replaced with no loss and no loop.
 *
 * Word of a break follows the transit entries upstream, whatever their generations, and removes
 * them. None is left to lead ordinarily routed packets back towards the break.
 */

#include "disjoint/logic/private.h"

/* Transit entries expire this much later than the paths of the edge routers that use them. */
#define TRANSIT_GRACE (5 * SEC)

static void transmit(struct explorer *explorer, uint8_t link, Disjoint__Setup setup,
		     struct hop_list *hop_list)
{
	struct packed_hop_list room;

	/* Each hop refreshes its cost and delay, since the path may have been found long ago. */
	if (!setup.confirm) {
		hop_list->steps[setup.step].cost = link_cost(explorer, &explorer->links[link]);
		hop_list->steps[setup.step].delay = link_delay(&explorer->links[link]);
	}
	setup.hop_list = hop_list_pack(hop_list, &room);
	if (setup.hop_list)
		frame_to_link(explorer, link, FRAME_OF(SETUP, setup, &setup));
	else
		explorer->too_long++;
}

void setup_start(struct explorer *explorer, const struct path_set *set, unsigned int index)
{
	struct hop_list *hop_list = &set->paths[index].hop_list;
	uint8_t link = link_find(explorer, hop_list->steps[0].from.port, hop_list->steps[0].to);
	Disjoint__Setup setup = DISJOINT__SETUP__INIT;

	setup.generation = set->generation;
	setup.index = index;
	setup.count = darr_len(set->paths);
	setup.lifetime_s = (set->expires - set->began) / SEC;
	if (link != NO_LINK)
		transmit(explorer, link, setup, hop_list);
}

static bool add_transit_entry(struct explorer *explorer, uint32_t source, uint32_t destination,
			      struct transit_entry transit_entry)
{
	struct origin *origin = explorer_origin(explorer, source);
	const struct origin *far = explorer_origin(explorer, destination);
	struct transit *transit;
	struct transit_entry *slot;

	/* Without both ends' prefixes the kernel could not follow it. */
	if (!origin || !far || !darr_len(origin->prefixes) || !darr_len(far->prefixes))
		return false;
	transit = sorted_get(origin->transits, destination);
	darr_foreach_p (transit->entries, slot)
		if (slot->in == transit_entry.in)
			break;
	if (slot == darr_end(transit->entries))
		slot = darr_append(transit->entries);
	else if (slot->generation > transit_entry.generation)
		return false;
	*slot = transit_entry;
	explorer->changes++;
	return true;
}

static void relay(struct explorer *explorer, uint8_t came_by, Disjoint__Setup setup,
		  struct hop_list *hop_list)
{
	const struct step *next = &hop_list->steps[setup.step += setup.confirm ? -1 : 1];
	uint32_t first = hop_list_first(hop_list), last = hop_list_last(hop_list)->to.router;
	uint32_t port = setup.confirm ? next->to.port : next->from.port;
	uint8_t onward = link_find(explorer, port, setup.confirm ? next->from : next->to);
	struct transit_entry transit_entry = { port, came_by, setup.generation,
					       explorer->now + setup.lifetime_s * SEC +
						       TRANSIT_GRACE };

	if (onward != NO_LINK && add_transit_entry(explorer, setup.confirm ? first : last,
						   setup.confirm ? last : first, transit_entry))
		transmit(explorer, onward, setup, hop_list);
}

static void reach_destination(struct explorer *explorer, uint8_t link, Disjoint__Setup setup,
			      struct hop_list *hop_list)
{
	struct origin *peer = explorer_origin(explorer, hop_list_first(hop_list));
	struct hop_list from_here = hop_list_copy(hop_list);

	hop_list_reverse(&from_here);
	if (peer && pair_carries_traffic(explorer, peer) &&
	    pair_path_ready(explorer, peer, &setup, &from_here)) {
		setup.confirm = true;
		transmit(explorer, link, setup, hop_list);
	}
	hop_list_free(&from_here);
}

static bool is_valid(const struct explorer *explorer, const struct link *link,
		     const Disjoint__Setup *setup, const struct hop_list *hop_list)
{
	const struct step *step;

	if (setup->step >= darr_len(hop_list->steps) || setup->index >= setup->count ||
	    setup->count > LINKS_MAX || setup->lifetime_s > LIFETIME_MAX_S ||
	    hop_list_first(hop_list) >= hop_list_last(hop_list)->to.router)
		return false;
	step = &hop_list->steps[setup->step];
	return end_same(setup->confirm ? step->to : step->from, link->far) &&
	       end_same(setup->confirm ? step->from : step->to,
			(struct end){ explorer->id, link->port });
}

bool setup_receive(struct explorer *explorer, uint8_t link, const Disjoint__Setup *setup)
{
	struct origin *peer;
	struct hop_list hop_list;

	if (!hop_list_unpack(&hop_list, setup->hop_list) ||
	    !is_valid(explorer, &explorer->links[link], setup, &hop_list)) {
		hop_list_free(&hop_list);
		return false;
	}
	if (setup->step != (setup->confirm ? 0 : darr_len(hop_list.steps) - 1)) {
		relay(explorer, link, *setup, &hop_list);
	} else if (!setup->confirm) {
		reach_destination(explorer, link, *setup, &hop_list);
	} else {
		peer = explorer_origin(explorer, hop_list_last(&hop_list)->to.router);
		if (peer && peer->pair)
			pair_path_ready(explorer, peer, setup, &hop_list);
	}
	hop_list_free(&hop_list);
	return true;
}

static void break_transit_entries(struct explorer *explorer, uint32_t source,
				  struct transit *transit, uint8_t link, uint64_t generation)
{
	Disjoint__Broken broken = DISJOINT__BROKEN__INIT;

	broken.source = source;
	broken.destination = transit->id;
	for (unsigned int i = darr_len(transit->entries); i-- > 0;) {
		struct transit_entry transit_entry = transit->entries[i];

		if (transit_entry.out != link || transit_entry.generation > generation)
			continue;
		darr_remove(transit->entries, i);
		explorer->changes++;
		explorer->breaks++;
		broken.generation = transit_entry.generation;
		if (links_on(explorer, transit_entry.in))
			frame_to_port(explorer, transit_entry.in,
				      FRAME_OF(BROKEN, broken, &broken));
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
		break_transit_entries(explorer, origin->id, transit, link, broken->generation);
}

void setup_lose_link(struct explorer *explorer, struct origin *origin, uint8_t link)
{
	struct transit *transit;

	darr_foreach_p (origin->transits, transit) {
		break_transit_entries(explorer, origin->id, transit, link, UINT64_MAX);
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

		for (unsigned int j = darr_len(transit->entries); j-- > 0;) {
			if (transit->entries[j].expires > explorer->now)
				continue;
			darr_remove(transit->entries, j);
			explorer->changes++;
		}
		if (darr_len(transit->entries) || transit->search_ends > explorer->now)
			continue;
		darr_free(transit->entries);
		darr_remove(origin->transits, i);
	}
}
