// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/planner.h"

#define OWN_ADDRESSES_MAX 32

/* The gateways that one RIB uses. */
struct choice {
	struct candidate candidates[EXITS_MAX];
	unsigned int count, chosen;
};

struct planner {
	struct plan *plan;
	const struct site_facts *site;
	struct path_outcome *outcomes;
	enum family family;
	struct choice general;
};

#define each_path(planner, p)                                                                      \
	for (const struct path_facts *p = (planner)->site->paths;                                  \
	     (p) < (planner)->site->paths + (planner)->site->count; (p)++)

static struct path_outcome *outcome_of(const struct planner *planner, const struct path_facts *path)
{
	return &planner->outcomes[path - planner->site->paths];
}

static struct candidate *add_candidate(struct choice *choice, const struct path_facts *path)
{
	struct candidate *candidate = &choice->candidates[choice->count++];

	*candidate = (struct candidate){
		.id = path->id,
		.rank = path->uplink.placed ? path->status.rank : RANK_NEVER,
		.tier = path->config->tier,
		.cost = path->cost,
	};
	return candidate;
}

static void choose(const struct planner *planner, struct choice *choice)
{
	choice->chosen = share_out(choice->candidates, choice->count, planner->site->max_paths);
}

static enum rank best_rank(const struct choice *choice)
{
	return choice->chosen ? choice->candidates[0].rank : RANK_NEVER;
}

static double share_of(const struct choice *choice, unsigned int id)
{
	for (unsigned int i = 0; i < choice->chosen; i++)
		if (choice->candidates[i].id == id)
			return choice->candidates[i].share;
	return 0;
}

static void fill(const struct planner *planner, struct rib *rib, const struct choice *choice)
{
	for (unsigned int i = 0; i < choice->chosen; i++)
		rib_add_hop(rib,
			    plan_exit(planner->plan, planner->family, choice->candidates[i].id),
			    choice->candidates[i].share);
}

static bool translates(const struct path_facts *path)
{
	const struct gateway_config *config = path->config;

	return config->masquerade || (config->translate && path->uplink.delegated.family);
}

static void add_exit(struct plan *plan, const struct path_facts *path, enum family family)
{
	const struct gateway_config *config = path->config;
	struct exit *exit =
		path->uplink.placed ? darr_appendz(plan->exits) : darr_appendz(plan->awaited);

	*exit = (struct exit){
		.id = path->id,
		.family = family,
		.ifindex = path->uplink.ifindex,
		.via = path->uplink.via,
		.subnet = path->uplink.subnet,
		.ethernet = path->uplink.ethernet,
		.bridge = path->uplink.bridge,
		.mac = path->uplink.mac,
		.carrier = !path->uplink.fault,
		.tunnel = config->tunnelled,
		.masquerade = config->masquerade,
		.owned = path->uplink.delegated,
		.translate = config->translate && path->uplink.delegated.family,
		.inside = config->inside_prefix,
	};
	strlcpy(exit->name, config->name, sizeof(exit->name));
	strlcpy(exit->interface, config->interface, sizeof(exit->interface));
}

enum main_default { MAIN_HAS_NONE, MAIN_LEADS_TO_GATEWAY, MAIN_LEADS_ELSEWHERE };

static enum main_default find_main_default(const struct planner *planner)
{
	const struct kernel_route *route, *best = NULL;
	const struct exit *exit;

	darr_foreach_p (planner->site->kernel->routes, route)
		if (route->family == planner->family && !route->from.family &&
		    !route->rejected.family && (!best || route->metric < best->metric))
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
	rib->advertise = works;
	if (works || main_default == MAIN_LEADS_TO_GATEWAY)
		fill(planner, rib, &planner->general);

	rib = plan_add_rib(planner->plan, planner->family, BAND_LAST_RESORT, TABLE_LAST_RESORT,
			   "last-resort");
	if (!works)
		fill(planner, rib, &planner->general);

	each_path (planner, path)
		if (works || main_default != MAIN_LEADS_ELSEWHERE)
			outcome_of(planner, path)->share = share_of(&planner->general, path->id);
}

static bool shares_addresses(const struct path_facts *a, const struct path_facts *b)
{
	return a->uplink.ifindex == b->uplink.ifindex;
}

static bool shares_prefix(const struct path_facts *a, const struct path_facts *b)
{
	return a->uplink.delegated.family &&
	       prefix_same(&a->uplink.delegated, &b->uplink.delegated);
}

/*
 * A source that belongs to some gateways leaves by them while they work, and then by those that
 * translate it. Returns NULL if another of the owners has already added the RIB, or if all
 * gateways are owners.
 */
