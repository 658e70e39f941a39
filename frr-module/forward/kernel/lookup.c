// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/lookup.h"

#include <linux/rtnetlink.h>

#include "common/netlink.h"
#include "forward/kernel/state.h"
#include "forward/plan/steering.h"

struct answer {
	enum family family;
	int error;
	uint32_t table;
	uint8_t type, length;
	int ifindex;
	struct ipaddr via;
};

static bool read_answer(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *found[RTA_MAX + 1];
	struct answer *answer = arg;

	netlink_attributes(message, sizeof(*info), found, RTA_MAX);
	answer->table = netlink_u32(found[RTA_TABLE], info->rtm_table);
	answer->type = info->rtm_type;
	answer->length = info->rtm_dst_len;
	answer->ifindex = (int)netlink_u32(found[RTA_OIF], 0);
	answer->via = netlink_next_hop(found, answer->family);
	return true;
}

/* With RTM_F_FIB_MATCH the kernel tells the route; without, the next hop for this packet. */
static struct answer ask_kernel(const struct packet *packet, unsigned int flags)
{
	struct answer answer = { address_family(&packet->destination) };
	size_t size = family_size(answer.family);
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start(&room, RTM_GETROUTE, 0, sizeof(struct rtmsg));
	struct rtmsg *info = mnl_nlmsg_get_payload(request);

	info->rtm_family = family_af(answer.family);
	info->rtm_flags = flags | (answer.family == IPV4 ? RTM_F_LOOKUP_TABLE : 0);
	info->rtm_tos = packet->dscp << 2;
	info->rtm_dst_len = size * 8;
	mnl_attr_put(request, RTA_DST, size, &packet->destination.ip);
	if (address_is_set(&packet->source)) {
		info->rtm_src_len = size * 8;
		mnl_attr_put(request, RTA_SRC, size, &packet->source.ip);
	}
	if (strcmp(packet->in, "lo") != 0)
		mnl_attr_put_u32(request, RTA_IIF,
				 kernel_link(kernel_state_get(), packet->in)->ifindex);
	mnl_attr_put_u32(request, RTA_MARK, packet->mark);
	if (packet->protocol)
		mnl_attr_put_u8(request, RTA_IP_PROTO, packet->protocol);
	mnl_attr_put_u16(request, RTA_SPORT, htons(packet->source_port));
	mnl_attr_put_u16(request, RTA_DPORT, htons(packet->destination_port));

	answer.error = netlink_ask(NETLINK_ROUTE, request, read_answer, &answer);
	return answer;
}

/* A packet is taken to come in where replies to it would go out. */
static void guess_input(struct packet *packet)
{
	struct packet reverse = { .destination = packet->source, .in = "lo" };
	struct answer answer;

	strlcpy(packet->in, "lo", sizeof(packet->in));
	if (!address_is_set(&packet->source))
		return;
	answer = ask_kernel(&reverse, 0);
	if (!answer.error && answer.type != RTN_LOCAL)
		strlcpy(packet->in, kernel_link_by_index(kernel_state_get(), answer.ifindex)->name,
			sizeof(packet->in));
}

static bool gave_answer(const struct rib *rib, const struct answer *route)
{
	if (route->error)
		return rib->action == RIB_STOP || rib->refuse;
	return rib->table == route->table && (route->length || rib->action == RIB_LOOK_UP);
}

/* Where a tag leads to an exit, the answer is put down to the RIB that gave the tag. */
static const struct rib *find_rib(const struct plan *plan, const struct packet *packet,
				  const struct rib *steering, const struct answer *route,
				  struct json_object *passed)
{
	const struct rib *rib;

	if (!route->error && route->table == RT_TABLE_LOCAL)
		return NULL;
	darr_foreach_p (plan->ribs, rib) {
		bool in_class = rib->kind == RIB_POLICY && !policy_decides(rib) &&
				rib->family == route->family &&
				class_matches(&rib->policy.class, packet);

		if (!rib_matches(rib, packet) && !in_class)
			continue;
		if (gave_answer(rib, route))
			return steering && rib->band == BAND_PINNED ? steering : rib;
		if (!rib->hidden && rib->action != RIB_SKIP)
			json_array_string_add(passed, rib->name);
	}
	return NULL;
}

static void explain(const struct rib *rib, const struct answer *route, struct json_object *json)
{
	if (rib && route->error)
		json_object_string_addf(json, "reason", "%s refuses it: it has no usable gateway",
					rib->name);
	else if (route->error)
		json_object_string_addf(json, "reason", "the kernel will not route it: %s",
					safe_strerror(route->error));
	else if (rib)
		json_object_string_addf(
			json, "reason",
			"%s is the first RIB that matches the packet and has a route", rib->name);
	else if (route->type == RTN_LOCAL)
		json_object_string_add(json, "reason", "the address is this router's own");
	else
		json_object_string_addf(json, "reason",
					"a rule that is not braid's leads to table %u",
					route->table);
}

static void describe_hop(const struct plan *plan, const struct answer *hop,
			 struct json_object *json)
{
	const struct exit *exit;

	json_object_string_add(json, "interface",
			       kernel_link_by_index(kernel_state_get(), hop->ifindex)->name);
	if (address_is_set(&hop->via))
		json_object_string_addf(json, "nextHop", "%pIA", &hop->via);
	darr_foreach_p (plan->exits, exit)
		if (exit->family == hop->family && exit->ifindex == hop->ifindex &&
		    (!address_is_set(&exit->via) || address_same(&exit->via, &hop->via)))
			json_object_string_add(json, "gateway", exit->name);
}

/* Tags the packet as nftables would. Returns the RIB that the tag stands for, if there is one. */
static const struct rib *tag_packet(const struct plan *plan, struct packet *packet)
{
	int in = kernel_link(kernel_state_get(), packet->in)->ifindex;
	unsigned int path = plan->marker ? plan->marker->type->tag_of(plan->marker, packet, in) : 0;
	struct steering steering = path ? (struct steering){ path } : steering_of(plan, packet);

	if (steering.tag)
		packet->mark = (packet->mark & ~layout_mark(&plan->layout, TAG_ALL)) |
			       layout_mark(&plan->layout, steering.tag);
	return steering.rib;
}

void lookup_describe(const struct plan *plan, struct packet packet, struct json_object *json)
{
	struct answer route, hop;
	const struct rib *rib, *steering;
	struct prefix prefix;

	if (!packet.in[0])
		guess_input(&packet);
	steering = tag_packet(plan, &packet);
	route = ask_kernel(&packet, RTM_F_FIB_MATCH);
	hop = ask_kernel(&packet, 0);

	json_object_string_addf(json, "destination", "%pIA", &packet.destination);
	json_object_boolean_add(json, "reachable", !route.error);
	rib = find_rib(plan, &packet, steering, &route, json_add_array(json, "passedOver"));
	if (rib)
		json_object_string_add(json, "rib", rib->name);
	explain(rib, &route, json);
	if (route.error)
		return;

	prefix = address_prefix(&packet.destination, route.length);
	json_object_int_add(json, "table", route.table);
	json_object_string_addf(json, "route", "%pFX", &prefix);
	if (!hop.error)
		describe_hop(plan, &hop, json);
}
