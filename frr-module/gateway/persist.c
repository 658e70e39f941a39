// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/persist.h"

#include "common/store.h"
#include "gateway/state.pb-c.h"

static struct store store = { "braidd-gateway.state", &braid__gateways__descriptor };

/* Kept until the first configuration has been dealt with. An id of 0 marks an entry as used. */
static Braid__Gateways *earlier;
static struct event *t_save;

#define each_earlier(entry)                                                                        \
	for (size_t i_ = 0; earlier && i_ < earlier->n_gateways; i_++)                             \
		for (Braid__GatewayState * (entry) = earlier->gateways[i_];                        \
		     (entry) && (entry)->id; (entry) = NULL)

void persist_init(void)
{
	uint64_t seen = 0;

	earlier = (Braid__Gateways *)store_load(&store);
	each_earlier (entry) {
		if (entry->id > EXITS_MAX || (seen >> entry->id & 1))
			entry->id = 0;
		seen |= 1ULL << entry->id;
	}
}

static struct ipaddr address_from(ProtobufCBinaryData bytes, enum family family)
{
	return bytes.len == family_size(family) ? address_from_bytes(family, bytes.data)
						: (struct ipaddr){};
}

static ProtobufCBinaryData address_to(struct ipaddr *address)
{
	return (ProtobufCBinaryData){
		address_is_set(address) ? family_size(address_family(address)) : 0,
		(uint8_t *)&address->ip,
	};
}

static void adopt_path(struct path *path, const Braid__PathState *stored)
{
	if (!stored->ifindex || stored->state > HEALTH_DOWN)
		return;
	path->uplink = (struct uplink){
		.wanted = true,
		.placed = true,
		.ifindex = stored->ifindex,
		.via = address_from(stored->via, path->family),
		.source = address_from(stored->source, path->family),
	};
	health_adopt(&path->health, stored->state, stored->flaps, clock_now());
	path->status.state = stored->state;
	path->mtu.search.found = stored->path_mtu >= MTU_LEAST ? stored->path_mtu : 0;
}

bool persist_adopt(struct gateway *gateway)
{
	each_earlier (entry) {
		if (strcmp(entry->name, gateway->config.name) != 0)
			continue;
		gateway->id = entry->id;
		for (size_t i = 0; i < MIN(entry->n_paths, (size_t)FAMILIES); i++)
			adopt_path(&gateway->paths[i], entry->paths[i]);
		entry->id = 0;
		return true;
	}
	return false;
}

bool persist_holds_id(unsigned int id)
{
	each_earlier (entry)
		if (entry->id == id)
			return true;
	return false;
}

void persist_release(void)
{
	each_earlier (entry) {
		each_family (family)
			forward_flush(entry->id, family, FLUSH_ALL);
		entry->id = 0;
	}
}

struct stored_gateway {
	Braid__GatewayState gateway;
	Braid__PathState paths[FAMILIES], *path_list[FAMILIES];
};

static void pack_gateway(struct gateway *gateway, struct stored_gateway *room)
{
	braid__gateway_state__init(&room->gateway);
	room->gateway.name = gateway->config.name;
	room->gateway.id = gateway->id;
	room->gateway.paths = room->path_list;
	room->gateway.n_paths = FAMILIES;

	each_path (gateway, path) {
		Braid__PathState *stored = room->path_list[path->family] =
			&room->paths[path->family];

		braid__path_state__init(stored);
		stored->state = path_has_remote_status(path) ? status_health(path->status)
							     : path->health.state;
		stored->path_mtu = path->mtu.search.found;
		stored->flaps = path->health.flaps;
		stored->ifindex = path->uplink.placed ? path->uplink.ifindex : 0;
		stored->via = address_to(&path->uplink.via);
		stored->source = address_to(&path->uplink.source);
	}
}

static void save(struct event *event)
{
	struct stored_gateway rooms[EXITS_MAX];
	Braid__GatewayState *list[EXITS_MAX];
	Braid__Gateways state = BRAID__GATEWAYS__INIT;

	persist_release();
	braid__gateways__free_unpacked(earlier, NULL);
	earlier = NULL;

	state.gateways = list;
	each_gateway (gateway) {
		pack_gateway(gateway, &rooms[state.n_gateways]);
		list[state.n_gateways] = &rooms[state.n_gateways].gateway;
		state.n_gateways++;
	}
	if (state.n_gateways)
		store_save(&store, &state.base);
	else
		store_remove(&store);
}

void persist_note_change(void)
{
	event_add_event(braid_loop, save, NULL, 0, &t_save);
}

void persist_purge(void)
{
	store_remove(&store);
}

void persist_finish(void)
{
	if (t_save)
		save(NULL);
	event_cancel(&t_save);
	store_close(&store);
	braid__gateways__free_unpacked(earlier, NULL);
	earlier = NULL;
}
