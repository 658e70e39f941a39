// SPDX-License-Identifier: GPL-2.0-or-later
#include "zebra/export_private.h"

#include "lib/if.h"

#define ROUTES_PER_TURN 1000

/* The wait before a failed route is sent again doubles while failures go on. */
#define RETRY_FIRST (2 * SEC)
#define RETRY_LAST  (10 * MINUTE)

DEFINE_MTYPE_STATIC(BRAID, EXPORT, "Braid exporter");
DEFINE_MTYPE_STATIC(BRAID, EXPORT_ROUTE, "Braid exported route");
DEFINE_MTYPE_STATIC(BRAID, EXPORT_HOPS, "Braid exported next hops");

/* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): it takes a list's head for an item */
DECLARE_DLIST(export_queue, struct export_route, queued);

struct exporter *exporters;

static struct zclient *client;

/* Withdrawals from a table that an exporter has left go first: another may have taken it. */
static struct export_queue_head leaving = INIT_DLIST(leaving), changed = INIT_DLIST(changed);
static struct event *t_send, *t_retry;
static usec_t retry_wait = RETRY_FIRST, last_retry;

static bool is_connected(void)
{
	return client && client->sock >= 0;
}

bool export_hops_same(const struct export_hop *a, const struct export_hop *b, unsigned int count)
{
	for (; count--; a++, b++)
		if (!address_same(&a->via, &b->via) || a->ifindex != b->ifindex ||
		    a->weight != b->weight || a->on_link != b->on_link ||
		    a->label_count != b->label_count ||
		    memcmp(a->labels, b->labels, a->label_count * sizeof(*a->labels)) != 0)
			return false;
	return true;
}

void export_fill_nexthop(struct zapi_nexthop *out, const struct export_hop *hop)
{
	enum family family = address_family(&hop->via);

	if (hop->ifindex == EXPORT_THROW.ifindex) {
		*out = (struct zapi_nexthop){ .type = NEXTHOP_TYPE_BLACKHOLE,
					      .bh_type = BLACKHOLE_THROW };
		return;
	}
	*out = (struct zapi_nexthop){ .vrf_id = VRF_DEFAULT, .ifindex = hop->ifindex };
	out->weight = hop->weight;
	out->flags = (hop->weight ? ZAPI_NEXTHOP_FLAG_WEIGHT : 0) |
		     (hop->on_link ? ZAPI_NEXTHOP_FLAG_ONLINK : 0);
	if (!address_is_set(&hop->via))
		out->type = NEXTHOP_TYPE_IFINDEX;
	else if (family == IPV4)
		out->type = hop->ifindex ? NEXTHOP_TYPE_IPV4_IFINDEX : NEXTHOP_TYPE_IPV4;
	else
		out->type = hop->ifindex ? NEXTHOP_TYPE_IPV6_IFINDEX : NEXTHOP_TYPE_IPV6;
	memcpy(&out->gate, &hop->via.ip, family_size(family));
	if (!hop->label_count)
		return;
	out->flags |= ZAPI_NEXTHOP_FLAG_LABEL;
	out->label_type = ZEBRA_LSP_BGP;
	out->label_num = hop->label_count;
	memcpy(out->labels, hop->labels, sizeof(hop->labels));
}

static void send_route(bool add, const struct export_route *route, uint32_t table)
{
	static struct zapi_route api; /* too big to clear for each route */

	api.type = ZEBRA_ROUTE_BRAID;
	api.instance = client->instance;
	api.safi = SAFI_UNICAST;
	api.prefix = route->prefix;
	api.tableid = table;
	api.flags = 0;
	api.message = (table == RT_TABLE_MAIN ? 0 : ZAPI_MESSAGE_TABLEID) |
		      (add ? ZAPI_MESSAGE_NEXTHOP : 0);
	if (add && route->exporter->tag) {
		api.message |= ZAPI_MESSAGE_DISTANCE | ZAPI_MESSAGE_TAG;
		api.distance = route->exporter->distance;
		api.tag = route->exporter->tag;
	}
	api.nexthop_num = add ? route->hop_count : 0;
	for (unsigned int i = 0; i < api.nexthop_num; i++) {
		export_fill_nexthop(&api.nexthops[i], &route->hops[i]);
		next_hops_note(&route->hops[i]);
		if (!route->hops[i].ifindex)
			api.flags = ZEBRA_FLAG_ALLOW_RECURSION;
	}
	zclient_route_send(add ? ZEBRA_ROUTE_ADD : ZEBRA_ROUTE_DELETE, client, &api);
}

void export_withdraw_leftover(uint32_t table, const struct prefix *prefix)
{
	if (is_connected())
		send_route(false, &(struct export_route){ .prefix = *prefix }, table);
}

