// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/bgpd/logic/cache.h"

/* These limit the work of one round. */
#define CONTENDERS_MAX 8192
#define WIDENINGS      256

/* The hit rate is that of about so many samples. */
#define RECENT_SAMPLES 65536

struct ranked {
	struct prefix region;
	unsigned int count;
};

static struct route_table *table_of(const struct cache *cache, const struct prefix *prefix)
{
	return cache->entries[af_family(prefix->family)];
}

static void add_entries(struct ranked **list, struct route_node *node, const struct prefix *near)
{
	if (!node || (near && !prefix_match(&node->p, near) && !prefix_match(near, &node->p)))
		return;
	if (node->info)
		darr_push(*list, (struct ranked){ node->p });
	add_entries(list, node->link[0], near);
	add_entries(list, node->link[1], near);
}

/* A dynamic array of the entries that overlap a prefix, or with NULL of all. */
static struct ranked *list_entries(const struct cache *cache, const struct prefix *near)
{
	struct ranked *list = NULL;

	each_family (family)
		if (!near || near->family == family_af(family))
			add_entries(&list, cache->entries[family]->top, near);
	return list;
}

/* The longest entry that holds all of the prefix. */
static struct route_node *entry_over(const struct cache *cache, const struct prefix *prefix)
{
	struct route_node *node = route_node_match(table_of(cache, prefix), prefix);

	if (node)
		route_unlock_node(node);
	return node;
}

static void evict(struct cache *cache, const struct prefix *region)
{
	struct route_node *node = entry_over(cache, region);

	if (!node || node->p.prefixlen != region->prefixlen)
		return;
	cache->set(region, NULL);
	cache->count--;
	node->info = NULL;
	route_unlock_node(node);
}

/* Evicts the entries inside a region, which inherits their samples. */
static void absorb(struct cache *cache, const struct prefix *region)
{
	struct ranked *inside = list_entries(cache, region), *entry;

	darr_foreach_p (inside, entry) {
		sketch_add(&cache->sketch, region, sketch_count(&cache->sketch, &entry->region));
		evict(cache, &entry->region);
	}
	darr_free(inside);
}

static void install(struct cache *cache, const struct prefix *region, struct route_node *route)
{
	route_node_get(table_of(cache, region), region)->info = cache;
	cache->count++;
	cache->set(region, route);
}

static int fewest_first(const void *left, const void *right)
{
	const struct ranked *a = left, *b = right;

	return numcmp(a->count, b->count);
}

static void rank(struct cache *cache, struct ranked *list)
{
	struct ranked *item;

	darr_foreach_p (list, item)
		item->count = sketch_count(&cache->sketch, &item->region);
	if (list)
		qsort(list, darr_len(list), sizeof(*list), fewest_first);
}

/* A contender must win by a margin, or two equal regions would keep evicting each other. */
static bool beats(unsigned int count, unsigned int other)
{
	return count > other + other / 8;
}

void cache_init(struct cache *cache)
{
	each_family (family)
		cache->entries[family] = route_table_init();
	sketch_init(&cache->sketch, 0, 0);
}

void cache_free(struct cache *cache)
{
	each_family (family)
		route_table_finish(cache->entries[family]);
	sketch_free(&cache->sketch);
	darr_free(cache->contenders);
	*cache = (struct cache){ cache->source, cache->part, cache->set };
}

void cache_set_budget(struct cache *cache, uint32_t budget, uint32_t seed)
{
	struct ranked *entries, *entry;

	if (budget == cache->budget)
		return;
	entries = list_entries(cache, NULL);
	rank(cache, entries);
	sketch_free(&cache->sketch);
	sketch_init(&cache->sketch, budget, seed);
	darr_foreach_p (entries, entry) {
		if (cache->count > budget)
			evict(cache, &entry->region);
		else
			sketch_add(&cache->sketch, &entry->region, entry->count);
	}
	darr_free(entries);
	cache->budget = budget;
}

static void count_sample(struct cache *cache, bool hit)
{
	cache->hits += hit;
	if (++cache->samples < RECENT_SAMPLES)
		return;
	cache->samples /= 2;
	cache->hits /= 2;
}

