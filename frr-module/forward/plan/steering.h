// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which way a new flow goes. nftables finds the flow's policy, at a cost that does not grow with
 * the class, and gives the packet a tag; a rule leads the tag to a table. The decisions here are
 * shared by the ruleset and by "show braid lookup", so that the two agree.
 *
 * The router's own sockets get their source address from the kernel's rules, before nftables sees a
 * packet. So small classes are rules too. A flow whose source is not what those rules would give it
 * was bound to that address, and keeps to its uplink. Where the rules cannot see the class,
 * nftables redirects the flow and translates its source.
 */
#ifndef BRAID_FORWARD_PLAN_STEERING_H
#define BRAID_FORWARD_PLAN_STEERING_H

#include "forward/plan/plan.h"

/* Classes become rules while they have at most this many combinations, each and in all. */
#define POLICY_RULES_MAX   32
#define POLICY_RULES_TOTAL 160

/* Gives the policies and the source band the selectors that follow from their kinds. */
void steering_add_selectors(struct plan *plan);

#define each_rib_of(plan, f, k, each)                                                              \
	for (const struct rib *each = (plan)->ribs; (each) < darr_end((plan)->ribs); (each)++)     \
		if ((each)->family == (f) && (each)->kind == (k))

/* A policy that has no route, and neither refuses nor excludes, lets its traffic go on. */
static inline bool policy_decides(const struct rib *policy)
{
	return policy->hop_count || policy->refuse || policy->policy.exclude;
}

/* The tag that leads to a policy, the underlay or the weighted default. */
unsigned int steering_tag_of(const struct rib *rib);

/* The RIB for the flows that no policy claims; NULL if the family has no gateways. */
const struct rib *steering_general(const struct plan *plan, enum family family);

/* The exit that a RIB of the source band sends to; 0 if it refuses. */
unsigned int steering_source_exit(const struct rib *source);

/* The tag of a forwarded flow in this policy, from this delegated prefix; 0 leaves it to that. */
unsigned int steering_prefix_tag(const struct plan *plan, const struct rib *policy,
				 const struct rib *prefix);

/* Whether a flow in this RIB to a provider's DNS server goes by that provider's gateway. */
bool steering_yields_to(const struct rib *rib, const struct rib *resolvers);

/* The exits that the router's own flows in this RIB should have, and the tag that leads there. */
uint64_t steering_own_exits(const struct plan *plan, const struct rib *rib);
unsigned int steering_own_tag(const struct rib *rib);

/* Whether an own flow with the source of this other exit counts as bound to it. */
bool steering_takes_for_bound(const struct plan *plan, const struct rib *rib, unsigned int id);

struct steering {
	unsigned int tag;      /* 0 for none */
	const struct rib *rib; /* that the tag stands for, or NULL */
};

/* What nftables does with the first packet of a client that is not remembered as sticky. */
struct steering steering_of(const struct plan *plan, const struct packet *packet);

/*
 * Whether a new flow like this one could leave by the exit. The input interface, DSCP and mark of
 * a tracked connection are unknown, so a policy that asks for them may or may not be its own.
 */
bool steering_may_use(const struct plan *plan, const struct packet *flow, unsigned int id);

/* The policy that a tracked connection on this exit most likely fell under, or NULL. */
const struct rib *steering_policy_of(const struct plan *plan, const struct packet *flow,
				     unsigned int id);

#endif
