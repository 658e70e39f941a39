// SPDX-License-Identifier: GPL-2.0-or-later
/* After any change to the family's paths or peers, a count finds the next hops that are in use. */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_nexthop.h"
#include "bgpd/bgp_nht.h"
#include "lib/jhash.h"

#define COUNT_GAP (50 * MSEC)

/* A big table is counted less often, to take at most about a tenth of the time. */
#define COUNT_REST 10

DEFINE_MTYPE_STATIC(BRAID, HOP, "Braid latency next hop");

static int compare_hops(const struct hop *a, const struct hop *b)
{
	return numcmp(a->scope, b->scope) ?: ipaddr_cmp(&a->address, &b->address);
}

static uint32_t hash_hop(const struct hop *hop)
{
	return jhash(&hop->address.ip, family_size(address_family(&hop->address)), hop->scope);
}

DECLARE_HASH(hops, struct hop, item, compare_hops, hash_hop);

static struct hops_head table = INIT_HASH(table);
static bool overflow, list_changed, any_changed;
static usec_t count_took;
static struct event *t_count;

static struct hop key_for(struct ipaddr address, int ifindex)
{
	if (IS_IPADDR_V6(&address) && IN6_IS_ADDR_V4MAPPED(&address.ipaddr_v6))
		address = address_from_bytes(IPV4, &address.ipaddr_v6.s6_addr[12]);
	return (struct hop){ .address = address,
			     .scope = address_is_link_local(&address) ? ifindex : 0 };
}

static int session_interface(const struct peer *peer)
{
	return peer->nexthop.ifp ? peer->nexthop.ifp->ifindex : 0;
}

static struct hop key_of_peer(const struct peer *peer)
{
	const union sockunion *far = &peer->connection->su;

	return key_for(address_from_bytes(af_family(far->sa.sa_family), sockunion_get_addr(far)),
		       session_interface(peer));
}

/* Of two IPv6 next hops, the global one is measured, unless the session does without it. */
static struct hop key_of_path(const struct bgp_path_info *path)
{
	const struct prefix *prefix = bgp_dest_get_prefix(path->net);
	const union sockunion *far = &path->peer->connection->su;
	const struct attr *attr = path->attr;
	const struct in6_addr *six = &attr->mp_nexthop_global;

	if (path_is_local(path))
		return key_for(address_from_bytes(af_family(prefix->family), &prefix->u), 0);
	if (!BGP_ATTR_MP_NEXTHOP_LEN_IP6(attr))
		return key_for(address_from_bytes(IPV4, &attr->nexthop), 0);
	if (attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV6_GLOBAL_AND_LL &&
	    (IN6_IS_ADDR_UNSPECIFIED(six) || IN6_IS_ADDR_V4MAPPED(six) ||
	     (far->sa.sa_family == AF_INET6 && IN6_IS_ADDR_LINKLOCAL(&far->sin6.sin6_addr))))
		six = &attr->mp_nexthop_local;
	return key_for(address_from_bytes(IPV6, six), session_interface(path->peer));
}

struct hop *hop_of_path(const struct bgp_path_info *path)
{
	struct hop key;

	if (path_is_local(path) && !path_is_to_neighbour(path))
		return NULL;
	key = key_of_path(path);
	return hops_find(&table, &key);
}

struct ipaddr path_next_hop(const struct bgp_path_info *path, int *scope)
{
	struct hop key = key_of_path(path);

	*scope = key.scope;
	return key.address;
}

struct hop **hops_list(void)
{
	struct hop **list = NULL, *hop;

	frr_each (hops, &table, hop)
		darr_push(list, hop);
	return list;
}

bool hops_overflow(void)
{
	return overflow;
}

static void note_change(struct hop *hop)
{
	hop->changed = any_changed = true;
}

static void track(const struct hop *hop, int command)
{
	struct prefix host =
		address_prefix(&hop->address, 8 * family_size(address_family(&hop->address)));

	if (!hop->scope && bgpd_zebra_is_connected())
		zclient_send_rnh(bgpd_zebra, command, &host, SAFI_UNICAST, false, false,
				 VRF_DEFAULT);
}

static struct hop *hop_new(const struct hop *key)
{
	struct hop *hop = XCALLOC(MTYPE_HOP, sizeof(*hop));