static struct rib *add_source(struct planner *planner, const struct path_facts *path,
			      bool (*co_owner)(const struct path_facts *a,
					       const struct path_facts *b),
			      unsigned int table, const char *kind)
{
	struct choice owners = {}, translators = {};
	bool others = false;
	struct rib *rib;

	each_path (planner, other) {
		if (!other->uplink.placed)
			continue;
		if (co_owner(path, other)) {
			if (!owners.count && other != path)
				return NULL;
			add_candidate(&owners, other);
			continue;
		}
		others = true;
		if (translates(other) && rank_works(other->status.rank))
			add_candidate(&translators, other);
	}
	if (!others)
		return NULL;
	choose(planner, &owners);
	choose(planner, &translators);

	rib = plan_add_rib(planner->plan, planner->family, BAND_SOURCE, table + path->id, "%s %s",
			   kind, path->config->name);
	if (rank_works(best_rank(&owners)) || !translators.chosen)
		fill(planner, rib, &owners);
	else
		fill(planner, rib, &translators);
	return rib;
}

static void add_own_addresses(struct planner *planner, const struct path_facts *path)
{
	struct rib *rib = add_source(planner, path, shares_addresses, TABLE_SOURCE, "address");
	const struct kernel_address *address;

	if (!rib)
		return;
	darr_foreach_p (planner->site->kernel->addresses, address) {
		struct selector selector = { .in = "lo" };
		struct prefix host;

		if (address->ifindex != path->uplink.ifindex ||
		    address_family(&address->local) != planner->family ||
		    address_is_link_local(&address->local) ||
		    darr_len(rib->selectors) == OWN_ADDRESSES_MAX)
			continue;
		host = address_prefix(&address->local, 8 * family_size(planner->family));
		selector_set_source(&selector, &host);
		darr_push(rib->selectors, selector);
	}
	/* Without selectors it would match every packet. */
	if (!rib->selectors)
		darr_setlen(planner->plan->ribs, darr_len(planner->plan->ribs) - 1);
}

/*
 * Another provider would drop these packets without a word. An ICMP error lets the host try its
 * address from that provider at once (RFC 8678).
 */
static void add_delegated_prefix(struct planner *planner, const struct path_facts *path)
{
	struct rib *rib = add_source(planner, path, shares_prefix, TABLE_PREFIX, "prefix");
	bool owner_works = false;

	if (!rib)
		return;
	rib->place = 1;
	selector_set_source(darr_appendz(rib->selectors), &path->uplink.delegated);

	each_path (planner, owner)
		if (rib->hop_count && owner->id == rib->hops[0].exit)
			owner_works = owner->status.rank <= RANK_NO_DNS;
	if (!owner_works && rank_works(best_rank(&planner->general))) {
		rib->hop_count = 0;
		rib->refuse = true;
	}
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
			candidate = add_candidate(choice, path);
			candidate->tier = member->tier ?: candidate->tier;
			if (member->weight)
				candidate->cost = share_cost_of_weight(member->weight);
		}
	}
	choose(planner, choice);
}

static void add_policy(struct planner *planner, const struct policy *policy, unsigned int place)
{
	struct choice choice = policy->members ? (struct choice){} : planner->general;
	struct selector *selectors = NULL;
	struct rib *rib;

	class_expand(&policy->class, planner->family, &selectors);
	if (!selectors)
		return;
	rib = plan_add_rib(planner->plan, planner->family, BAND_POLICY, TABLE_POLICY + place,
			   "policy %s", policy->name);
	rib->place = 2 * place;
	rib->refuse = policy->refuse;
	rib->selectors = selectors;
	rib->sticky_for = policy->sticky_for;

	if (policy->members)
		choose_members(planner, policy, &choice);
	if (rank_works(best_rank(&choice)) &&
	    (policy->refuse || best_rank(&choice) <= best_rank(&planner->general)))
		fill(planner, rib, &choice);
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
		outcome->flush = !path->evicted && (alternative || outcome->closed);
		outcome->evicted = path->evicted || outcome->flush;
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
		plan->counted |= 1ULL << path->id;
		wanted |= path->uplink.wanted;
		if (path->uplink.placed || is_awaited(path, site->family))
			add_exit(plan, path, site->family);
		add_candidate(&planner.general, path);
	}
	choose(&planner, &planner.general);
	main_default = find_main_default(&planner);
	if (wanted)
		add_defaults(&planner, main_default);

	each_path (&planner, path) {
		if (path->uplink.placed && !path->config->tunnelled)
			add_own_addresses(&planner, path);
		if (path->uplink.placed && path->uplink.delegated.family)
			add_delegated_prefix(&planner, path);
	}

	/* A class that may use nothing else must not slip out by a family that has no gateways. */
	darr_foreach_i (policies, i)
		if (wanted || policies[i].refuse)
			add_policy(&planner, &policies[i], i);
	evict(&planner, main_default);
}
