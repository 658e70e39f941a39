// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/steering.h"

#include "forward/plan/gateway_routes.h"

unsigned int steering_tag_of(const struct rib *rib)
{
	if (rib->kind == RIB_POLICY)
		return TAG_POLICY | rib->policy.id;
	return rib->kind == RIB_UNDERLAY ? TAG_UNDERLAY : TAG_GENERAL;
}

/* A sticky policy's own traffic has one exit, so that all of it has one source. */
static void add_own_rib(struct plan *plan, unsigned int index)
{
	struct rib policy = plan->ribs[index], *own;

	own = plan_add_rib(plan, policy.family, BAND_POLICY, TABLE_POLICY_OWN + policy.policy.id,
			   "%s", policy.name);
	own->hidden = true;
	own->place = policy.place;
	own->refuse = policy.refuse;
	class_expand(&policy.policy.class, policy.family, &own->selectors);
	if (policy.policy.own_exit)
		rib_add_hop(own, plan_exit(plan, policy.family, policy.policy.own_exit), 1);
}

static void complete_policy(struct plan *plan, unsigned int index, size_t *rules)
{
	struct rib *rib = &plan->ribs[index];
	size_t combinations = class_combinations(&rib->policy.class, rib->family);

	rib_match_tag(plan, rib, steering_tag_of(rib), TAG_ALL);
	if (rib->policy.exclude) {
		rib->action = RIB_SKIP;
		rib->skip_to = BAND_WIDTH;
		rib->table = 0;
	}
	if (combinations > POLICY_RULES_MAX || *rules + combinations > POLICY_RULES_TOTAL)
		return;
	*rules += combinations;
	rib->policy.has_rules = true;
	if (rib->policy.sticky_for)
		add_own_rib(plan, index);
	else
		class_expand(&rib->policy.class, rib->family, &rib->selectors);
}

static void complete_source(struct plan *plan, struct rib *rib)
{
	struct selector *selector;

	darr_foreach_p (rib->selectors, selector)
		selector->mark_mask = layout_mark(&plan->layout, TAG_CHOSEN);
	if (rib->kind == RIB_UNDERLAY)
		rib_match_tag(plan, rib, TAG_UNDERLAY, TAG_ALL);
}

void steering_add_selectors(struct plan *plan)
{
	unsigned int count = darr_len(plan->ribs);
	size_t rules[FAMILIES] = {};

	for (unsigned int i = 0; i < count; i++) {
		if (plan->ribs[i].kind == RIB_POLICY)
			complete_policy(plan, i, &rules[plan->ribs[i].family]);
		else if (plan->ribs[i].band == BAND_SOURCE)
			complete_source(plan, &plan->ribs[i]);
	}
}

const struct rib *steering_general(const struct plan *plan, enum family family)
{
	const struct rib *found = NULL;

	each_rib_of (plan, family, RIB_GENERAL, rib)
		if (!found || (!found->hop_count && rib->hop_count))
			found = rib;
	return found;
}

unsigned int steering_source_exit(const struct rib *source)
{
	if (source->hop_count)
		return source->hops[0].exit;
	return source->kind == RIB_ADDRESSES ? __builtin_ctzll(source->members) : 0;
}

unsigned int steering_prefix_tag(const struct plan *plan, const struct rib *policy,
				 const struct rib *prefix)
{
	if (!band_precedes(&plan->layout, BAND_SOURCE, BAND_POLICY))
		return steering_tag_of(policy);
	if (!policy->refuse || (prefix->hop_count && !(rib_exits(prefix) & ~policy->members)))
		return 0;

	/* Any other provider would drop the packets without a word. */
	for (unsigned int i = 0; i < policy->hop_count; i++) {
		const struct exit *exit = plan_exit(plan, policy->family, policy->hops[i].exit);

		if (exit->masquerade || exit->translate || (prefix->members & exit_bit(exit->id)))
			return exit->id;
	}
	return TAG_REFUSE;
}

bool steering_yields_to(const struct rib *rib, const struct rib *resolvers)
{
	return rib->kind != RIB_POLICY || (rib->members & resolvers->members);
}

uint64_t steering_own_exits(const struct plan *plan, const struct rib *rib)
{
	const struct rib *general = steering_general(plan, rib->family);

	if (rib->policy.exclude)
		return general ? rib_exits(general) : 0;
	return rib->policy.own_exit ? exit_bit(rib->policy.own_exit) : rib_exits(rib);
}

unsigned int steering_own_tag(const struct rib *rib)
{
	return rib->policy.own_exit ?: steering_tag_of(rib);
}

/* Whether the kernel's rules have seen the class when they give a socket its source. */
static bool rules_see(const struct rib *rib)
{
	const struct traffic_class *class = &rib->policy.class;

	return rib->kind != RIB_POLICY ||
	       (rib->policy.has_rules && !class->mark_mask && !class->has_dscp);
}

static bool is_in_use(const struct plan *plan, enum family family, unsigned int id)
{
	const struct rib *rib;

	darr_foreach_p (plan->ribs, rib)
		if (rib->family == family &&
		    (rib->kind == RIB_POLICY || rib->kind == RIB_GENERAL) &&
		    (rib_exits(rib) & exit_bit(id)))
			return true;
	return false;
}