	*hop = (struct hop){ .address = key->address,
			     .scope = key->scope,
			     .link.metric = METRIC_UNKNOWN };
	if (hop->scope) {
		hop->link.way = (struct export_hop){ hop->address, hop->scope };
		hop->link.connected = true;
		darr_push(hop->links, hop->link);
	}
	hops_add(&table, hop);
	track(hop, ZEBRA_NEXTHOP_REGISTER);
	list_changed = true;
	return hop;
}

static void hop_free(struct hop *hop)
{
	darr_free(hop->links);
	XFREE(MTYPE_HOP, hop);
}

static void count_hop(const struct hop *key, const struct peer *peer, bool neighbour)
{
	const union sockunion *near = peer->connection->su_local;
	struct hop *hop = hops_find(&table, key);
	struct ipaddr source = {};

	if (!hop && hops_count(&table) == TARGETS_MAX) {
		overflow = true;
		return;
	}
	hop = hop ?: hop_new(key);
	hop->counted_as_neighbour |= neighbour;
	if (hop->counted)
		return;
	hop->counted = true;
	if (near && near->sa.sa_family == ipaddr_family(&hop->address))
		source =
			address_from_bytes(address_family(&hop->address), sockunion_get_addr(near));
	list_changed |= !address_same(&source, &hop->source);
	hop->source = source;
}

static void count_path(const struct bgp_path_info *path)
{
	struct hop key, sender;

	if (path_is_local(path) || !CHECK_FLAG(path->flags, BGP_PATH_VALID) ||
	    CHECK_FLAG(path->flags, BGP_PATH_REMOVED) ||
	    (!peer_established(path->peer->connection) && !CHECK_FLAG(path->flags, BGP_PATH_STALE)))
		return;
	key = key_of_path(path);
	sender = key_of_peer(path->peer);
	count_hop(&key, path->peer,
		  !compare_hops(&key, &sender) ||
			  (path->peer->sort == BGP_PEER_IBGP && attr_says_capable(path->attr)));
}

static void count_accepted(struct bgp *bgp, enum family family)
{
	metric_t metric;

	for (struct bgp_dest *dest = bgp_table_top(bgp->rib[family_afi(family)][SAFI_UNICAST]);
	     dest; dest = bgp_route_next(dest))
		for (struct bgp_path_info *path = dest->info; path; path = path->next)
			if (accepted_metric(path, &metric)) {
				struct hop key = key_of_path(path);

				count_hop(&key, path->peer, false);
			}
}

/* An internal peer may be a reflector, so it is measured only once it is a next hop. */
static void count_family(struct bgp *bgp, enum family family)
{
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer)) {
		if (peer_has_family(peer, family) && peer->sort != BGP_PEER_IBGP) {
			struct hop key = key_of_peer(peer);

			count_hop(&key, peer, true);
		}
	}
	for (struct bgp_dest *dest = bgp_table_top(bgp->rib[family_afi(family)][SAFI_PERFORMANCE]);
	     dest; dest = bgp_route_next(dest))
		for (struct bgp_path_info *path = dest->info; path; path = path->next)
			count_path(path);
	if (latency_settings.accept_med || latency_settings.accept_aigp)
		count_accepted(bgp, family);
}

static void count(struct event *event)
{
	struct bgp *bgp = latency_settings.table ? latency_bgp() : NULL;
	bool overflowed = overflow, dropped = false;
	usec_t began = clock_now();
	struct hop *hop;

	overflow = false;
	frr_each (hops, &table, hop)
		hop->counted = hop->counted_as_neighbour = false;
	each_family (family)
		if (bgp)
			count_family(bgp, family);
	frr_each_safe (hops, &table, hop) {
		list_changed |= hop->neighbour != hop->counted_as_neighbour;
		hop->neighbour = hop->counted_as_neighbour;
		if (hop->counted)
			continue;
		origin_forget(hop);
		track(hop, ZEBRA_NEXTHOP_UNREGISTER);
		hops_del(&table, hop);
		hop_free(hop);
		dropped = true;
	}
	count_took = clock_now() - began;

	if (dropped && !latency_settings.table)
		hops_reprice(true);
	if (dropped && overflow)
		hops_count_soon();
	if (list_changed || dropped || overflow != overflowed)
		latency_send_targets();
	list_changed = false;
}

void hops_count_soon(void)
{
	if (!t_count)
		timer_at(clock_now() + COUNT_GAP + COUNT_REST * count_took, count, NULL, &t_count);
}