static void drop_export(struct exporter *exporter)
{
	struct exporter **link = &exporters;

	while (*link != exporter)
		link = &(*link)->next;
	*link = exporter->next;
	export_routes_fini(&exporter->routes);
	XFREE(MTYPE_EXPORT, exporter);
}

static void update_zebra(struct export_route *route)
{
	struct exporter *exporter = route->exporter;
	uint32_t table = route->hop_count ? exporter->table : 0;

	if (route->sent_table && route->sent_table != table)
		send_route(false, route, route->sent_table);
	if (table)
		send_route(true, route, table);
	route->sent_table = table;
	route->found = true;
	route->failed = false;
	if (route->hop_count && !exporter->resend)
		return;
	export_routes_del(&exporter->routes, route);
	exporter->count -= !!route->hop_count;
	XFREE(MTYPE_EXPORT_HOPS, route->hops);
	XFREE(MTYPE_EXPORT_ROUTE, route);
	if (exporter->freed && !export_routes_count(&exporter->routes))
		drop_export(exporter);
}

static void send_some(struct event *event);

static void send_soon(void)
{
	event_add_event(braid_loop, send_some, NULL, 0, &t_send);
}

/* Returns false if there was nothing to send. */
static bool send_one(void)
{
	struct export_route *route = export_queue_pop(&leaving);

	if (route) {
		send_route(false, route, route->sent_table);
		route->sent_table = 0;
		export_queue_add_tail(&changed, route);
	} else if ((route = export_queue_pop(&changed))) {
		update_zebra(route);
	}
	return route;
}

/* While the socket is full, the client's own writer calls send_soon() when it has caught up. */
static void send_some(struct event *event)
{
	for (int i = 0; i < ROUTES_PER_TURN; i++)
		if (!is_connected() || client->t_write || !send_one())
			return;
	send_soon();
}

void export_flush(void)
{
	while (is_connected() && send_one())
		continue;
}

void export_enqueue(struct export_route *route)
{
	if (!export_queue_anywhere(route))
		export_queue_add_tail(&changed, route);
	send_soon();
}

struct exporter *export_new(uint32_t table)
{
	struct exporter *exporter = XCALLOC(MTYPE_EXPORT, sizeof(*exporter));

	export_routes_init(&exporter->routes);
	exporter->table = table;
	exporter->next = exporters;
	exporters = exporter;
	return exporter;
}

struct exporter *export_new_stream(uint32_t table, void (*resend)(void))
{
	struct exporter *exporter = export_new(table);

	exporter->resend = resend;
	return exporter;
}

static void resend_streams(void)
{
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		if (exporter->resend && !exporter->freed)
			exporter->resend();
}

static void requeue_all(void)
{
	struct export_route *route;

	while (export_queue_pop(&leaving) || export_queue_pop(&changed))
		continue;
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		frr_each (export_routes, &exporter->routes, route) {
			bool leaves = route->sent_table && route->sent_table != exporter->table;

			export_queue_add_tail(leaves ? &leaving : &changed, route);
		}
	send_soon();
}

void export_move(struct exporter *exporter, uint32_t table)
{
	if (exporter->table == table)
		return;
	exporter->table = table;
	requeue_all();
}

void export_rank(struct exporter *exporter, uint8_t distance, route_tag_t tag)
{
	struct export_route *route;

	if (exporter->distance == distance && exporter->tag == tag)
		return;
	exporter->distance = distance;
	exporter->tag = tag;
	frr_each (export_routes, &exporter->routes, route)
		export_enqueue(route);
}

struct exporter *exporter_of_table(uint32_t table)
{
	struct exporter *exporter = exporters;

	while (exporter && exporter->table != table)
		exporter = exporter->next;
	return exporter;
}

void export_free(struct exporter *exporter)
{
	struct export_route *route;

	frr_each (export_routes, &exporter->routes, route)
		export_set(exporter, &route->prefix, NULL, 0);
	export_move(exporter, 0);
	exporter->freed = true;
	if (!export_routes_count(&exporter->routes))
		drop_export(exporter);
}

/* zebra resolves such a route only when it gets it. */
static bool is_recursive(const struct export_route *route)
{
	for (unsigned int i = 0; i < route->hop_count; i++)
		if (!route->hops[i].ifindex)
			return true;
	return false;
}

static struct export_route *find_route(struct exporter *exporter, const struct prefix *prefix)
{
	return export_routes_find(&exporter->routes, &(struct export_route){ .prefix = *prefix });
}

