// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/planner_private.h"

static struct path_outcome *outcome_of(const struct planner *planner, const struct path_facts *path)
{
	return &planner->outcomes[path - planner->site->paths];
}

struct candidate *planner_add_candidate(struct choice *choice, const struct path_facts *path)
{
	struct candidate *candidate = &choice->candidates[choice->count++];

	*candidate = (struct candidate){
		.id = path->id,
		.rank = path->uplink.placed ? path->status.rank : RANK_NEVER,
		.tier = path->config->tier,
		.cost = path->cost,
		.suspect = path->status.suspect,
		.metered = gateway_is_metered(path->config),
	};
	return candidate;
}

void planner_choose(const struct planner *planner, struct choice *choice)
{
	choice->chosen = share_out(choice->candidates, choice->count, planner->site->max_paths);
}

static double share_of(const struct choice *choice, unsigned int id)
{
	for (unsigned int i = 0; i < choice->chosen; i++)
		if (choice->candidates[i].id == id)
			return choice->candidates[i].share;
	return 0;
}

void planner_fill(const struct planner *planner, struct rib *rib, const struct choice *choice)
{
	for (unsigned int i = 0; i < choice->chosen; i++)
		rib_add_hop(rib,
			    plan_exit(planner->plan, planner->family, choice->candidates[i].id),
			    choice->candidates[i].share);
}

static bool is_gateway_interface(const struct planner *planner, int ifindex)
{
	each_path (planner, path)
		if (path->uplink.ifindex == ifindex)
			return true;
	return false;
}

static void add_addresses(const struct kernel_state *kernel, struct exit *exit, int ifindex)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (address->ifindex == ifindex &&
		    address_family(&address->local) == exit->family &&
		    !address_is_link_local(&address->local) &&
		    exit->address_count < EXIT_ADDRESSES_MAX)
			exit->addresses[exit->address_count++] = address->local;
}