void cache_sample(struct cache *cache, const struct ipaddr *destination)
{
	struct prefix region =
		address_prefix(destination, 8 * family_size(address_family(destination)));
	struct route_node *entry = entry_over(cache, &region);
	unsigned int count;

	if (!entry && !region_around(cache->source, cache->part, destination, &region))
		return;
	count_sample(cache, entry);
	count = sketch_add(&cache->sketch, entry ? &entry->p : &region, 1);
	if (!entry && darr_len(cache->contenders) < CONTENDERS_MAX &&
	    (cache->count < cache->budget || beats(count, cache->weakest)))
		darr_push(cache->contenders, (struct ranked){ region });
}

/* The table or the part may have changed since a contender was sampled. */
static struct route_node *still_wanted(const struct cache *cache, const struct prefix *region)
{
	if (entry_over(cache, region) || !part_holds(cache->part, stretch_of(region)))
		return NULL;
	return region_check(cache->source, region);
}

static void promote(struct cache *cache)
{
	struct ranked *victims = list_entries(cache, NULL);
	size_t next = 0, count = darr_len(victims);

	rank(cache, victims);
	rank(cache, cache->contenders);
	for (size_t i = darr_len(cache->contenders); i-- > 0;) {
		const struct ranked *contender = &cache->contenders[i];
		struct route_node *route = still_wanted(cache, &contender->region);

		if (!route)
			continue;
		absorb(cache, &contender->region);
		while (cache->count >= cache->budget && next < count &&
		       beats(contender->count, victims[next].count))
			evict(cache, &victims[next++].region);
		if (cache->count >= cache->budget)
			break;
		install(cache, &contender->region, route);
	}
	cache->weakest = next < count ? victims[next].count : 0;
	darr_free(victims);
}

/* Moves on to the next entry, cyclically. Returns false at the end of a family's table. */
static bool next_to_widen(struct cache *cache)
{
	enum family family = af_family(cache->widened.family);
	struct route_table *table = cache->entries[family];
	struct route_node *node = route_table_get_next(table, &cache->widened);

	while (node && !node->info)
		node = route_next(node);
	if (!node) {
		cache->widened =
			(struct prefix){ .family = family_af(family == IPV4 ? IPV6 : IPV4) };
		return false;
	}
	cache->widened = node->p;
	route_unlock_node(node);
	return true;
}

/* A change of routes may have made an entry's neighbours go its way. */
static void widen(struct cache *cache, const struct prefix *entry)
{
	struct ipaddr first = address_from_bytes(af_family(entry->family), entry->u.val);
	struct prefix region;
	struct route_node *route = region_around(cache->source, cache->part, &first, &region);

	if (route && region.prefixlen < entry->prefixlen) {
		absorb(cache, &region);
		install(cache, &region, route);
	}
}

void cache_round(struct cache *cache)
{
	if (darr_len(cache->contenders))
		promote(cache);
	darr_reset(cache->contenders);
	cache->widened.family = cache->widened.family ?: AF_INET;
	for (int i = 0; i < WIDENINGS && next_to_widen(cache); i++)
		widen(cache, &cache->widened);
}

void cache_age(struct cache *cache)
{
	sketch_halve(&cache->sketch);
	cache->weakest /= 2;
}

void cache_route_changed(struct cache *cache, const struct prefix *prefix, bool withdrawn)
{
	struct ranked *entries = list_entries(cache, prefix), *entry;

	darr_foreach_p (entries, entry) {
		struct route_node *route = region_check(cache->source, &entry->region);

		/* An entry that takes a longer route does not depend on this one. */
		if (route && withdrawn &&
		    (route->p.prefixlen <= prefix->prefixlen ||
		     !prefix_match(&route->p, &entry->region)))
			route = NULL;
		if (route)
			cache->set(&entry->region, route);
		else
			evict(cache, &entry->region);
	}
	darr_free(entries);
}

void cache_part_changed(struct cache *cache)
{
	struct ranked *entries = list_entries(cache, NULL), *entry;

	darr_foreach_p (entries, entry)
		if (!part_holds(cache->part, stretch_of(&entry->region)))
			evict(cache, &entry->region);
	darr_free(entries);
}
