// SPDX-License-Identifier: GPL-2.0-or-later
/* The latency RIB's table, which is an overlay, and the metric that we advertise for each prefix.
 */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_label.h"

#include "modules/bgpd/overlay.h"

DEFINE_MTYPE_STATIC(BRAID, ENTRY, "Braid latency prefix");

PREDECL_HASH(entries);

/* A prefix for which the family has a best path, or a unicast path has been chosen. */
struct entry {
	struct entries_item item;
	struct prefix prefix;
	bool in_family;
	bool forwards; /* packets may take the path */
	metric_t advertised;
	const void *advertised_path; /* compared to notice a new best path; never followed */
	struct export_hop way;
	struct lsp *lsp;
	struct export_hop *chosen[CHOICES];
};

static int compare(const struct entry *a, const struct entry *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static uint32_t hash(const struct entry *entry)
{
	return prefix_hash_key(&entry->prefix);
}

DECLARE_HASH(entries, struct entry, item, compare, hash);

static struct entries_head entries;
static struct overlay *overlay;
static unsigned int in_family, forwarding;

static struct entry *entry_find(const struct prefix *prefix)
{
	struct entry key = {};

	prefix_copy(&key.prefix, prefix);
	return entries_find(&entries, &key);
}

static struct entry *entry_get(const struct prefix *prefix)
{
	struct entry *entry = entry_find(prefix);

	if (!entry) {
		entry = XCALLOC(MTYPE_ENTRY, sizeof(*entry));
		prefix_copy(&entry->prefix, prefix);
		entries_add(&entries, entry);
	}
	return entry;
}

static void entry_free(struct entry *entry)
{
	for (int i = 0; i < CHOICES; i++)
		XFREE(MTYPE_ENTRY, entry->chosen[i]);
	XFREE(MTYPE_ENTRY, entry);
}

static const struct export_hop *way_in_use(const struct entry *entry)
{
	if (entry->forwards)
		return &entry->way;
	return entry->chosen[CHOICE_PROBED] ?: entry->chosen[CHOICE_ACCEPTED];
}

static void install(const struct prefix *prefix)
{
	const struct entry *entry = entry_find(prefix);
	const struct export_hop *way = entry ? way_in_use(entry) : NULL;

	if (!entry)
		overlay_claim(overlay, prefix, CLAIM_NONE);
	else if (overlay_claim(overlay, prefix, way ? CLAIM_ROUTE : CLAIM_IDLE))
		export_set(overlay->exporter, prefix, way, 1);
}

/* Brings the kernel's table up to date with an entry, and frees one that has nothing left. */
static void entry_changed(struct entry *entry)
{
	struct prefix prefix = entry->prefix;

	if (!entry->in_family && !way_in_use(entry)) {
		entries_del(&entries, entry);
		entry_free(entry);
	}
	install(&prefix);
}

static struct export_hop way_of(const struct bgp_path_info *path, const struct hop *hop)
{
	struct export_hop way = { hop->link.way.via, hop->link.way.ifindex };
	mpls_label_t label = MPLS_LABEL_IMPLICIT_NULL;

	if (!latency_label_limit)
		return way;
	way = hop->link.way;
	if (BGP_PATH_INFO_NUM_LABELS(path))
		label = ntohl(path->extra->labels->label[0]) >> MPLS_LS_LABEL_SHIFT;
	if (label >= MPLS_LABEL_UNRESERVED_MIN || label == MPLS_LABEL_IPV4_EXPLICIT_NULL ||
	    label == MPLS_LABEL_IPV6_EXPLICIT_NULL)
		way.labels[way.label_count++] = label;
	return way;
}

/* Follows a new best path. Returns whether the metric to advertise has changed. */
static bool follow_path(struct entry *entry, const struct bgp_path_info *best)
{
	struct price price = best ? path_price(best) : (struct price){};
	const struct hop *hop = best && !price.obstacle ? hop_of_path(best) : NULL;
	metric_t metric = price_to_advertise(&price);

	forwarding += !!hop - entry->forwards;
	entry->forwards = hop;
	if (hop)
		entry->way = way_of(best, hop);
	if (best == entry->advertised_path &&
	    !metric_moved(entry->advertised, metric, latency_settings.threshold))
		return false;
	entry->advertised_path = best;
	entry->advertised = metric;
	return true;
}

static void set_best(const struct prefix *prefix, const struct bgp_path_info *best)
{
	struct entry *entry = entry_get(prefix);
	bool metric_changed = follow_path(entry, best);

	in_family += !!best - entry->in_family;
	entry->in_family = best;
	lsp_set(&entry->lsp, prefix, entry->forwards && latency_label_limit ? &entry->way : NULL);
	if (metric_changed)
		paced_set(prefix, best ? &entry->advertised : NULL);
	entry_changed(entry);
}

static int on_fib_update(struct bgp_dest *dest, struct bgp_path_info *selected)
{
	if (bgp_dest_table(dest)->safi == SAFI_PERFORMANCE)
		set_best(bgp_dest_get_prefix(dest), selected);
	return 0;
}

bool route_advertised_metric(const struct prefix *prefix, metric_t *metric)
{
	const struct entry *entry = entries_count(&entries) ? entry_find(prefix) : NULL;

	if (!entry || !entry->in_family)
		return false;
	*metric = entry->advertised;
	return true;
}

const struct export_hop *route_chosen(const struct prefix *prefix, enum choice choice)
{
	const struct entry *entry = entry_find(prefix);

	return entry ? entry->chosen[choice] : NULL;
}

void route_choose(const struct prefix *prefix, enum choice choice, const struct export_hop *way)
{
	const struct export_hop *before = route_chosen(prefix, choice);
	struct entry *entry;

	if (before && way ? export_hops_same(before, way, 1) : before == way)
		return;
	entry = entry_get(prefix);
	XFREE(MTYPE_ENTRY, entry->chosen[choice]);
	if (way)
		entry->chosen[choice] =
			memcpy(XMALLOC(MTYPE_ENTRY, sizeof(*way)), way, sizeof(*way));
	entry_changed(entry);
}

bool route_forwards(const struct prefix *prefix)
{
	const struct entry *entry = entry_find(prefix);

	return entry && entry->forwards;
}

struct prefix *routes_chosen(enum choice choice)
{
	struct prefix *prefixes = NULL;
	struct entry *entry;

	frr_each (entries, &entries, entry)
		if (entry->chosen[choice])
			darr_push(prefixes, entry->prefix);
	return prefixes;
}

void routes_pace_all(void)
{
	struct entry *entry;

	frr_each (entries, &entries, entry)
		if (entry->in_family)
			paced_set(&entry->prefix, &entry->advertised);
}

void routes_count(Braid__LatencyCounts *counts)
{
	counts->prefixes = in_family;
	counts->in_use = forwarding;
}

void routes_set_table(uint32_t table)
{
	overlay_move(overlay, table);
}

void routes_start(void)
{
	entries_init(&entries);
	overlay = overlay_new(install);
	hook_register(bgp_fib_update, on_fib_update);
}

void routes_stop(void)
{
	struct entry *entry;

	hook_unregister(bgp_fib_update, on_fib_update);
	while ((entry = entries_pop(&entries)))
		entry_free(entry);
	entries_fini(&entries);
}
