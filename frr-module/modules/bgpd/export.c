// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/bgpd/export.h"

#include "bgpd/bgp_mpath.h"

#define ROUTES_PER_TURN 1000

DEFINE_MTYPE_STATIC(BRAID, EXPORT, "Braid exporter");
DEFINE_MTYPE_STATIC(BRAID, EXPORT_ROUTE, "Braid exported route");
DEFINE_MTYPE_STATIC(BRAID, EXPORT_HOPS, "Braid exported next hops");

PREDECL_HASH(routes);
PREDECL_DLIST(queue);

struct route {
	struct routes_item item;
	struct queue_item queued;
	struct prefix prefix;
	struct exporter *exporter;
	struct export_hop *hops;
	unsigned int hop_count; /* none: it goes once zebra has been told */
	uint32_t sent_table;	/* where zebra has it */
};

struct exporter {
	struct routes_head routes;
	uint32_t table;
	size_t count;
	void (*resend)(void); /* of a stream */
	bool freed;	      /* it goes with its last route */
	struct exporter *next;
};

static int compare_routes(const struct route *a, const struct route *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static uint32_t hash_route(const struct route *route)
{
	return prefix_hash_key(&route->prefix);
}

DECLARE_HASH(routes, struct route, item, compare_routes, hash_route);
/* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): it takes a list's head for an item */
DECLARE_DLIST(queue, struct route, queued);

static struct exporter *exporters;

/* Withdrawals from a table that an exporter has left go first: another may have taken it. */
static struct queue_head leaving = INIT_DLIST(leaving), changed = INIT_DLIST(changed);
static struct event *t_send;

bool export_hops_same(const struct export_hop *a, const struct export_hop *b, unsigned int count)
{
	for (; count--; a++, b++)
		if (!address_same(&a->via, &b->via) || a->ifindex != b->ifindex ||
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
	if (family == IPV4)
		out->type = hop->ifindex ? NEXTHOP_TYPE_IPV4_IFINDEX : NEXTHOP_TYPE_IPV4;
	else
		out->type = hop->ifindex ? NEXTHOP_TYPE_IPV6_IFINDEX : NEXTHOP_TYPE_IPV6;
	memcpy(&out->gate, &hop->via.ip, family_size(family));
	if (!hop->label_count)
		return;
	out->flags = ZAPI_NEXTHOP_FLAG_LABEL;
	out->label_type = ZEBRA_LSP_BGP;
	out->label_num = hop->label_count;
	memcpy(out->labels, hop->labels, sizeof(hop->labels));
}

static void send_route(bool add, const struct route *route, uint32_t table)
{
	static struct zapi_route api; /* too big to clear for each route */

	api.type = ZEBRA_ROUTE_BRAID;
	api.instance = BGPD_ZEBRA_INSTANCE;
	api.safi = SAFI_UNICAST;
	api.prefix = route->prefix;
	api.tableid = table;
	api.flags = 0;
	api.message = ZAPI_MESSAGE_TABLEID | (add ? ZAPI_MESSAGE_NEXTHOP : 0);
	api.nexthop_num = add ? route->hop_count : 0;
	for (unsigned int i = 0; i < api.nexthop_num; i++) {
		export_fill_nexthop(&api.nexthops[i], &route->hops[i]);
		if (!route->hops[i].ifindex)
			api.flags = ZEBRA_FLAG_ALLOW_RECURSION;
	}
	zclient_route_send(add ? ZEBRA_ROUTE_ADD : ZEBRA_ROUTE_DELETE, bgpd_zebra, &api);
}

static void drop_export(struct exporter *exporter)
{
	struct exporter **link = &exporters;

	while (*link != exporter)
		link = &(*link)->next;
	*link = exporter->next;
	routes_fini(&exporter->routes);
	XFREE(MTYPE_EXPORT, exporter);
}

static void update_zebra(struct route *route)
{
	struct exporter *exporter = route->exporter;
	uint32_t table = route->hop_count ? exporter->table : 0;

	if (route->sent_table && route->sent_table != table)
		send_route(false, route, route->sent_table);
	if (table)
		send_route(true, route, table);
	route->sent_table = table;
	if (route->hop_count && !exporter->resend)
		return;
	routes_del(&exporter->routes, route);
	exporter->count -= !!route->hop_count;
	XFREE(MTYPE_EXPORT_HOPS, route->hops);
	XFREE(MTYPE_EXPORT_ROUTE, route);
	if (exporter->freed && !routes_count(&exporter->routes))
		drop_export(exporter);
}

static void send_some(struct event *event);

static void send_soon(void)
{
	event_add_event(braid_loop, send_some, NULL, 0, &t_send);
}

/* While the socket is full, the client's own writer calls send_soon() when it has caught up. */
static void send_some(struct event *event)
{
	for (int i = 0; i < ROUTES_PER_TURN; i++) {
		struct route *route;

		if (!bgpd_zebra_is_connected() || bgpd_zebra->t_write)
			return;
		route = queue_pop(&leaving);
		if (route) {
			send_route(false, route, route->sent_table);
			route->sent_table = 0;
			queue_add_tail(&changed, route);
		} else if ((route = queue_pop(&changed))) {
			update_zebra(route);
		} else {
			return;
		}
	}
	send_soon();
}

static void enqueue(struct route *route)
{
	if (!queue_anywhere(route))
		queue_add_tail(&changed, route);
	send_soon();
}

struct exporter *export_new(uint32_t table)
{
	struct exporter *exporter = XCALLOC(MTYPE_EXPORT, sizeof(*exporter));

	routes_init(&exporter->routes);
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
	struct route *route;

	while (queue_pop(&leaving) || queue_pop(&changed))
		continue;
	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		frr_each (routes, &exporter->routes, route) {
			bool leaves = route->sent_table && route->sent_table != exporter->table;

			queue_add_tail(leaves ? &leaving : &changed, route);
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

void export_free(struct exporter *exporter)
{
	struct route *route;

	frr_each (routes, &exporter->routes, route)
		export_set(exporter, &route->prefix, NULL, 0);
	export_move(exporter, 0);
	exporter->freed = true;
	if (!routes_count(&exporter->routes))
		drop_export(exporter);
}

/* With any ifindex, true of a route that zebra resolves: it does so only when it gets the route. */
static bool may_use(const struct route *route, int ifindex)
{
	for (unsigned int i = 0; i < route->hop_count; i++)
		if (!route->hops[i].ifindex || route->hops[i].ifindex == ifindex)
			return true;
	return false;
}

void export_set(struct exporter *exporter, const struct prefix *prefix,
		const struct export_hop *hops, unsigned int count)
{
	struct route *route = routes_find(&exporter->routes, &(struct route){ .prefix = *prefix });
	size_t size = count * sizeof(*hops);

	if (!route && (count || exporter->resend)) {
		route = XCALLOC(MTYPE_EXPORT_ROUTE, sizeof(*route));
		route->prefix = *prefix;
		route->exporter = exporter;
		routes_add(&exporter->routes, route);
		/* What a stream has forgotten, zebra may still have. */
		route->sent_table = exporter->resend ? exporter->table : 0;
		enqueue(route);
	}
	if (!route || (route->hop_count == count && export_hops_same(route->hops, hops, count) &&
		       !may_use(route, 0)))
		return;

	exporter->count += !!count - !!route->hop_count;
	XFREE(MTYPE_EXPORT_HOPS, route->hops);
	if (count)
		route->hops = memcpy(XMALLOC(MTYPE_EXPORT_HOPS, size), hops, size);
	route->hop_count = count;
	enqueue(route);
}

static struct export_hop hop_of(const struct bgp_path_info *path, const struct prefix *prefix)
{
	const struct interface *session = path->peer->nexthop.ifp;
	const struct attr *attr = path->attr;
	struct export_hop hop = {};

	if (prefix->family == AF_INET && !BGP_ATTR_MP_NEXTHOP_LEN_IP6(attr))
		hop.via = address_from_bytes(IPV4, &attr->nexthop);
	else if (attr->mp_nexthop_len == BGP_ATTR_NHLEN_IPV6_GLOBAL_AND_LL &&
		 !CHECK_FLAG(attr->nh_flags, BGP_ATTR_NH_MP_PREFER_GLOBAL))
		hop.via = address_from_bytes(IPV6, &attr->mp_nexthop_local);
	else
		hop.via = address_from_bytes(IPV6, &attr->mp_nexthop_global);
	if (address_is_link_local(&hop.via) && session)
		hop.ifindex = session->ifindex;
	return hop;
}

unsigned int export_path_hops(const struct prefix *prefix, struct bgp_path_info *best,
			      struct export_hop *hops)
{
	unsigned int count = 0;

	for (struct bgp_path_info *path = best; path && count < EXPORT_HOPS_MAX;
	     path = bgp_path_info_mpath_next(path))
		if (path->peer != path->peer->bgp->peer_self)
			hops[count++] = hop_of(path, prefix);
	return count;
}

void export_set_path(struct exporter *exporter, const struct prefix *prefix,
		     struct bgp_path_info *best)
{
	struct export_hop hops[EXPORT_HOPS_MAX];

	export_set(exporter, prefix, hops, export_path_hops(prefix, best, hops));
}

size_t export_backlog(void)
{
	return queue_count(&leaving) + queue_count(&changed);
}

size_t export_count(const struct exporter *exporter)
{
	return exporter->count;
}

static int on_connected(void)
{
	requeue_all();
	resend_streams();
	return 0;
}

/* The kernel drops a route with its link, and zebra does not bring it back. */
static int on_interface_up(struct interface *ifp)
{
	struct route *route;

	for (struct exporter *exporter = exporters; exporter; exporter = exporter->next)
		frr_each (routes, &exporter->routes, route)
			if (may_use(route, ifp->ifindex))
				enqueue(route);
	resend_streams();
	return 0;
}

void export_init(void)
{
	if (bgpd_zebra)
		bgpd_zebra->zebra_buffer_write_ready = send_soon;
	hook_register(bgpd_zebra_connected, on_connected);
	hook_register(if_up, on_interface_up);
}

void export_finish(void)
{
	struct route *route;

	event_cancel(&t_send);
	while (queue_pop(&leaving) || queue_pop(&changed))
		continue;
	while (exporters) {
		while ((route = routes_pop(&exporters->routes))) {
			XFREE(MTYPE_EXPORT_HOPS, route->hops);
			XFREE(MTYPE_EXPORT_ROUTE, route);
		}
		drop_export(exporters);
	}
}
