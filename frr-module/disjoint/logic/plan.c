// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/logic/plan.h"

struct holding {
	uint32_t router; /* 0 for addresses that are never routed */
	struct prefix prefix;
};

struct planner {
	const struct explorer *explorer;
	struct plan *plan;
	struct holding *holdings; /* dynamic array, sorted by router */
	unsigned int left_out;
};

/* A prefix comes just before those within it. */
static int by_address(const void *left, const void *right)
{
	const struct holding *a = left, *b = right;

	return numcmp(a->prefix.family, b->prefix.family)
		       ?: memcmp(&a->prefix.u, &b->prefix.u, family_size(af_family(a->prefix.family)))
		       ?: numcmp(a->prefix.prefixlen, b->prefix.prefixlen)
		       ?: numcmp(a->router, b->router);
}

static int by_router(const void *left, const void *right)
{
	const struct holding *a = left, *b = right;

	return numcmp(a->router, b->router) ?: by_address(a, b);
}

static bool is_within(const struct prefix *inner, const struct prefix *outer)
{
	return inner->family == outer->family && prefix_match(outer, inner);
}

static struct holding *announced(const struct explorer *explorer)
{
	static const char *const unrouted[] = { "169.254.0.0/16", "224.0.0.0/3", "fe80::/10",
						"ff00::/8" };
	struct holding *all = NULL;
	const struct origin *origin;
	const struct prefix *prefix;

	for (size_t i = 0; i < array_size(unrouted); i++)
		(void)str2prefix(unrouted[i], &darr_appendz(all)->prefix);
	for (unsigned int i = 0; i < explorer->config.prefix_count; i++)
		darr_push(all, ((struct holding){ explorer->id, explorer->config.prefixes[i] }));
	darr_foreach_p (explorer->origins, origin)
		darr_foreach_p (origin->prefixes, prefix)
			darr_push(all, ((struct holding){ origin->id, *prefix }));
	qsort(all, darr_len(all), sizeof(*all), by_address);
	return all;
}

static void share_out_addresses(struct planner *planner)
{
	struct holding *all = announced(planner->explorer);

	for (const struct holding *outer = all; outer < darr_end(all); outer++) {
		const struct prefix *shadow = NULL;

		if (outer > all && prefix_same(&outer[-1].prefix, &outer->prefix))
			continue;
		darr_push(planner->holdings, *outer);
		for (const struct holding *inner = outer;
		     inner < darr_end(all) && is_within(&inner->prefix, &outer->prefix); inner++) {
			if (inner->prefix.prefixlen == outer->prefix.prefixlen ||
			    (shadow && is_within(&inner->prefix, shadow)))
				continue;
			shadow = &inner->prefix;
			darr_push(plan_paths(planner->plan)->shadows,
				  ((struct path_shadow){ outer->prefix.prefixlen, *shadow }));
		}
	}
	assert(planner->holdings);
	qsort(planner->holdings, darr_len(planner->holdings), sizeof(*all), by_router);
	darr_free(all);
}

static const struct holding *holdings_of(const struct planner *planner, uint32_t router,
					 size_t *count)
{
	const struct holding *all = planner->holdings;
	size_t first = sorted_place(all, darr_len(all), sizeof(*all), router);

	for (*count = 0; first + *count < darr_len(all) && all[first + *count].router == router;)
		++*count;
	return all + first;
}

static void add_elements(struct planner *planner, enum path_map map, uint32_t in, uint32_t source,
			 uint32_t destination, uint64_t links)
{
	size_t sources, destinations;
	const struct holding *from = holdings_of(planner, source, &sources);
	const struct holding *to = holdings_of(planner, destination, &destinations);

	for (size_t i = 0; i < sources; i++)
		for (size_t j = 0; j < destinations; j++)
			if (from[i].prefix.family == to[j].prefix.family)
				planner->left_out +=
					!paths_add_element(plan_paths(planner->plan), map, (int)in,
							   &from[i].prefix, &to[j].prefix, links);
}

