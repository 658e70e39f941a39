// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A trail is a walk through the network, link by link.
 *
 * Links have no names. A port is on exactly one link, so two steps cross the same link if any port
 * is known to be on both. That holds even while the routers of a shared segment differ on who else
 * is there.
 */
#ifndef BRAID_DISJOINT_TRAIL_H
#define BRAID_DISJOINT_TRAIL_H

#include "common/base.h"

#include "disjoint/disjoint.pb-c.h"

#define TRAIL_STEPS_MAX	     255
#define TRAIL_BYSTANDERS_MAX 400

struct end {
	uint32_t router, port;
};

struct step {
	struct end from, to;
	uint32_t cost;
	uint32_t delay; /* microseconds */
};

/* A port on the link that a step crosses. */
struct on_link {
	uint32_t step;
	struct end end;
};

/* The members are dynamic arrays. */
struct trail {
	struct step *steps;
	struct on_link *bystanders; /* the other ports of shared segments */
};

static inline bool end_same(struct end a, struct end b)
{
	return a.router == b.router && a.port == b.port;
}

static inline uint32_t trail_first(const struct trail *trail)
{
	return trail->steps[0].from.router;
}

static inline struct step *trail_last(const struct trail *trail)
{
	return &trail->steps[darr_len(trail->steps) - 1];
}

struct trail trail_copy(const struct trail *trail);
void trail_free(struct trail *trail);
void trails_free(struct trail **trails);

void trail_add_bystander(struct trail *trail, uint32_t step, struct end end);
void trail_step_back(struct trail *trail);
void trail_reverse(struct trail *trail);

/* Every port of every link that it crosses, as a dynamic array. */
struct on_link *trail_ports(const struct trail *trail);

bool trail_visits(const struct trail *trail, uint32_t router);

/* Whether it meets a router or a link twice. */
bool trail_has_loop(const struct trail *trail);

/* Whether two trails between the same routers share a link or, with nodes, a router on the way. */
bool trails_clash(const struct trail *a, const struct trail *b, bool nodes);

/* What paths are ranked by: configured costs, or else hops and whole milliseconds. */
uint64_t step_weight(const struct step *step, bool by_cost);
uint64_t trail_weight(const struct trail *trail, bool by_cost);
uint64_t trail_delay(const struct trail *trail);

/* Room for a trail's message. */
struct packed_trail {
	Disjoint__Trail message;
	uint32_t routers[TRAIL_STEPS_MAX + 1], exits[TRAIL_STEPS_MAX], entries[TRAIL_STEPS_MAX];
	uint32_t costs[TRAIL_STEPS_MAX], delays[TRAIL_STEPS_MAX];
	uint32_t bystanders[3 * TRAIL_BYSTANDERS_MAX];
};

/* NULL if it is too long. */
Disjoint__Trail *trail_pack(const struct trail *trail, struct packed_trail *room);

/* False if the message is malformed; otherwise the trail has at least one step. */
bool trail_unpack(struct trail *trail, const Disjoint__Trail *message);

/*
 * merge.c: the most disjoint paths between two routers that can be made from the links of these
 * trails, and of such sets the lightest. The first kept of the trails win ties; where trails
 * differ on a link's cost, the last is right. Returns a dynamic array.
 */
struct trail *trails_merge(const struct trail *trails, size_t count, size_t kept, uint32_t source,
			   uint32_t destination, bool nodes, bool by_cost);

#endif
