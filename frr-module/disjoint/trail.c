// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/trail.h"

struct trail trail_copy(const struct trail *trail)
{
	const struct on_link *bystander;
	const struct step *step;
	struct trail copy = {};

	darr_foreach_p (trail->steps, step)
		darr_push(copy.steps, *step);
	darr_foreach_p (trail->bystanders, bystander)
		darr_push(copy.bystanders, *bystander);
	return copy;
}

void trail_free(struct trail *trail)
{
	darr_free(trail->steps);
	darr_free(trail->bystanders);
}

void trails_free(struct trail **trails)
{
	struct trail *trail;

	darr_foreach_p (*trails, trail)
		trail_free(trail);
	darr_free(*trails);
}

void trail_add_bystander(struct trail *trail, uint32_t step, struct end end)
{
	const struct on_link *known;

	if (end_same(end, trail->steps[step].from) || end_same(end, trail->steps[step].to))
		return;
	darr_foreach_p (trail->bystanders, known)
		if (known->step == step && end_same(known->end, end))
			return;
	darr_push(trail->bystanders, ((struct on_link){ step, end }));
}

void trail_step_back(struct trail *trail)
{
	uint32_t last = darr_len(trail->steps) - 1;

	darr_remove(trail->steps, last);
	for (unsigned int i = darr_len(trail->bystanders); i-- > 0;)
		if (trail->bystanders[i].step == last)
			darr_remove(trail->bystanders, i);
}

static struct step reversed(struct step step)
{
	return (struct step){ step.to, step.from, step.cost, step.delay };
}

void trail_reverse(struct trail *trail)
{
	unsigned int count = darr_len(trail->steps);
	struct on_link *bystander;

	for (unsigned int i = 0; 2 * i < count; i++) {
		struct step early = trail->steps[i];

		trail->steps[i] = reversed(trail->steps[count - 1 - i]);
		trail->steps[count - 1 - i] = reversed(early);
	}
	darr_foreach_p (trail->bystanders, bystander)
		bystander->step = count - 1 - bystander->step;
}

struct on_link *trail_ports(const struct trail *trail)
{
	const struct on_link *bystander;
	struct on_link *ports = NULL;

	for (uint32_t i = 0; i < darr_len(trail->steps); i++) {
		darr_push(ports, ((struct on_link){ i, trail->steps[i].from }));
		darr_push(ports, ((struct on_link){ i, trail->steps[i].to }));
	}
	darr_foreach_p (trail->bystanders, bystander)
		darr_push(ports, *bystander);
	return ports;
}

bool trail_visits(const struct trail *trail, uint32_t router)
{
	const struct step *step;

	darr_foreach_p (trail->steps, step)
		if (step->from.router == router || step->to.router == router)
			return true;
	return false;
}

/* Within one trail, only different steps count. */
static bool share_a_link(const struct trail *a, const struct trail *b)
{
	struct on_link *of_a = trail_ports(a), *of_b = trail_ports(b);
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

bool trail_has_loop(const struct trail *trail)
{
	for (unsigned int i = 0; i < darr_len(trail->steps); i++)
		for (unsigned int earlier = 0; earlier <= i; earlier++)
			if (trail->steps[earlier].from.router == trail->steps[i].to.router)
				return true;
	return share_a_link(trail, trail);
}

bool trails_clash(const struct trail *a, const struct trail *b, bool nodes)
{
	for (unsigned int i = 1; nodes && i < darr_len(a->steps); i++)
		if (trail_visits(b, a->steps[i].from.router))
			return true;
	return share_a_link(a, b);
}

uint64_t step_weight(const struct step *step, bool by_cost)
{
	return by_cost ? MAX(step->cost, 1U) : 1 + step->delay / MSEC;
}

uint64_t trail_weight(const struct trail *trail, bool by_cost)
{
	const struct step *step;
	uint64_t sum = 0;

	darr_foreach_p (trail->steps, step)
		sum += step_weight(step, by_cost);
	return sum;
}

uint64_t trail_delay(const struct trail *trail)
{
	const struct step *step;
	uint64_t sum = 0;

	darr_foreach_p (trail->steps, step)
		sum += step->delay;
	return sum;
}

Disjoint__Trail *trail_pack(const struct trail *trail, struct packed_trail *room)
{
	size_t count = darr_len(trail->steps);
	Disjoint__Trail *message = &room->message;
	const struct on_link *bystander;

	if (count > TRAIL_STEPS_MAX || darr_len(trail->bystanders) > TRAIL_BYSTANDERS_MAX)
		return NULL;
	for (size_t i = 0; i < count; i++) {
		room->routers[i] = trail->steps[i].from.router;
		room->routers[i + 1] = trail->steps[i].to.router;
		room->exits[i] = trail->steps[i].from.port;
		room->entries[i] = trail->steps[i].to.port;
		room->costs[i] = trail->steps[i].cost;
		room->delays[i] = trail->steps[i].delay;
	}
	disjoint__trail__init(message);
	message->n_routers = count + 1;
	message->n_exits = message->n_entries = message->n_costs = message->n_delays = count;
	message->routers = room->routers;
	message->exits = room->exits;
	message->entries = room->entries;
	message->costs = room->costs;
	message->delays = room->delays;
	message->bystanders = room->bystanders;
	darr_foreach_p (trail->bystanders, bystander) {
		room->bystanders[message->n_bystanders++] = bystander->step;
		room->bystanders[message->n_bystanders++] = bystander->end.router;
		room->bystanders[message->n_bystanders++] = bystander->end.port;
	}
	return message;
}

static bool is_well_formed(const Disjoint__Trail *message)
{
	size_t count = message->n_exits;

	if (!count || count > TRAIL_STEPS_MAX || message->n_routers != count + 1 ||
	    message->n_entries != count || message->n_costs != count ||
	    message->n_delays != count || message->n_bystanders % 3 ||
	    message->n_bystanders > 3 * TRAIL_BYSTANDERS_MAX)
		return false;
	for (size_t i = 0; i < message->n_bystanders; i += 3)
		if (message->bystanders[i] >= count)
			return false;
	return true;
}

bool trail_unpack(struct trail *trail, const Disjoint__Trail *message)
{
	*trail = (struct trail){};
	if (!message || !is_well_formed(message))
		return false;
	darr_append_n(trail->steps, message->n_exits);
	for (size_t i = 0; i < message->n_exits; i++)
		trail->steps[i] = (struct step){ { message->routers[i], message->exits[i] },
						 { message->routers[i + 1], message->entries[i] },
						 message->costs[i],
						 message->delays[i] };
	for (size_t i = 0; i < message->n_bystanders; i += 3)
		trail_add_bystander(
			trail, message->bystanders[i],
			(struct end){ message->bystanders[i + 1], message->bystanders[i + 2] });
	return true;
}
