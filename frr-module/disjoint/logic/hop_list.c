// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/logic/hop_list.h"

struct hop_list hop_list_copy(const struct hop_list *hop_list)
{
	const struct on_link *bystander;
	const struct step *step;
	struct hop_list copy = {};

	darr_foreach_p (hop_list->steps, step)
		darr_push(copy.steps, *step);
	darr_foreach_p (hop_list->bystanders, bystander)
		darr_push(copy.bystanders, *bystander);
	return copy;
}

void hop_list_free(struct hop_list *hop_list)
{
	darr_free(hop_list->steps);
	darr_free(hop_list->bystanders);
}

void hop_lists_free(struct hop_list **hop_lists)
{
	struct hop_list *hop_list;

	darr_foreach_p (*hop_lists, hop_list)
		hop_list_free(hop_list);
	darr_free(*hop_lists);
}

void hop_list_add_bystander(struct hop_list *hop_list, uint32_t step, struct end end)
{
	const struct on_link *known;

	if (end_same(end, hop_list->steps[step].from) || end_same(end, hop_list->steps[step].to))
		return;
	darr_foreach_p (hop_list->bystanders, known)
		if (known->step == step && end_same(known->end, end))
			return;
	darr_push(hop_list->bystanders, ((struct on_link){ step, end }));
}

void hop_list_step_back(struct hop_list *hop_list)
{
	uint32_t last = darr_len(hop_list->steps) - 1;

	darr_remove(hop_list->steps, last);
	for (unsigned int i = darr_len(hop_list->bystanders); i-- > 0;)
		if (hop_list->bystanders[i].step == last)
			darr_remove(hop_list->bystanders, i);
}

static struct step reversed(struct step step)
{
	return (struct step){ step.to, step.from, step.cost, step.delay };
}

void hop_list_reverse(struct hop_list *hop_list)
{
	unsigned int count = darr_len(hop_list->steps);
	struct on_link *bystander;

	for (unsigned int i = 0; 2 * i < count; i++) {
		struct step early = hop_list->steps[i];

		hop_list->steps[i] = reversed(hop_list->steps[count - 1 - i]);
		hop_list->steps[count - 1 - i] = reversed(early);
	}
	darr_foreach_p (hop_list->bystanders, bystander)
		bystander->step = count - 1 - bystander->step;
}

struct on_link *hop_list_ports(const struct hop_list *hop_list)
{
	const struct on_link *bystander;
	struct on_link *ports = NULL;

	for (uint32_t i = 0; i < darr_len(hop_list->steps); i++) {
		darr_push(ports, ((struct on_link){ i, hop_list->steps[i].from }));
		darr_push(ports, ((struct on_link){ i, hop_list->steps[i].to }));
	}
	darr_foreach_p (hop_list->bystanders, bystander)
		darr_push(ports, *bystander);
	return ports;
}

bool hop_list_visits(const struct hop_list *hop_list, uint32_t router)
{
	const struct step *step;

	darr_foreach_p (hop_list->steps, step)
		if (step->from.router == router || step->to.router == router)
			return true;
	return false;
}

/* If a and b are the same hop list, a step is not compared with itself. */
static bool share_a_link(const struct hop_list *a, const struct hop_list *b)
{
	struct on_link *of_a = hop_list_ports(a), *of_b = hop_list_ports(b);
	const struct on_link *one, *other;
	bool shared = false;

	darr_foreach_p (of_a, one)
		darr_foreach_p (of_b, other)
			shared |= end_same(one->end, other->end) &&
				  (a != b || one->step != other->step);
	darr_free(of_a);
	darr_free(of_b);
	return shared;
}

bool hop_list_has_loop(const struct hop_list *hop_list)
{
	for (unsigned int i = 0; i < darr_len(hop_list->steps); i++)
		for (unsigned int earlier = 0; earlier <= i; earlier++)
			if (hop_list->steps[earlier].from.router == hop_list->steps[i].to.router)
				return true;
	return share_a_link(hop_list, hop_list);
}

