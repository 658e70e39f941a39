// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/zebra_routes.h"

#include "common/netlink.h"
#include "forward/forward.h"
#include "zebra/barrier.h"
#include "zebra/client.h"
#include "zebra/export.h"

#define WEIGHT_SCALE  1000000
#define ROUTE_TAG     6603
#define DISTANCE_LAST 254

/* The first has the barrier. */
#define PREFIX_TABLES (TABLE_PREFIX_ROUTES_END - TABLE_PREFIX_ROUTES)

static struct exporter *defaults, *prefixes[PREFIX_TABLES];
static bool fresh_connection;

static struct prefix default_prefix(enum family family)
{
	return (struct prefix){ .family = family_af(family) };
}

/* On-link: providers hand out /32 addresses, and two boxes may use one subnet. */
static void list_default(const struct plan *plan, const struct rib *rib)
{
	struct prefix prefix = default_prefix(rib->family);
	struct export_hop hops[PATHS_MAX];

	for (unsigned int i = 0; i < rib->hop_count; i++) {
		const struct next_hop *hop = &rib->hops[i];

		hops[i] = (struct export_hop){
			.via = hop->via,
			.ifindex = hop->ifindex,
			.weight = MAX((uint32_t)(hop->share * WEIGHT_SCALE), 1U),
			.on_link = address_is_set(&hop->via) && !address_is_link_local(&hop->via),
		};
	}

	/* The copy must not displace a default that the operator ranks higher. */
	export_rank(defaults,
		    band_precedes(&plan->layout, BAND_MAIN_DEFAULT, rib->band) ? DISTANCE_LAST : 0,
		    ROUTE_TAG);
	export_list(defaults, &prefix, hops, rib->hop_count);
}

static void list_prefix_route(const struct plan *plan, const struct prefix_route *route)
{
	unsigned int count = MIN(route->hop_count, zebra_path_limit());
	struct export_hop hops[ROUTE_HOPS_MAX] = { EXPORT_THROW };

	for (unsigned int i = 0; i < count; i++)
		hops[i] = (struct export_hop){ route->hops[i] };
	export_list(prefixes[route->table - plan->layout.first_table - TABLE_PREFIX_ROUTES],
		    &route->prefix, hops, MAX(count, 1U));
}

/*
 * zebra's own sweep goes by whole seconds, and spares what came in the second of a crash. The first
 * release also gave zebra the defaults of all its tables.
 */
static void withdraw_leftovers(const struct plan *plan, const bool advertised[FAMILIES])
{
	each_family (family) {
		struct prefix prefix = default_prefix(family);

		if (!advertised[family])
			export_withdraw_leftover(RT_TABLE_MAIN, &prefix);
		for (unsigned int offset = 0;
		     plan->layout.first_table && offset < TABLE_PREFIX_ROUTES; offset++)
			export_withdraw_leftover(plan->layout.first_table + offset, &prefix);
	}
	for (unsigned int i = 0; i < PREFIX_TABLES; i++)
		export_audit(prefixes[i]);
	zebra_routes_complete();
}

/* New routes go in before old ones go out, so no packet finds a gap, and the barrier comes last. */
void zebra_routes_apply(const struct plan *plan)
{
	struct prefix barrier = barrier_prefix(plan->barrier);
	uint32_t first = plan->layout.first_table;
	const struct prefix_route *route;
	bool advertised[FAMILIES] = {};
	const struct rib *rib;

	defaults = defaults ?: export_new(RT_TABLE_MAIN);
	darr_foreach_p (plan->ribs, rib) {
		if (!rib->advertise || !rib->hop_count)
			continue;
		list_default(plan, rib);
		advertised[rib->family] = true;
	}
	export_withdraw_unlisted(defaults);

	for (unsigned int i = 0; i < PREFIX_TABLES; i++) {
		prefixes[i] = prefixes[i] ?: export_new(0);
		export_move(prefixes[i], first ? first + TABLE_PREFIX_ROUTES + i : 0);
	}
	darr_foreach_p (plan->prefix_routes, route)
		list_prefix_route(plan, route);
	for (unsigned int i = 1; i < PREFIX_TABLES; i++)
		export_withdraw_unlisted(prefixes[i]);
	export_flush();
	if (plan->barrier)
		export_list(prefixes[0], &barrier, &EXPORT_THROW, 1);
	export_withdraw_unlisted(prefixes[0]);
	export_flush();

	if (fresh_connection && zebra_is_connected())
		withdraw_leftovers(plan, advertised);
	fresh_connection = false;
}

static bool read_prefix(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct prefix **found = arg, *prefix = darr_appendz(*found);
	const struct nlattr *attributes[RTA_MAX + 1];

	netlink_attributes(message, sizeof(*info), attributes, RTA_MAX);
	*prefix = (struct prefix){ .family = info->rtm_family, .prefixlen = info->rtm_dst_len };
	netlink_copy(attributes[RTA_DST], prefix->u.val, family_size(af_family(info->rtm_family)));
	return true;
}

/* A dynamic array. */
static struct prefix *prefixes_in_kernel(enum family family, uint32_t table)
{
	struct netlink_request room;
	struct prefix *found = NULL;

	netlink_ask(
		NETLINK_ROUTE,
		netlink_start_route(&room, RTM_GETROUTE, NLM_F_DUMP, family, table, RTPROT_BRAID),
		read_prefix, &found);
	return found;
}

struct barriers zebra_routes_barriers(uint32_t table, uint32_t barrier)
{
	struct prefix wanted = barrier_prefix(barrier), *present = prefixes_in_kernel(IPV4, table),
		      *prefix;
	struct barriers found = { darr_len(present) };

	darr_foreach_p (present, prefix)
		found.this_one |= prefix_same(prefix, &wanted);
	darr_free(present);
	return found;
}

static void delete_from_kernel(uint32_t table, const struct prefix *prefix)
{
	enum family family = af_family(prefix->family);
	struct netlink_request room;
	struct nlmsghdr *request =
		netlink_start_route(&room, RTM_DELROUTE, 0, family, table, RTPROT_BRAID);

	((struct rtmsg *)mnl_nlmsg_get_payload(request))->rtm_dst_len = prefix->prefixlen;
	mnl_attr_put(request, RTA_DST, family_size(family), prefix->u.val);
	netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

void zebra_routes_purge(uint32_t first_table)
{
	each_family (family) {
		struct prefix any = default_prefix(family), *present, *prefix;

		if (first_table)
			delete_from_kernel(RT_TABLE_MAIN, &any);
		for (uint32_t offset = 0; first_table && offset < TABLE_PREFIX_ROUTES_END;
		     offset++) {
			present = prefixes_in_kernel(family, first_table + offset);
			darr_foreach_p (present, prefix)
				if (offset >= TABLE_PREFIX_ROUTES || !prefix->prefixlen)
					delete_from_kernel(first_table + offset, prefix);
			darr_free(present);
		}
	}
}

static int on_zebra(bool fresh)
{
	fresh_connection |= fresh;
	forward_changed();
	return 0;
}

void zebra_routes_init(void)
{
	hook_register(zebra_changed, on_zebra);
}
