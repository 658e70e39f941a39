// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Selection. A destination answers on each port that a copy came by. Each router passes an answer
 * on by its best port that the pair has not used; where there is none, the answer steps back, and
 * remembers the dead end so that it does not try it again.
 */

#include "disjoint/logic/private.h"

struct selection {
	uint32_t origin, destination, ports;
	uint64_t round;
	struct hop_list hop_list;
	uint32_t dead_ends[STEPS_BACK_MAX + 1];
	size_t dead_end_count;
};

static void transmit(struct explorer *explorer, uint8_t link, struct selection *selection,
		     bool back)
{
	Disjoint__Select select = DISJOINT__SELECT__INIT;
	struct packed_hop_list room;

	select.origin = selection->origin;
	select.round = selection->round;
	select.hop_list = hop_list_pack(&selection->hop_list, &room);
	select.back = back;
	select.dead_ends = selection->dead_ends;
	select.n_dead_ends = selection->dead_end_count;
	select.ports = selection->ports;
	if (select.hop_list)
		frame_to_link(explorer, link, FRAME_OF(SELECT, select, &select));
	else
		explorer->too_long++;
}

static void step_back(struct explorer *explorer, struct selection *selection, unsigned int limit)
{
	const struct step *last = hop_list_last(&selection->hop_list);
	uint8_t link = link_find(explorer, last->to.port, last->from);

	if (link == NO_LINK || selection->dead_end_count >= limit)
		return;
	explorer->steps_back++;
	selection->dead_ends[selection->dead_end_count++] = explorer->id;
	transmit(explorer, link, selection, true);
}

static bool may_visit(const struct selection *selection, uint32_t router)
{
	for (size_t i = 0; i < selection->dead_end_count; i++)
		if (selection->dead_ends[i] == router)
			return false;
	return !hop_list_visits(&selection->hop_list, router);
}

static bool try_link(struct explorer *explorer, struct claim *claim, struct selection *selection,
		     uint8_t slot)
{
	const struct link *link = &explorer->links[slot];
	uint64_t port = links_on(explorer, link->port);

	if (!link->up || (port & (claim->taken | claim->overheard)) ||
	    !may_visit(selection, link->far.router))
		return false;
	claim->taken |= port;
	hop_list_extend(&selection->hop_list, explorer, slot);
	transmit(explorer, slot, selection, false);
	return true;
}

/*
 * Goes on by the best of these links that is free. Every neighbour sends a copy, so a link whose
 * copy is still on its way is no dead end: it ranks last.
 */
static bool advance(struct explorer *explorer, const struct origin *origin, struct claim *claim,
		    struct selection *selection, uint64_t among)
{
	const struct arrival *arrival;

	darr_foreach_p (origin->arrivals, arrival)
		if ((among & link_bit(arrival->link)) &&
		    try_link(explorer, claim, selection, arrival->link))
			return true;
	for (unsigned int slot = 0; slot < darr_len(explorer->links); slot++)
		if ((among & link_bit(slot)) && try_link(explorer, claim, selection, slot))
			return true;
	return false;
}

void selection_answer(struct explorer *explorer, struct origin *origin)
{
	struct claim *claim = sorted_get(origin->claims, explorer->id);
	const struct arrival *arrival;

	origin->answer_at = explorer->now;
	darr_foreach_p (origin->arrivals, arrival) {
		struct selection selection = { origin->id, explorer->id, 0, origin->round };

		if (origin->answered & link_bit(arrival->link))
			continue;
		origin->answered |= link_bit(arrival->link);
		selection.ports = ports_with_links(explorer);
		advance(explorer, origin, claim, &selection, link_bit(arrival->link));
		hop_list_free(&selection.hop_list);
	}
}

