// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A hop list is a walk through the network, link by link.
 *
 * Links have no names. A port is on exactly one link, so two steps cross the same link if any port
 * is known to be on both. That holds even while the routers of a shared segment differ on who else
 * is there.
 */
#ifndef BRAID_DISJOINT_LOGIC_HOP_LIST_H
#define BRAID_DISJOINT_LOGIC_HOP_LIST_H

#include "common/base.h"

#include "disjoint/disjoint.pb-c.h"

#define HOP_LIST_STEPS_MAX	255
#define HOP_LIST_BYSTANDERS_MAX 400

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
struct hop_list {
	struct step *steps;
	struct on_link *bystanders; /* the other ports of shared segments */
};

/* Whether both are the same port of the same router. */
static inline bool end_same(struct end a, struct end b)
{
	return a.router == b.router && a.port == b.port;
}

/* Returns the id of the first router. The hop list must have a step. */
static inline uint32_t hop_list_first(const struct hop_list *hop_list)
{
	return hop_list->steps[0].from.router;
}

/* Returns the last step. The hop list must have one. */
static inline struct step *hop_list_last(const struct hop_list *hop_list)
{
	return &hop_list->steps[darr_len(hop_list->steps) - 1];
}

/* Returns a deep copy. */
struct hop_list hop_list_copy(const struct hop_list *hop_list);

/* These free one hop list, and a dynamic array of them. */
void hop_list_free(struct hop_list *hop_list);
void hop_lists_free(struct hop_list **hop_lists);

/* Notes another port on a step's link. Known ports and the step's own ends are ignored. */
void hop_list_add_bystander(struct hop_list *hop_list, uint32_t step, struct end end);

/* Removes the last step, with its bystanders. */
void hop_list_step_back(struct hop_list *hop_list);

/* Turns the hop list round, in place. */
void hop_list_reverse(struct hop_list *hop_list);

/* Returns every port of every link that the hop list crosses, as a dynamic array. */
struct on_link *hop_list_ports(const struct hop_list *hop_list);

/* Whether the router is on the hop list, its ends included. */
bool hop_list_visits(const struct hop_list *hop_list, uint32_t router);

/* Whether it meets a router or a link twice. */
bool hop_list_has_loop(const struct hop_list *hop_list);

/* Whether two hop lists with the same ends share a link or, with nodes, a router in between. */
bool hop_lists_clash(const struct hop_list *a, const struct hop_list *b, bool nodes);

/* Paths are ranked by weight: the configured cost, or else one per hop and per millisecond. */
uint64_t step_weight(const struct step *step, bool by_cost);
uint64_t hop_list_weight(const struct hop_list *hop_list, bool by_cost);

/* Returns the sum of the steps' delays, in microseconds. */
uint64_t hop_list_delay(const struct hop_list *hop_list);

/* Room for a hop list's message. */
struct packed_hop_list {
	Disjoint__HopList message;
	uint32_t routers[HOP_LIST_STEPS_MAX + 1], exits[HOP_LIST_STEPS_MAX],
		entries[HOP_LIST_STEPS_MAX];
	uint32_t costs[HOP_LIST_STEPS_MAX], delays[HOP_LIST_STEPS_MAX];
	uint32_t bystanders[3 * HOP_LIST_BYSTANDERS_MAX];
};

/* Returns the hop list as a message that lives in room, or NULL if it is too long. */
Disjoint__HopList *hop_list_pack(const struct hop_list *hop_list, struct packed_hop_list *room);

/* Decodes a hop list of at least one step. Returns false if the message is NULL or malformed. */
bool hop_list_unpack(struct hop_list *hop_list, const Disjoint__HopList *message);

/*
 * merge.c: returns a dynamic array with the largest set of disjoint paths between two routers that
 * the links of these hop lists allow, and of such sets the lightest. The links of the first "kept"
 * hop lists win ties. Where hop lists differ on a link's cost, the last one counts.
 */
struct hop_list *hop_lists_merge(const struct hop_list *hop_lists, size_t count, size_t kept,
				 uint32_t source, uint32_t destination, bool nodes, bool by_cost);

#endif
