// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains that tag a packet without a pin, by its policy; see steering.h. */

#include "forward/plan/ruleset_tally.h"

#include "forward/plan/steering.h"

#define STICKY_CLIENTS_MAX 65536
#define GROUP_SIZE	   7U
#define CHANCE_SCALE	   100000

struct words ruleset_rib_chain(const char *job, const struct rib *rib)
{
	return words("%s%u_%s", job, rib->policy.id, family_name(rib->family));
}

/* The set of the clients that a policy keeps on an exit. It goes when the exit leaves the policy.
 */
static struct words sticky_set(const struct rib *rib, unsigned int hop)
{
	return words("gw%u_%s", rib->hops[hop].exit,
		     ruleset_rib_chain(rib->policy.by_destination ? "pairs" : "clients", rib).text);
}

static void put_sticky(struct builder *b, const struct rib *rib)
{
	const char *ip = IP(rib->family), *family = family_name(rib->family);
	bool pairs = rib->policy.by_destination;
	struct words key = pairs ? words("%s saddr . %s daddr", ip, ip) : words("%s saddr", ip);
	struct words type = words(pairs ? "%s_addr . %s_addr" : "%s_addr", family, family);
	double left = 1;

	for (unsigned int i = 0; i < rib->hop_count; i++) {
		declare_set(b, sticky_set(rib, i).text, type.text, STICKY_CLIENTS_MAX);
		put(b, "%s @%s ct state new update @%s { %s timeout %us } %s accept", key.text,
		    sticky_set(rib, i).text, sticky_set(rib, i).text, key.text,
		    rib->policy.sticky_for, TAG(b, rib->hops[i].exit));
	}

	/* A new client is dealt to an exit here. If that exit's set is full, the rule fails. */
	for (unsigned int i = 0; i < rib->hop_count; left -= rib->hops[i++].share) {
		put_part(b, "ct state new ");
		if (i + 1 < rib->hop_count)
			put_part(b, "numgen random mod %d < %.0f ", CHANCE_SCALE,
				 CHANCE_SCALE * rib->hops[i].share / left);
		put(b, "update @%s { %s timeout %us } %s accept", sticky_set(rib, i).text, key.text,
		    rib->policy.sticky_for, TAG(b, rib->hops[i].exit));
	}
}

/* The policy is NULL for the flows that none claims. */
static void put_prefixes(struct builder *b, enum family family, const struct rib *policy)
{
	each_rib_of (b->plan, family, RIB_PREFIX, prefix) {
		struct prefix source = selector_source(&prefix->selectors[0], family);
		unsigned int tag = policy ? steering_prefix_tag(b->plan, policy, prefix) : 0;

		put(b, "%s saddr %pFX %s accept", IP(family), &source, tag ? TAG(b, tag) : "");
	}
}

static void put_resolvers(struct builder *b, enum family family, const struct rib *policy)
{
	const struct selector *selector;

	each_rib_of (b->plan, family, RIB_RESOLVERS, resolvers) {
		if (policy && !steering_yields_to(policy, resolvers))
			continue;
		darr_foreach_p (resolvers->selectors, selector) {
			struct prefix server = selector_destination(selector, family);

			put(b, "%s daddr %pFX jump dns%u_%s", IP(family), &server,
			    steering_source_exit(resolvers), family_name(family));
		}
	}
}

static void resolver_chain(struct builder *b, const struct rib *resolvers)
{
	unsigned int id = steering_source_exit(resolvers);

	open_chain(b, words("dns%u_%s", id, family_name(resolvers->family)).text);
	put(b, "meta l4proto { tcp, udp } th dport { 53, 853 } %s accept", TAG(b, id));
}

static void policy_chain(struct builder *b, const struct rib *policy)
{
	open_chain(b, ruleset_rib_chain("policy", policy).text);
	ruleset_put_hit(b, policy);
	put_prefixes(b, policy->family, policy);
	put_resolvers(b, policy->family, policy);
	if (policy->policy.sticky_for)
		put_sticky(b, policy);
	put(b, "%s accept", TAG(b, steering_tag_of(policy)));
}

