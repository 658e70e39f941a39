// SPDX-License-Identifier: GPL-2.0-or-later
/* The latency RIB's table, which is an overlay, and the metric that we advertise for each prefix.
 */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_label.h"

#include "modules/bgpd/overlay.h"

DEFINE_MTYPE_STATIC(BRAID, ENTRY, "Braid latency prefix");

PREDECL_HASH(entries);

/* A prefix for which the family has a best path. */
struct entry {
	struct entries_item item;
	struct prefix prefix;
	bool forwards; /* packets may take the path */
	metric_t advertised;
	const void *advertised_path; /* compared to notice a new best path; never followed */
	struct export_hop way;
	struct lsp *lsp;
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
static unsigned int forwarding;

static struct entry *entry_find(const struct prefix *prefix)
{
	struct entry key = {};

	prefix_copy(&key.prefix, prefix);
	return entries_find(&entries, &key);
}

static void install(const struct prefix *prefix)
{
	const struct entry *entry = entry_find(prefix);

	if (!entry)
		overlay_claim(overlay, prefix, CLAIM_NONE);
	else if (overlay_claim(overlay, prefix, entry->forwards ? CLAIM_ROUTE : CLAIM_IDLE))
		export_set(overlay->exporter, prefix, &entry->way, 1);
}

static struct export_hop way_of(const struct bgp_path_info *path, const struct hop *hop)
{
	struct export_hop way = { hop->way.via, hop->way.ifindex };
	mpls_label_t label = MPLS_LABEL_IMPLICIT_NULL;

	if (!latency_label_limit)
		return way;
	way = hop->way;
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
	struct entry *entry = entry_find(prefix);
	bool metric_changed;

	if (!entry) {
		entry = XCALLOC(MTYPE_ENTRY, sizeof(*entry));
		prefix_copy(&entry->prefix, prefix);
		entries_add(&entries, entry);
	}
	metric_changed = follow_path(entry, best);
	lsp_set(&entry->lsp, prefix, entry->forwards && latency_label_limit ? &entry->way : NULL);
	if (!best) {
		entries_del(&entries, entry);
		XFREE(MTYPE_ENTRY, entry);
	}
	if (metric_changed && (latency_settings.med || latency_settings.aigp))
		announce_again(prefix, SAFI_UNICAST);
	install(prefix);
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

	if (entry)
		*metric = entry->advertised;
	return entry;
}

void routes_count(Braid__LatencyCounts *counts)
{
	counts->prefixes = entries_count(&entries);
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
		XFREE(MTYPE_ENTRY, entry);
	entries_fini(&entries);
}