bool steering_takes_for_bound(const struct plan *plan, const struct rib *rib, unsigned int id)
{
	if (rib->kind == RIB_UNDERLAY)
		return !plan_exit(plan, rib->family, id)->encapsulating;
	if (!band_precedes(&plan->layout, BAND_SOURCE, rib->band) ||
	    (rib->refuse && !(rib->members & exit_bit(id))))
		return false;
	return rules_see(rib) || !is_in_use(plan, rib->family, id);
}

static const struct rib *first_matching(const struct plan *plan, enum rib_kind kind,
					const struct packet *packet)
{
	each_rib_of (plan, address_family(&packet->destination), kind, rib)
		if (kind == RIB_POLICY
			    ? policy_decides(rib) && class_matches(&rib->policy.class, packet)
			    : rib_matches(rib, packet))
			return rib;
	return NULL;
}

/* All of the router's own traffic to such a server counts, and of other hosts' only DNS. */
static const struct rib *resolvers_of(const struct plan *plan, struct packet packet)
{
	bool dns = (packet.protocol == IPPROTO_UDP || packet.protocol == IPPROTO_TCP) &&
		   (packet.destination_port == 53 || packet.destination_port == 853);

	if (!dns && strcmp(packet.in, "lo") != 0)
		return NULL;
	strlcpy(packet.in, "lo", sizeof(packet.in));
	return first_matching(plan, RIB_RESOLVERS, &packet);
}

static struct steering steer_own(const struct plan *plan, const struct rib *rib,
				 const struct rib *source)
{
	unsigned int id = steering_source_exit(source);

	if (!rib || !id || (source->members & steering_own_exits(plan, rib)) ||
	    steering_takes_for_bound(plan, rib, id))
		return (struct steering){};
	return (struct steering){ steering_own_tag(rib), rib };
}

struct steering steering_of(const struct plan *plan, const struct packet *packet)
{
	const struct rib *policy = first_matching(plan, RIB_POLICY, packet);
	const struct rib *prefix = first_matching(plan, RIB_PREFIX, packet);
	const struct rib *source = first_matching(plan, RIB_ADDRESSES, packet) ?: prefix;
	const struct rib *resolvers = resolvers_of(plan, *packet);
	bool own = !strcmp(packet->in, "lo");

	if (own && first_matching(plan, RIB_UNDERLAY, packet))
		return (struct steering){};
	if (own && source)
		return steer_own(plan, policy, source);
	if (gateway_route_to(plan, &packet->destination) &&
	    band_precedes(&plan->layout, BAND_MAIN, BAND_POLICY))
		return (struct steering){};
	if (prefix) {
		unsigned int tag = policy ? steering_prefix_tag(plan, policy, prefix) : 0;

		return (struct steering){ tag, tag ? policy : NULL };
	}
	if (resolvers && (!policy || steering_yields_to(policy, resolvers)))
		return (struct steering){ steering_source_exit(resolvers), resolvers };
	if (!policy)
		return (struct steering){};
	return (struct steering){ own ? steering_own_tag(policy) : steering_tag_of(policy),
				  policy };
}

/* Sets *certain to whether the flow is surely in the class, given that it may be. */
static bool may_be_in(const struct traffic_class *class, struct packet guess, bool *certain)
{
	if (class->inputs)
		strlcpy(guess.in, class->inputs[0].text, sizeof(guess.in));
	guess.mark = class->mark;
	guess.dscp = class->dscp;
	*certain = !class->inputs && !class->mark_mask && !class->has_dscp;
	return class_matches(class, &guess);
}

bool steering_may_use(const struct plan *plan, const struct packet *flow, unsigned int id)
{
	const struct gateway_route *route = gateway_route_to(plan, &flow->destination);
	enum family family = address_family(&flow->destination);
	const struct rib *general = steering_general(plan, family);
	struct packet own = *flow;
	const struct rib *rib;

	strlcpy(own.in, "lo", sizeof(own.in));
	rib = first_matching(plan, RIB_UNDERLAY, &own) ?: resolvers_of(plan, own);
	if ((route && (route->exits & exit_bit(id))) || (rib && (rib_exits(rib) & exit_bit(id))))
		return true;

	/* A delegated prefix decides, unless a policy that refuses keeps the flow elsewhere. */
	rib = first_matching(plan, RIB_PREFIX, flow);
	if (rib && (rib_exits(rib) & exit_bit(id)))
		return true;
	each_rib_of (plan, family, RIB_POLICY, policy) {
		bool certain;

		if (!policy_decides(policy) || !may_be_in(&policy->policy.class, *flow, &certain))
			continue;
		if (rib ? steering_prefix_tag(plan, policy, rib) == id
			: (rib_exits(policy->policy.exclude && general ? general : policy) &
			   exit_bit(id)) != 0)
			return true;
		if (certain)
			return false;
	}
	if (rib && (rib->hop_count || rib->refuse))
		return false;
	return !general || !general->hop_count || (rib_exits(general) & exit_bit(id));
}

const struct rib *steering_policy_of(const struct plan *plan, const struct packet *flow,
				     unsigned int id)
{
	each_rib_of (plan, address_family(&flow->destination), RIB_POLICY, policy) {
		bool member = policy->members & exit_bit(id), certain;

		if (may_be_in(&policy->policy.class, *flow, &certain) &&
		    (member || (certain && policy_decides(policy))))
			return policy;
	}
	return NULL;
}