/* An alias's name goes into nftables rules, so it must be one that the model would admit. */
static void add_aliases(const struct planner *planner, struct exit *exit)
{
	static const char plain[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.@+=-";
	const struct kernel_state *kernel = planner->site->kernel;
	const struct kernel_link *link;

	add_addresses(kernel, exit, exit->ifindex);
	darr_foreach_p (kernel->links, link) {
		if (link->parent != exit->ifindex || is_gateway_interface(planner, link->ifindex) ||
		    link->name[strspn(link->name, plain)] || exit->alias_count == EXIT_ALIASES_MAX)
			continue;
		strlcpy(exit->aliases[exit->alias_count++].text, link->name, IFNAMSIZ);
		add_addresses(kernel, exit, link->ifindex);
	}
}

/* A gateway with only dead DNS still carries packets, and the operator may still want a drained
 * one. */
static bool is_dead(struct gateway_status status)
{
	return status.rank > RANK_NO_DNS && status.state != STATE_DRAINED &&
	       status.state != STATE_PROBING;
}

static void add_exit(const struct planner *planner, const struct path_facts *path)
{
	const struct kernel_link *link =
		kernel_link_by_index(planner->site->kernel, path->uplink.ifindex);
	const struct gateway_config *config = path->config;
	struct plan *plan = planner->plan;
	struct exit *exit =
		path->uplink.placed ? darr_appendz(plan->exits) : darr_appendz(plan->awaited);

	*exit = (struct exit){
		.id = path->id,
		.family = planner->family,
		.ifindex = path->uplink.ifindex,
		.via = path->uplink.via,
		.subnet = path->uplink.subnet,
		.ethernet = path->uplink.ethernet,
		.bridge = path->uplink.bridge,
		.point_to_point = link->point_to_point,
		.mac = path->uplink.mac,
		.carrier = !path->uplink.fault,
		.dead = is_dead(path->status),
		.tunnel = config->tunnelled,
		.encapsulating = link->tunnel && !config->tunnelled,
		.horizon = path->horizon,
		.mss = path->mss,
		.masquerade = config->masquerade,
		.owned = path->uplink.delegated,
		.translate = config->translate && path->uplink.delegated.family,
		.inside = config->inside_prefix,
	};
	strlcpy(exit->name, config->name, sizeof(exit->name));
	strlcpy(exit->interface, config->interface, sizeof(exit->interface));
	add_aliases(planner, exit);
}

enum main_default { MAIN_HAS_NONE, MAIN_LEADS_TO_GATEWAY, MAIN_LEADS_ELSEWHERE };

static enum main_default find_main_default(const struct planner *planner)
{
	const struct kernel_route *route, *best = NULL;
	const struct exit *exit;

	darr_foreach_p (planner->site->kernel->routes, route)
		if (route->family == planner->family && !route->from.family &&
		    route_is_default(route) && (!best || route->metric < best->metric))
			best = route;
	if (!best)
		return MAIN_HAS_NONE;
	darr_foreach_p (planner->plan->exits, exit)
		if (exit->family == best->family && exit->ifindex == best->ifindex &&
		    (!address_is_set(&exit->via) || address_same(&exit->via, &best->via)))
			return MAIN_LEADS_TO_GATEWAY;
	return MAIN_LEADS_ELSEWHERE;
}

/*
 * A guess normally comes after the main table's default. But if that is only a DHCP client's route
 * through one of the failed gateways, the guess is better informed and goes first.
 */
static void add_defaults(struct planner *planner, enum main_default main_default)
{
	bool works = rank_works(best_rank(&planner->general));
	struct rib *rib;

	rib = plan_add_rib(planner->plan, planner->family, BAND_GATEWAYS, TABLE_GATEWAYS,
			   "gateways");
	rib->kind = RIB_GENERAL;
	rib->advertise = works;
	if (works || main_default == MAIN_LEADS_TO_GATEWAY)
		planner_fill(planner, rib, &planner->general);

	rib = plan_add_rib(planner->plan, planner->family, BAND_LAST_RESORT, TABLE_LAST_RESORT,
			   "last-resort");
	rib->kind = RIB_GENERAL;
	if (!works)
		planner_fill(planner, rib, &planner->general);

	each_path (planner, path)
		if (works || main_default != MAIN_LEADS_ELSEWHERE)
			outcome_of(planner, path)->share = share_of(&planner->general, path->id);
}

static void choose_members(const struct planner *planner, const struct policy *policy,
			   struct choice *choice)
{
	const struct policy_member *member;

	/* A member that is not found is another router's, and has not been heard of yet. */
	darr_foreach_p (policy->members, member) {
		each_path (planner, path) {
			struct candidate *candidate;

			if (strcmp(path->config->name, member->gateway) != 0)
				continue;
			candidate = planner_add_candidate(choice, path);
			candidate->tier = member->tier ?: candidate->tier;
			if (member->weight)
				candidate->cost = share_cost_of_weight(member->weight);
		}
	}
	planner_choose(planner, choice);
}

/* The router's own traffic keeps its exit for as long as that is among the policy's. */
static uint8_t own_exit(const struct planner *planner, const struct rib *rib)
{
	uint8_t last = planner->site->own_exits ? planner->site->own_exits[rib->policy.id] : 0;

	if (!rib->policy.sticky_for || !rib->hop_count)
		return 0;
	return rib_exits(rib) & exit_bit(last) ? last : rib->hops[0].exit;
}

/* Sticky clients would lose their gateway for good, which is too much for a mere suspicion. */
static void ignore_suspicion(const struct planner *planner, struct choice *choice)
{
	for (unsigned int i = 0; i < choice->count; i++)
		choice->candidates[i].suspect = false;
	planner_choose(planner, choice);
}

/* Returns whether the default route has better gateways than a policy's own. */
static bool is_outdone(const struct choice *choice, const struct choice *general)
{
	if (choice->candidates[0].suspect && rank_works(best_rank(general)) &&
	    !general->candidates[0].suspect)
		return true;
	return best_rank(choice) > best_rank(general);
}

static void add_policy(struct planner *planner, const struct policy *policy, unsigned int place)
{
	struct choice choice = policy->members ? (struct choice){} : planner->general;
	struct rib *rib;

	if (!class_combinations(&policy->class, planner->family))
		return;
	rib = plan_add_rib(planner->plan, planner->family, BAND_POLICY, TABLE_POLICY + policy->id,
			   "policy %s", policy->name);
	rib->kind = RIB_POLICY;
	rib->place = 2 * place;
	rib->refuse = policy->refuse;
	rib->policy = (struct rib_policy){ class_copy(&policy->class), policy->exclude,
					   policy->sticky_for, policy->sticky_by_destination };
	rib->policy.id = policy->id;

	if (policy->members)
		choose_members(planner, policy, &choice);
	if (policy->sticky_for)
		ignore_suspicion(planner, &choice);
	for (unsigned int i = 0; i < choice.count; i++)
		rib->members |= exit_bit(choice.candidates[i].id);
	if (!policy->exclude && rank_works(best_rank(&choice)) &&
	    (policy->refuse || !is_outdone(&choice, &planner->general)))
		planner_fill(planner, rib, &choice);
	rib->policy.own_exit = own_exit(planner, rib);
}

/* Connections on a failed gateway are kept while there is no better place for them. */
static void evict(struct planner *planner, enum main_default main_default)
{
	bool alternative = main_default == MAIN_LEADS_ELSEWHERE;
	struct exit *exit;

	each_path (planner, path)
		alternative |= outcome_of(planner, path)->share > 0;
	each_path (planner, path) {
		struct path_outcome *outcome = outcome_of(planner, path);
		bool used = outcome->share > 0;

		outcome->closed = path->status.state == STATE_OVER_QUOTA && !used;
		darr_foreach_p (planner->plan->exits, exit)
			if (exit->id == path->id && exit->family == planner->family)
				exit->closed = outcome->closed;

		if (!path->status.evict || used || !path->uplink.placed)
			continue;

		/* A TCP connection that was never answered loses nothing by moving. */
		if (alternative || outcome->closed)
			outcome->flush = FLUSH_DATAGRAMS | FLUSH_UNANSWERED |
					 (path->status.spare_tcp ? 0 : FLUSH_TCP);
		outcome->flush &= ~path->evicted;
		outcome->evicted = path->evicted | outcome->flush;
	}
}

/* A family that the link has not offered yet may come at any time, unless another box is named. */
static bool is_awaited(const struct path_facts *path, enum family family)
{
	const struct gateway_config *config = path->config;

	return path->uplink.ifindex && path->uplink.fault != UPLINK_DUPLICATE &&
	       (path->uplink.wanted ||
		!address_is_set(&config->address[family == IPV4 ? IPV6 : IPV4]));
}

void planner_run(struct plan *plan, const struct site_facts *site, struct path_outcome *outcomes)
{
	struct planner planner = { plan, site, outcomes, site->family };
	const struct policy *policies = site->settings->policies;
	enum main_default main_default;
	bool wanted = false;
	unsigned int i;

	each_path (&planner, path) {
		*outcome_of(&planner, path) = (struct path_outcome){};
		plan->counted |= exit_bit(path->id);
		wanted |= path->uplink.wanted;
		if (path->uplink.placed || is_awaited(path, site->family))
			add_exit(&planner, path);
		planner_add_candidate(&planner.general, path);
	}
	planner_choose(&planner, &planner.general);
	main_default = find_main_default(&planner);
	if (wanted)
		add_defaults(&planner, main_default);

	planner_add_sources(&planner);
	if (!site->settings->main_routes_always)
		planner_add_gateway_routes(&planner);

	/* A class that may use nothing else must not slip out by a family that has no gateways. */
	darr_foreach_i (policies, i)
		if (wanted || policies[i].refuse || policies[i].exclude)
			add_policy(&planner, &policies[i], i);
	evict(&planner, main_default);
}
