// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The augmenting pass: Ford and Fulkerson's search, as a flood. It crosses the links that the
 * pair's paths do not use, and those that they do use only against their direction. If it gets to
 * the destination, its walk and the paths together hold one path more; if it does not, there is
 * none. Each router knows the paths only by its own transit entries.
 *
 * For node-disjoint paths, a search that comes to a router on a path must first go back along that
 * path. It is free to leave the next router by any link.
 *
 * A shared segment is like such a router: a search that enters it from outside is taken only by the
 * router before it on the path, and one that comes against the path is taken by all.
 */

#include "disjoint/logic/private.h"

#define SEGMENTS_MAX 100

enum use { UNUSED, PATH_ENTERS, PATH_LEAVES };

static enum use use_of(const struct explorer *explorer, const struct transit *transit,
		       uint32_t port)
{
	const struct transit_entry *transit_entry;

	darr_foreach_p (transit->entries, transit_entry) {
		if (transit_entry->generation == transit->searched && transit_entry->in == port)
			return PATH_ENTERS;
		if (transit_entry->generation == transit->searched &&
		    explorer->links[transit_entry->out].port == port)
			return PATH_LEAVES;
	}
	return UNUSED;
}

static bool is_on_a_path(const struct transit *transit)
{
	const struct transit_entry *transit_entry;

	darr_foreach_p (transit->entries, transit_entry)
		if (transit_entry->generation == transit->searched)
			return true;
	return false;
}

static bool segment_is_used(const struct explorer *explorer, uint32_t port,
			    const Disjoint__Search *search)
{
	for (size_t i = 0; i < search->n_segments; i += 2) {
		struct end end = { search->segments[i], search->segments[i + 1] };

		if (link_find(explorer, port, end) != NO_LINK)
			return true;
	}
	return false;
}

void search_start(struct explorer *explorer, uint32_t destination, const struct path_set *set)
{
	Disjoint__Search search = DISJOINT__SEARCH__INIT;
	uint32_t segments[2 * SEGMENTS_MAX];
	const struct on_link *bystander;
	const struct pair_path *path;
	const struct own_port *port;
	uint64_t used = 0;

	search.origin = explorer->id;
	search.destination = destination;
	search.generation = set->generation;
	search.nodes = explorer->config.nodes;
	search.segments = segments;
	darr_foreach_p (set->paths, path) {
		uint32_t noted = UINT32_MAX;

		used |= links_on(explorer, path->hop_list.steps[0].from.port);
		darr_foreach_p (path->hop_list.bystanders, bystander) {
			if (bystander->step == noted || search.n_segments == array_size(segments))
				continue;
			noted = bystander->step;
			segments[search.n_segments++] = path->hop_list.steps[noted].from.router;
			segments[search.n_segments++] = path->hop_list.steps[noted].from.port;
		}
	}
	darr_foreach_p (explorer->ports, port)
		if (links_on(explorer, port->number) & ~used)
			frame_to_port(explorer, port->number, FRAME_OF(SEARCH, search, &search));
}

static void spread(struct explorer *explorer, const struct transit *transit, uint8_t came_by,
		   Disjoint__Search search, enum use use)
{
	const struct own_port *port;

	search.undo = use == PATH_ENTERS;
	darr_foreach_p (explorer->ports, port)
		if ((links_on(explorer, port->number) & ~link_bit(came_by)) &&
		    use_of(explorer, transit, port->number) == use)
			frame_to_port(explorer, port->number, FRAME_OF(SEARCH, search, &search));
}

static void send_found(struct explorer *explorer, uint8_t link, uint32_t origin,
		       uint64_t generation, struct hop_list *walk)
{
	Disjoint__Found found = DISJOINT__FOUND__INIT;
	struct packed_hop_list room;

	hop_list_extend(walk, explorer, link);
	found.origin = origin;
	found.generation = generation;
	found.hop_list = hop_list_pack(walk, &room);
	if (found.hop_list)
		frame_to_link(explorer, link, FRAME_OF(FOUND, found, &found));
	else
		explorer->too_long++;
}

/* NULL for a search that is over, or from a router that is not known. */
static struct transit *transit_for(struct explorer *explorer, const Disjoint__Search *search)
{
	struct origin *origin = explorer_origin(explorer, search->origin);
	struct transit *transit;

	if (!origin || darr_len(origin->transits) >= ORIGINS_MAX)
		return NULL;
	transit = sorted_get(origin->transits, search->destination);
	if (search->generation > transit->searched) {
		transit->searched = search->generation;
		transit->reached_by = transit->freed_by = NO_LINK;
		transit->search_ends = explorer->now + ROUND_MEMORY;
	}
	return search->generation == transit->searched && transit->search_ends ? transit : NULL;
}

bool search_receive(struct explorer *explorer, uint8_t link, const Disjoint__Search *search)
{
	uint32_t port = explorer->links[link].port;
	struct hop_list walk = {};
	struct transit *transit;
	enum use use;

	if (search->n_segments % 2 || !search->generation)
		return false;
	transit = transit_for(explorer, search);
	if (!transit)
		return true;
	use = use_of(explorer, transit, port);
	if (use == PATH_ENTERS ||
	    (use == UNUSED && !search->undo && segment_is_used(explorer, port, search)))
		return true;

	if (transit->reached_by == NO_LINK) {
		transit->reached_by = link;
		if (search->destination == explorer->id)
			send_found(explorer, link, search->origin, search->generation, &walk);
		else
			spread(explorer, transit, link, *search, PATH_ENTERS);
		hop_list_free(&walk);
	}
	if (transit->freed_by == NO_LINK && search->destination != explorer->id &&
	    (use == PATH_LEAVES || !search->nodes || !is_on_a_path(transit))) {
		transit->freed_by = link;
		spread(explorer, transit, link, *search, UNUSED);
	}
	return true;
}

static void pass_back(struct explorer *explorer, uint32_t port, const Disjoint__Found *found,
		      struct hop_list *walk)
{
	struct origin *origin = explorer_origin(explorer, found->origin);
	struct transit *transit =
		origin ? sorted_find(origin->transits, hop_list_first(walk)) : NULL;
	uint8_t back;

	if (!transit || transit->searched != found->generation || !transit->search_ends)
		return;
	back = use_of(explorer, transit, port) == PATH_ENTERS ? transit->reached_by
							      : transit->freed_by;
	if (back != NO_LINK)
		send_found(explorer, back, found->origin, found->generation, walk);
}

bool search_found(struct explorer *explorer, uint8_t link, const Disjoint__Found *found)
{
	struct origin *peer;
	struct hop_list walk;

	if (!hop_list_receive(&walk, found->hop_list, explorer, link))
		return false;
	peer = explorer_origin(explorer, hop_list_first(&walk));
	if (found->origin != explorer->id)
		pass_back(explorer, explorer->links[link].port, found, &walk);
	else if (peer && peer->pair && peer->pair->search_ends &&
		 peer->pair->newest.generation == found->generation)
		pair_augment(explorer, peer, &walk);
	hop_list_free(&walk);
	return true;
}