bool hop_lists_clash(const struct hop_list *a, const struct hop_list *b, bool nodes)
{
	for (unsigned int i = 1; nodes && i < darr_len(a->steps); i++)
		if (hop_list_visits(b, a->steps[i].from.router))
			return true;
	return share_a_link(a, b);
}

uint64_t step_weight(const struct step *step, bool by_cost)
{
	return by_cost ? MAX(step->cost, 1U) : 1 + step->delay / MSEC;
}

uint64_t hop_list_weight(const struct hop_list *hop_list, bool by_cost)
{
	const struct step *step;
	uint64_t sum = 0;

	darr_foreach_p (hop_list->steps, step)
		sum += step_weight(step, by_cost);
	return sum;
}

uint64_t hop_list_delay(const struct hop_list *hop_list)
{
	const struct step *step;
	uint64_t sum = 0;

	darr_foreach_p (hop_list->steps, step)
		sum += step->delay;
	return sum;
}

Disjoint__HopList *hop_list_pack(const struct hop_list *hop_list, struct packed_hop_list *room)
{
	size_t count = darr_len(hop_list->steps);
	Disjoint__HopList *message = &room->message;
	const struct on_link *bystander;

	if (count > HOP_LIST_STEPS_MAX || darr_len(hop_list->bystanders) > HOP_LIST_BYSTANDERS_MAX)
		return NULL;
	for (size_t i = 0; i < count; i++) {
		room->routers[i] = hop_list->steps[i].from.router;
		room->routers[i + 1] = hop_list->steps[i].to.router;
		room->exits[i] = hop_list->steps[i].from.port;
		room->entries[i] = hop_list->steps[i].to.port;
		room->costs[i] = hop_list->steps[i].cost;
		room->delays[i] = hop_list->steps[i].delay;
	}
	disjoint__hop_list__init(message);
	message->n_routers = count + 1;
	message->n_exits = message->n_entries = message->n_costs = message->n_delays = count;
	message->routers = room->routers;
	message->exits = room->exits;
	message->entries = room->entries;
	message->costs = room->costs;
	message->delays = room->delays;
	message->bystanders = room->bystanders;
	darr_foreach_p (hop_list->bystanders, bystander) {
		room->bystanders[message->n_bystanders++] = bystander->step;
		room->bystanders[message->n_bystanders++] = bystander->end.router;
		room->bystanders[message->n_bystanders++] = bystander->end.port;
	}
	return message;
}

static bool is_well_formed(const Disjoint__HopList *message)
{
	size_t count = message->n_exits;

	if (!count || count > HOP_LIST_STEPS_MAX || message->n_routers != count + 1 ||
	    message->n_entries != count || message->n_costs != count ||
	    message->n_delays != count || message->n_bystanders % 3 ||
	    message->n_bystanders > 3 * HOP_LIST_BYSTANDERS_MAX)
		return false;
	for (size_t i = 0; i < message->n_bystanders; i += 3)
		if (message->bystanders[i] >= count)
			return false;
	return true;
}

bool hop_list_unpack(struct hop_list *hop_list, const Disjoint__HopList *message)
{
	*hop_list = (struct hop_list){};
	if (!message || !is_well_formed(message))
		return false;
	darr_append_n(hop_list->steps, message->n_exits);
	for (size_t i = 0; i < message->n_exits; i++)
		hop_list->steps[i] =
			(struct step){ { message->routers[i], message->exits[i] },
				       { message->routers[i + 1], message->entries[i] },
				       message->costs[i],
				       message->delays[i] };
	for (size_t i = 0; i < message->n_bystanders; i += 3)
		hop_list_add_bystander(
			hop_list, message->bystanders[i],
			(struct end){ message->bystanders[i + 1], message->bystanders[i + 2] });
	return true;
}