static void put_class_jumps(struct builder *b, const char *job, bool own, const struct rib **group,
			    unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		ruleset_put_class(b, &group[i]->policy.class, group[i]->family, own);
		put(b, "jump %s", ruleset_rib_chain(job, group[i]).text);
	}
}

/* A class that holds those of a group: the union of one list that they all have, if there is one.
 */
static struct traffic_class enclosing_class(const struct rib **group, unsigned int count)
{
	bool destinations = true, sources = true, ports = true;
	struct traffic_class all = {};
	const struct port_range *range;
	const struct prefix *prefix;

	for (unsigned int i = 0; i < count; i++) {
		destinations &= !!group[i]->policy.class.destinations;
		sources &= !!group[i]->policy.class.sources;
		ports &= !!group[i]->policy.class.destination_ports;
	}
	for (unsigned int i = 0; i < count; i++) {
		const struct traffic_class *class = &group[i]->policy.class;

		if (destinations)
			darr_foreach_p (class->destinations, prefix)
				darr_push(all.destinations, *prefix);
		else if (sources)
			darr_foreach_p (class->sources, prefix)
				darr_push(all.sources, *prefix);
		else if (ports)
			darr_foreach_p (class->destination_ports, range)
				darr_push(all.destination_ports, *range);
	}
	return all;
}

/*
 * A policy that does not decide has an empty chain, which the packet comes back from. So the rules
 * with the classes, which are the big ones, stay as they are through a failover. Many policies are
 * put in groups, and one lookup tells a packet that it is in no class of a group.
 */
void ruleset_put_classes(struct builder *b, const char *job, bool own)
{
	const struct rib *policies[FAMILIES][TAG_ID];
	unsigned int count[FAMILIES] = {};

	each_family (family) {
		each_rib_of (b->plan, family, RIB_POLICY, rib)
			if (!own || class_takes_input(&rib->policy.class, "lo"))
				policies[family][count[family]++] = rib;
		for (unsigned int i = 0; count[family] > GROUP_SIZE && i < count[family];
		     i += GROUP_SIZE) {
			open_chain(b, words("%s_group%u_%s", job, i, family_name(family)).text);
			put_class_jumps(b, job, own, policies[family] + i,
					MIN(count[family] - i, GROUP_SIZE));
		}
	}
	open_chain(b, words("%s_classes", job).text);
	each_family (family) {
		if (count[family] <= GROUP_SIZE)
			put_class_jumps(b, job, own, policies[family], count[family]);
		for (unsigned int i = 0; count[family] > GROUP_SIZE && i < count[family];
		     i += GROUP_SIZE) {
			struct traffic_class all = enclosing_class(
				policies[family] + i, MIN(count[family] - i, GROUP_SIZE));

			ruleset_put_class(b, &all, family, own);
			put(b, "jump %s_group%u_%s", job, i, family_name(family));
			class_free(&all);
		}
	}
}

/* With an exit's tag, a new flow would be led past these routes as if it were pinned. */
void ruleset_put_gateway_routes(struct builder *b)
{
	const struct gateway_route *route;

	darr_foreach_p (b->plan->gateway_routes, route)
		if (!route->dead && band_precedes(&b->plan->layout, BAND_MAIN, BAND_POLICY))
			put(b, "%s daddr %pFX accept", IP(af_family(route->prefix.family)),
			    &route->prefix);
}

void ruleset_add_policies(struct builder *b)
{
	const struct rib *rib;

	darr_foreach_p (b->plan->ribs, rib) {
		if (rib->kind == RIB_RESOLVERS)
			resolver_chain(b, rib);
		else if (rib->kind == RIB_POLICY && policy_decides(rib))
			policy_chain(b, rib);
		else if (rib->kind == RIB_POLICY)
			open_chain(b, ruleset_rib_chain("policy", rib).text);
	}
	ruleset_put_classes(b, "policy", false);

	open_chain(b, "steer");
	ruleset_put_gateway_routes(b);
	put(b, "jump policy_classes");
	each_family (family) {
		put_prefixes(b, family, NULL);
		put_resolvers(b, family, NULL);
	}
}
