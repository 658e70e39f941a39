// SPDX-License-Identifier: GPL-2.0-or-later
/* The records in which this router advertises its gateways, their status and their usage. */

#include "mesh/mesh.h"

#include "lib/command.h"

#include "gateway/usage_store.h"

/* A count is published once it has grown by 1/COUNT_PART of its quota, or after COUNT_INTERVAL. */
#define COUNT_PART     2000
#define COUNT_INTERVAL (5 * SEC)

/* Messages point to each other, so those of one record are kept in a list and freed together. */
struct arena {
	void **blocks;
};

static void *arena_block(struct arena *arena, size_t size)
{
	darr_push(arena->blocks, XCALLOC(MTYPE_TMP, size ?: 1));
	return arena->blocks[darr_lasti(arena->blocks)];
}

static void *arena_message(struct arena *arena, const ProtobufCMessageDescriptor *type)
{
	void *message = arena_block(arena, type->sizeof_message);

	protobuf_c_message_init(type, message);
	return message;
}

/* Appends a new message to a repeated field that has room for it. */
#define APPEND(arena, parent, field, type)                                                         \
	((parent)->field[(parent)->n_##field++] =                                                  \
		 arena_message(arena, &braid__##type##__descriptor))

#define RESERVE(arena, parent, field, count)                                                       \
	((parent)->field = arena_block(arena, (count) * sizeof(void *)))

/* Publishes the message, unless it is NULL, and frees the arena. */
static void publish(Braid__Kind kind, const ProtobufCMessage *message, struct arena *arena)
{
	void **block;

	if (message)
		node_publish(&mesh.member.node, kind, message);
	darr_foreach_p (arena->blocks, block)
		XFREE(MTYPE_TMP, *block);
	darr_free(arena->blocks);
}

bool mesh_advertises(const struct gateway *gateway)
{
	return !gateway->imported && gateway->paths[IPV4].uplink.wanted;
}

static double value_of_link_to(const struct uplink *uplink)
{
	const struct kernel_link *link = kernel_link_by_index(kernel_state_get(), uplink->ifindex);
	struct port port;

	/* On a bridge, the gateway is assumed to be behind a port where no router was seen. */
	if (mesh_interface(uplink->ifindex))
		return member_link_value(&mesh.member, uplink->ifindex, true)
			       ?: member_link_value(&mesh.member, uplink->ifindex, false);
	port = port_measure(link);
	return link_value(port.hosts ?: 1, port.kbps, port.medium);
}

/*
 * HTTP checks and named targets are left out. An advert has room only for addresses, and others run
 * the checks only while there is no scanner.
 */
static void add_checks(struct arena *arena, Braid__Advert *advert,
		       const struct gateway_config *config)
{
	struct probe_target *target;

	RESERVE(arena, advert, checks, darr_len(config->checks));
	darr_foreach_p (config->checks, target) {
		Braid__Check *check;

		if (target->kind == PROBE_HTTP || target_is_named(target) ||
		    !check_is_for(target, IPV4))
			continue;
		check = APPEND(arena, advert, checks, check);
		check->kind = target->kind;
		check->address = ntohl(target->address.ipaddr_v4.s_addr);
		check->port = target->port;
		check->name = strlen(target->text) < 64 ? target->text : (char *)".";
	}
	advert->quorum = config->quorum;
}

static void fill_advert(struct arena *arena, Braid__Advert *advert, struct gateway *gateway)
{
	const struct uplink *uplink = &gateway->paths[IPV4].uplink;

	advert->name = gateway->config.name;
	advert->address = ntohl(uplink->via.ipaddr_v4.s_addr);
	advert->on_mesh = mesh_interface(uplink->ifindex) != NULL;
	advert->usable = !uplink->fault;
	advert->link_value = value_of_link_to(uplink);
	advert->tier = gateway->config.tier;
	advert->masquerade = gateway->config.masquerade;
	add_checks(arena, advert, &gateway->config);

	RESERVE(arena, advert, quotas, QUOTA_DIRECTIONS);
	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++) {
		const struct quota_config *config = &gateway->config.quotas[direction];
		Braid__Quota *quota;

		if (!config->limit)
			continue;
		quota = APPEND(arena, advert, quotas, quota);
		quota->direction = direction;
		quota->limit = config->limit;
		quota->period = config->period;
		quota->reset_day = config->reset_day;
	}
}

static void publish_interfaces(void)
{
	Braid__Interfaces message = BRAID__INTERFACES__INIT;
	struct arena arena = {};
	struct port *port;

	message.address = ntohl(mesh.address.s_addr);
	message.routed = darr_len(mesh.interfaces) > 1;
	message.hostname = (char *)(cmd_hostname_get() ?: "");
	RESERVE(&arena, &message, ports, darr_len(mesh.member.ports));
	darr_foreach_p (mesh.member.ports, port) {
		Braid__Port *entry = APPEND(&arena, &message, ports, port);

		entry->name = port->name;
		entry->value = member_port_value(&mesh.member, port);
	}
	RESERVE(&arena, &message, gateways, darr_len(gateways));
	each_gateway (gateway)
		if (mesh_advertises(gateway))
			fill_advert(&arena, APPEND(&arena, &message, gateways, advert), gateway);
	publish(BRAID__KIND__IFLS, &message.base, &arena);
}

static void publish_results(void)
{
	Braid__Results message = BRAID__RESULTS__INIT;
	struct arena arena = {};

	RESERVE(&arena, &message, results, darr_len(gateways));
	each_gateway (gateway) {
		const struct path *path = &gateway->paths[IPV4];
		Braid__Result *result;

		if (!mesh_advertises(gateway) || path->remote_status.valid ||
		    !member_scans(&mesh.member, gateway->config.name))
			continue;
		result = APPEND(&arena, &message, results, result);
		result->gateway = gateway->config.name;
		result->state = path->status.state;
		result->rank = path->status.rank;
		result->evict = path->status.evict;
		result->spare_tcp = path->status.spare_tcp;
		result->suspect = path->status.suspect;
		result->testing = gateway->under_test;
		result->cost = gateway_own_cost(gateway);
		result->reason = arena_block(&arena, REASON_SIZE);
		path_reason(path, result->reason);
	}
	publish(BRAID__KIND__GWRS, &message.base, &arena);
}

/* Whether a count is new, or has moved far enough from what was last published. */
static bool is_news(const Braid__Count *count, uint64_t limit)
{
	const Braid__Counts *published = record_body(mesh.member.node.own[BRAID__KIND__GWCT]);

	for (size_t i = 0; published && i < published->n_counts; i++) {
		const Braid__Count *old = published->counts[i];

		if (old->stream == count->stream && old->direction == count->direction &&
		    old->start == count->start)
			return count->bytes - old->bytes >= MAX(limit / COUNT_PART, 1U);
	}
	return true;
}

static void publish_counts(void)
{
	static usec_t last_published;
	Braid__Counts message = BRAID__COUNTS__INIT;
	bool news = clock_now() - last_published >= COUNT_INTERVAL;
	struct arena arena = {};

	RESERVE(&arena, &message, counts, darr_len(gateways) * QUOTA_DIRECTIONS);
	each_gateway (gateway) {
		for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS;
		     direction++) {
			const struct usage *usage = &gateway->account->usage[direction];
			Braid__Count *count;

			if (!gateway->config.quotas[direction].limit || !usage->seen ||
			    !usage_bytes(usage))
				continue;
			count = APPEND(&arena, &message, counts, count);
			count->gateway = gateway->config.name;
			count->direction = direction;
			count->stream = gateway->account->stream;
			count->start = usage->seen;
			count->bytes = usage_bytes(usage);
			news |= is_news(count, gateway->config.quotas[direction].limit);
		}
	}
	news &= message.n_counts > 0;
	if (news)
		last_published = clock_now();
	publish(BRAID__KIND__GWCT, news ? &message.base : NULL, &arena);
}

void advertise_records(void)
{
	publish_interfaces();
	publish_results();
	publish_counts();
}