void hops_set_figures(const Braid__LatencyReport *report)
{
	struct hop *each;

	for (size_t i = 0; i < report->n_figures; i++) {
		const Braid__LatencyFigure *figure = report->figures[i];
		struct hop key =
			key_for(message_read_address(figure->address), (int)figure->ifindex);
		struct hop *hop = hops_find(&table, &key);
		struct link *link;

		if (!hop)
			continue;
		darr_foreach_p (hop->links, link) {
			if (link_id(link) != figure->way)
				continue;
			link->metric = figure->metric;
			link->silent = figure->silent;
			link->adjacent = figure->adjacent;
		}
	}
	frr_each (hops, &table, each)
		if (links_choose(each))
			note_change(each);
}

static void reprice_prefix(struct bgp *bgp, afi_t afi, struct bgp_dest *dest, bool all)
{
	struct bgp_path_info *next;

	/* bgp_process() moves the path to the front. */
	for (struct bgp_path_info *path = dest->info; path; path = next) {
		const struct hop *hop = all ? NULL : hop_of_path(path);

		next = path->next;
		if (!all && !(hop && hop->changed))
			continue;
		SET_FLAG(path->flags, BGP_PATH_IGP_CHANGED);
		bgp_process(bgp, dest, path, afi, SAFI_PERFORMANCE);
	}
}

void hops_reprice(bool all)
{
	struct bgp *bgp = latency_bgp();
	struct hop *hop;

	for (afi_t afi = AFI_IP; bgp && (all || any_changed) && afi <= AFI_IP6; afi++)
		for (struct bgp_dest *dest = bgp_table_top(bgp->rib[afi][SAFI_PERFORMANCE]); dest;
		     dest = bgp_route_next(dest))
			reprice_prefix(bgp, afi, dest, all);
	frr_each (hops, &table, hop)
		hop->changed = false;
	if (all || any_changed)
		accepted_review_all();
	any_changed = false;
}

void hops_reprice_prefix(const struct prefix *prefix)
{
	afi_t afi = family2afi(prefix->family);
	struct bgp *bgp = latency_bgp();
	struct bgp_dest *dest =
		bgp ? bgp_node_lookup(bgp->rib[afi][SAFI_PERFORMANCE], prefix) : NULL;

	if (!dest)
		return;
	reprice_prefix(bgp, afi, dest, true);
	bgp_dest_unlock_node(dest);
}

static int on_zebra_message(int command, struct stream *message)
{
	static struct zapi_route route; /* too big for the stack */
	struct hop key, *hop;
	struct prefix host;
	bool was_measured;

	if (command != ZEBRA_NEXTHOP_UPDATE || !zapi_nexthop_update_decode(message, &host, &route))
		return 0;
	key = key_for(address_from_bytes(af_family(host.family), &host.u), 0);
	hop = hops_find(&table, &key);
	if (!hop)
		return 0;

	if (links_read(hop, &route)) {
		list_changed = true;
		hops_count_soon();
	}
	was_measured = hop->link.metric != METRIC_UNKNOWN;
	links_choose(hop);
	if (was_measured) {
		note_change(hop);
		hops_reprice(false);
	}
	return 0;
}

static int on_zebra_connected(void)
{
	struct hop *hop;

	frr_each (hops, &table, hop)
		track(hop, ZEBRA_NEXTHOP_REGISTER);
	return 0;
}

static int on_update(struct bgp *bgp, afi_t afi, safi_t safi, struct bgp_dest *dest,
		     struct peer *peer, bool withdraw)
{
	if (safi == SAFI_PERFORMANCE && latency_settings.table)
		hops_count_soon();
	return 0;
}

static int on_validity(struct bgp *bgp, struct bgp_path_info *path, bool valid)
{
	if (bgp_dest_table(path->net)->safi == SAFI_PERFORMANCE && latency_settings.table)
		hops_count_soon();
	return 0;
}

void hops_start(void)
{
	hook_register(bgp_process, on_update);
	hook_register(bgp_nht_path_update, on_validity);
	hook_register(bgpd_zebra_connected, on_zebra_connected);
	hook_register(bgpd_zebra_message, on_zebra_message);
}

void hops_finish(void)
{
	struct hop *hop;

	event_cancel(&t_count);
	while ((hop = hops_pop(&table)))
		hop_free(hop);
	hops_fini(&table);
}