const struct pair_path *disjoint_path_choice(const struct path_set *set, enum path_map policy)
{
	const struct pair_path *path, *best = NULL;

	darr_foreach_p (set->paths, path)
		if (path_works(path) &&
		    (!best || (policy == PATHS_FASTEST &&
			       hop_list_delay(&path->hop_list) < hop_list_delay(&best->hop_list))))
			best = path;
	return best;
}

static uint64_t links_for(const struct explorer *explorer, const struct path_set *set,
			  enum path_map policy)
{
	const struct pair_path *choice = disjoint_path_choice(set, policy), *path;
	uint64_t links = 0;

	darr_foreach_p (set->paths, path) {
		const struct step *first = path->hop_list.steps;
		uint8_t slot;

		if (policy == PATHS_SPREAD ? !path_works(path) : path != choice)
			continue;
		slot = link_find(explorer, first->from.port, first->to);
		if (slot != NO_LINK)
			links |= 2ULL << slot;
	}
	return links;
}

static void add_pair(struct planner *planner, const struct origin *peer, unsigned int policies)
{
	const struct explorer *explorer = planner->explorer;
	const struct path_set *set = pair_in_use(peer->pair);
	uint64_t any = links_for(explorer, set, PATHS_SPREAD);
	const struct prefix *theirs;

	if (!any)
		return;
	for (enum path_map policy = 0; policy < PATHS_TRANSIT; policy++) {
		uint64_t links = policies >> policy & 1 ? links_for(explorer, set, policy) : 0;

		if (links)
			add_elements(planner, policy, 0, explorer->id, peer->id, links);
	}
	darr_foreach_p (peer->prefixes, theirs)
		for (unsigned int i = 0; i < explorer->config.prefix_count; i++)
			paths_add_stand_by_route(planner->plan, __builtin_ctzll(any),
						 &explorer->config.prefixes[i], theirs);
}

static void add_origin(struct planner *planner, const struct origin *origin, unsigned int policies)
{
	const struct transit *transit;
	const struct transit_entry *transit_entry;

	darr_foreach_p (origin->transits, transit)
		darr_foreach_p (transit->entries, transit_entry)
			add_elements(planner, PATHS_TRANSIT, transit_entry->in, origin->id,
				     transit->id, 2ULL << transit_entry->out);
	if (origin->pair)
		add_pair(planner, origin, policies);
}

/* IPv4 crosses a link without IPv4 addresses by the neighbour's IPv6 address. */
static void add_link(const struct explorer *explorer, struct plan *plan, const struct link *link,
		     const char *name)
{
	struct ipaddr via[FAMILIES] = { link->addresses[IPV4], link->addresses[IPV6] };

	if (!address_is_set(&via[IPV4]))
		via[IPV4] = via[IPV6];
	paths_add_link(plan, link - explorer->links + 1, link->far.router, (int)link->port, name,
		       via);
}

/* A link that has gone has no name, and no interface's name has a space. */
static void name_inputs(struct path_plan *paths, const char *(*port_name)(uint32_t port))
{
	struct path_element *element;

	darr_foreach_p (paths->elements, element) {
		const char *name = element->in ? port_name(element->in) : "";

		if (element->in && !name[0])
			snprintf(element->in_name, IFNAMSIZ, "no %d", element->in);
		else
			strlcpy(element->in_name, name, IFNAMSIZ);
	}
}

unsigned int disjoint_plan(const struct explorer *explorer, struct plan *plan,
			   const char *(*port_name)(uint32_t port))
{
	unsigned int policies = 1U << plan_paths(plan)->policy;
	struct planner planner = { explorer, plan };
	const struct path_class *class;
	const struct origin *origin;
	const struct link *link;

	darr_foreach_p (plan_paths(plan)->classes, class)
		policies |= 1U << class->policy;
	darr_foreach_p (explorer->links, link)
		if (link->up)
			add_link(explorer, plan, link, port_name(link->port));
	share_out_addresses(&planner);
	darr_foreach_p (explorer->origins, origin)
		add_origin(&planner, origin, policies);
	darr_free(planner.holdings);
	name_inputs(plan_paths(plan), port_name);
	paths_sort(plan_paths(plan));
	return planner.left_out;
}