/* The selection has claimed the port that it came by, and needs one to leave by. */
static void go_on(struct explorer *explorer, const struct origin *origin, struct claim *claim,
		  struct selection *selection, uint64_t among)
{
	if (advance(explorer, origin, claim, selection, among) ||
	    !darr_len(selection->hop_list.steps))
		return;
	claim->taken &= ~links_on(explorer, hop_list_last(&selection->hop_list)->to.port);
	step_back(explorer, selection, origin->steps_back);
}

static void pass_through(struct explorer *explorer, struct origin *origin, uint64_t port,
			 struct selection *selection, bool back)
{
	struct claim *claim = sorted_get(origin->claims, selection->destination);

	if (back) {
		claim->taken &= ~port;
		hop_list_step_back(&selection->hop_list);
		go_on(explorer, origin, claim, selection,
		      darr_len(selection->hop_list.steps) ? UINT64_MAX : port);
	} else if ((port & (claim->taken | claim->overheard)) || (origin->nodes && claim->taken)) {
		step_back(explorer, selection, origin->steps_back);
	} else {
		claim->taken |= port;
		go_on(explorer, origin, claim, selection, UINT64_MAX);
	}
}

static void arrive(struct explorer *explorer, struct selection *selection)
{
	struct origin *peer = origin_get(explorer, selection->destination);
	struct hop_list path = hop_list_copy(&selection->hop_list);

	hop_list_reverse(&path);
	if (peer) {
		/* Its own exploration may be yet to come. */
		peer->expires = MAX(peer->expires, explorer->now + ROUND_MEMORY);
		if (!pair_add_found(explorer, peer, &path, selection->ports))
			step_back(explorer, selection, explorer->config.steps_back);
	}
	hop_list_free(&path);
}

static struct origin *origin_in_round(const struct explorer *explorer,
				      const Disjoint__Select *select)
{
	struct origin *origin = explorer_origin(explorer, select->origin);

	return origin && origin->round == select->round && origin->arrivals &&
			       darr_len(origin->claims) < ORIGINS_MAX
		       ? origin
		       : NULL;
}

static bool read_hop_list(struct explorer *explorer, uint8_t slot, const Disjoint__Select *select,
			  struct hop_list *hop_list)
{
	const struct link *link = &explorer->links[slot];

	if (!select->back)
		return hop_list_receive(hop_list, select->hop_list, explorer, slot);
	return hop_list_unpack(hop_list, select->hop_list) &&
	       end_same(hop_list_last(hop_list)->to, link->far) &&
	       end_same(hop_list_last(hop_list)->from, (struct end){ explorer->id, link->port });
}

bool selection_receive(struct explorer *explorer, uint8_t link, const Disjoint__Select *select)
{
	struct selection selection = { select->origin, 0, select->ports, select->round };
	struct origin *origin = origin_in_round(explorer, select);

	if (select->n_dead_ends > STEPS_BACK_MAX ||
	    !read_hop_list(explorer, link, select, &selection.hop_list)) {
		hop_list_free(&selection.hop_list);
		return false;
	}
	selection.destination = hop_list_first(&selection.hop_list);
	for (; selection.dead_end_count < select->n_dead_ends; selection.dead_end_count++)
		selection.dead_ends[selection.dead_end_count] =
			select->dead_ends[selection.dead_end_count];

	if (origin)
		pass_through(explorer, origin, links_on(explorer, explorer->links[link].port),
			     &selection, select->back);
	else if (select->origin == explorer->id && select->round == explorer->rounds.current &&
		 explorer->config.edge && !select->back)
		arrive(explorer, &selection);
	hop_list_free(&selection.hop_list);
	return true;
}

void selection_overhear(struct explorer *explorer, uint8_t link, const Disjoint__Select *select)
{
	uint64_t port = links_on(explorer, explorer->links[link].port);
	struct origin *origin = origin_in_round(explorer, select);
	struct claim *claim;

	if (!origin || !select->hop_list || !select->hop_list->n_routers)
		return;
	claim = sorted_get(origin->claims, select->hop_list->routers[0]);
	claim->overheard = select->back ? claim->overheard & ~port : claim->overheard | port;
}