void export_set(struct exporter *exporter, const struct prefix *prefix,
		const struct export_hop *hops, unsigned int count)
{
	struct export_route *route = find_route(exporter, prefix);
	size_t size = count * sizeof(*hops);

	if (!route && (count || exporter->resend)) {
		route = XCALLOC(MTYPE_EXPORT_ROUTE, sizeof(*route));
		route->prefix = *prefix;
		route->exporter = exporter;
		export_routes_add(&exporter->routes, route);
		/* What a stream has forgotten, zebra may still have. */
		route->sent_table = exporter->resend ? exporter->table : 0;
		export_enqueue(route);
	}
	if (!route || (route->hop_count == count && export_hops_same(route->hops, hops, count) &&
		       !is_recursive(route)))
		return;

	exporter->count += !!count - !!route->hop_count;
	XFREE(MTYPE_EXPORT_HOPS, route->hops);
	if (count)
		route->hops = memcpy(XMALLOC(MTYPE_EXPORT_HOPS, size), hops, size);
	route->hop_count = count;
	export_enqueue(route);
}

void export_list(struct exporter *exporter, const struct prefix *prefix,
		 const struct export_hop *hops, unsigned int count)
{
	struct export_route *route = find_route(exporter, prefix);

	if (!route || route->hop_count != count || !export_hops_same(route->hops, hops, count))
		export_set(exporter, prefix, hops, count);
	route = route ?: find_route(exporter, prefix);
	if (route)
		route->listed = true;
}

void export_withdraw_unlisted(struct exporter *exporter)
{
	struct export_route *route;

	frr_each (export_routes, &exporter->routes, route) {
		if (!route->listed)
			export_set(exporter, &route->prefix, NULL, 0);
		route->listed = false;
	}
}

size_t export_backlog(void)
{
	return export_queue_count(&leaving) + export_queue_count(&changed);
}

size_t export_count(const struct exporter *exporter)
{
	return exporter->count;
}

void export_connected(void)
{
	zebra_route_notify_send(ZEBRA_ROUTE_NOTIFY_REQUEST, client, true);
	audit_start();
	requeue_all();
	resend_streams();
}

static void retry_failed(struct event *event)
{
	struct export_route *route;

	last_retry = clock_now();
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next) {
		if (!exporter->failed || exporter->freed)
			continue;
		exporter->failed = false;
		if (exporter->resend)
			exporter->resend();
		frr_each (export_routes, &exporter->routes, route)
			if (route->failed)
				export_enqueue(route);
	}
}

/* Sending a whole stream again is costly, so it waits longer. */
static void note_failure(struct exporter *exporter, const struct prefix *prefix)
{
	struct export_route *route = find_route(exporter, prefix);

	if (route)
		route->failed = true;
	exporter->failed = true;
	if (t_retry)
		return;
	retry_wait =
		clock_now() - last_retry < MINUTE ? MIN(2 * retry_wait, RETRY_LAST) : RETRY_FIRST;
	if (retry_wait == RETRY_FIRST)
		flog_warn(EC_BRAID_ROUTE,
			  "zebra did not install %pFX in table %u; it will be sent again", prefix,
			  exporter->table);
	timer_at(clock_now() + MAX(retry_wait, exporter->resend ? 30 * SEC : 0), retry_failed, NULL,
		 &t_retry);
}

int export_on_notice(ZAPI_CALLBACK_ARGS)
{
	enum zapi_route_notify_owner outcome;
	struct prefix prefix;
	uint32_t table;

	if (!zapi_route_notify_decode(zclient->ibuf, &prefix, &table, &outcome, NULL, NULL))
		return -1;
	if (outcome != ZAPI_ROUTE_FAIL_INSTALL)
		return 0;
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		if (exporter->table == table && (exporter->resend || find_route(exporter, &prefix)))
			note_failure(exporter, &prefix);
	return 0;
}

static bool uses_found_hop(const struct export_route *route)
{
	for (unsigned int i = 0; i < route->hop_count; i++)
		if (next_hop_was_found(&route->hops[i]))
			return true;
	return false;
}

/* The kernel drops a route with its link, and zebra does not bring it back. */
static int on_interface_up(struct interface *ifp)
{
	struct export_route *route;

	if (!if_is_operative(ifp) || !next_hops_find_on(ifp->ifindex))
		return 0;
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		frr_each (export_routes, &exporter->routes, route)
			if (uses_found_hop(route))
				export_enqueue(route);
	resend_streams();
	return 0;
}

void export_init(struct zclient *zclient)
{
	client = zclient;
	if (client) {
		client->zebra_buffer_write_ready = send_soon;
		netlink_privs = client->privs;
	}
	hook_register(if_real, on_interface_up);
	hook_register(if_up, on_interface_up);
}

void export_finish(void)
{
	struct export_route *route;

	audit_finish();
	next_hops_finish();
	netlink_finish();
	client = NULL;
	event_cancel(&t_send);
	event_cancel(&t_retry);
	while (export_queue_pop(&leaving) || export_queue_pop(&changed))
		continue;
	while (exporters) {
		while ((route = export_routes_pop(&exporters->routes))) {
			XFREE(MTYPE_EXPORT_HOPS, route->hops);
			XFREE(MTYPE_EXPORT_ROUTE, route);
		}
		drop_export(exporters);
	}
}
