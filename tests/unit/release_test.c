// SPDX-License-Identifier: GPL-2.0-or-later
/* The first release's messages and state files still read. See tests/release/README.md. */
#include "unit.h"

#include "backup/logic/range.h"
#include "common/message.h"
#include "common/record.h"
#include "disjoint/logic/hop_list.h"
#include "latency/bgpd/logic/wire.h"
#include "mesh/logic/replica.h"
#include "mesh/logic/site.h"
#include "shard/logic/map.h"
#include "wire/logic/envelope.h"
#include "wire/logic/lldp.h"

#include "backup/backup.pb-c.h"
#include "disjoint/disjoint.pb-c.h"
#include "forward/state.pb-c.h"
#include "gateway/state.pb-c.h"
#include "mesh/mesh.pb-c.h"
#include "wire/envelope.pb-c.h"

/* A wire fixture begins with the bytes that the MAC covers besides the envelope. */
#define COVERED_SIZE	   7
#define BACKUP_HEADER_SIZE 6
#define ENVELOPE_HEAD_SIZE 5
#define MAC_SIZE	   16

#define ck_assert_address(bytes, expected)                                                         \
	do {                                                                                       \
		struct ipaddr address_ = message_read_address(bytes);                              \
                                                                                                   \
		ck_assert_printed("%pIA", &address_, expected);                                    \
	} while (0)

static const char *secret;

/* "make check" names the source tree in srcdir, and ./dev runs the tests from its top. */
static uint8_t *read_fixture(const char *folder, const char *name)
{
	char path[PATH_MAX], digits[3];
	uint8_t *bytes = NULL;
	FILE *file;

	snprintf(path, sizeof(path), "%s/tests/release/%s/%s.hex", getenv("srcdir") ?: ".", folder,
		 name);
	file = fopen(path, "r");
	ck_assert_msg(file, "cannot open %s", path);
	while (fscanf(file, "%2s", digits) == 1)
		darr_push(bytes, strtoul(digits, NULL, 16));
	fclose(file);
	ck_assert_ptr_nonnull(bytes);
	return bytes;
}

static void *unpack(const ProtobufCMessageDescriptor *type, const uint8_t *bytes, size_t size)
{
	ProtobufCMessage *message = protobuf_c_message_unpack(type, NULL, size, bytes);

	ck_assert_ptr_nonnull(message);
	ck_assert_uint_eq(message->n_unknown_fields, 0);
	return message;
}

static const char *secret_of(const void *keys, uint32_t id)
{
	return id == 1 ? secret : NULL;
}

/* Opens a recorded message as a receiver would that has already challenged its sender. */
static struct wire_message open_fixture(const char *name, uint32_t sender, uint32_t receiver)
{
	uint8_t *fixture = read_fixture("wire", name);
	struct wire_source source = { .frame = fixture[0] > 0, .two_way = fixture[0] == 2 };
	struct wire wire = { .self = receiver, .secret_of = secret_of, .random = next_random };
	size_t size = darr_len(fixture) - COVERED_SIZE;
	const uint8_t *bytes = fixture + COVERED_SIZE;
	struct wire_session *session;
	struct wire_message message;
	Braid__Envelope *envelope;

	memcpy(source.bytes, fixture + 1, sizeof(source.bytes));
	secret = "the-site-secret";
	if (source.two_way) {
		size = wire_read_length(bytes, size);
		bytes += WIRE_LENGTH_SIZE;
	} else if (source.frame) {
		ck_assert(lldp_find_envelope(bytes, size, &bytes, &size));
		ck_assert_ptr_nonnull(bytes);
	} else if (strstr(name, "backup")) {
		secret = "replace-this-with-a-long-random-secret";
		bytes += BACKUP_HEADER_SIZE;
		size -= BACKUP_HEADER_SIZE;
	}

	envelope = unpack(&braid__envelope__descriptor, bytes + ENVELOPE_HEAD_SIZE,
			  size - ENVELOPE_HEAD_SIZE - MAC_SIZE);
	session = darr_appendz(wire.sessions);
	session->peer = sender;
	session->challenge = envelope->response;
	session->challenge_made = HOUR;
	/* A response has to prove the sender's index by itself. */
	session->index = envelope->response ? 0 : envelope->index;

	ck_assert_int_eq(wire_open(&wire, 0, source, bytes, size, HOUR, &message), WIRE_ACCEPTED);
	ck_assert_uint_eq(message.peer, sender);
	return message;
}

static void *payload_of(const ProtobufCMessageDescriptor *type, const char *name, uint32_t sender,
			uint32_t receiver)
{
	struct wire_message message = open_fixture(name, sender, receiver);

	return unpack(type, message.payload, darr_len(message.payload));
}

static void *state_of(const ProtobufCMessageDescriptor *type, const char *name)
{
	uint8_t *bytes = read_fixture("state", name);
	const char *why = "";
	ProtobufCMessage *message = record_decode(type, bytes, darr_len(bytes), &why);

	ck_assert_msg(message, "%s: %s", name, why);
	ck_assert_uint_eq(message->n_unknown_fields, 0);
	return message;
}

START_TEST(challenges_are_answered_and_responses_and_lldp_are_believed)
{
	ck_assert(open_fixture("mesh-challenge", 2, 1).response);
	ck_assert(open_fixture("backup-challenge", 65001, 65002).response);
	ck_assert(open_fixture("disjoint-challenge", 2, 1).response);
	ck_assert(open_fixture("shard-challenge", 21, 1).response);
	ck_assert(!open_fixture("mesh-response", 2, 1).challenge);
	ck_assert(!open_fixture("backup-response", 65001, 65002).challenge);
	ck_assert(!open_fixture("disjoint-response", 2, 1).challenge);
	ck_assert(!open_fixture("shard-response", 21, 1).challenge);
	ck_assert(!open_fixture("lldp-frame", 2, 1).payload);
}
END_TEST

static Braid__Packet *mesh_packet(const char *name, uint32_t sender)
{
	return payload_of(&braid__packet__descriptor, name, sender, 3 - sender);
}

static void *mesh_record(const char *name, size_t place, Braid__Kind kind,
			 const ProtobufCMessageDescriptor *type)
{
	const Braid__Topo *topo = mesh_packet(name, 1)->topo;

	ck_assert_uint_gt(topo->n_records, place);
	ck_assert(record_is_valid(topo->records[place]));
	ck_assert_int_eq(topo->records[place]->kind, kind);
	return unpack(type, topo->records[place]->body.data, topo->records[place]->body.len);
}

static void check_advert(const Braid__Advert *advert)
{
	ck_assert(advert_is_valid(advert));
	ck_assert_str_eq(advert->name, "P1");
	ck_assert_uint_eq(advert->address, 0x0a000101);
	ck_assert(advert->on_mesh && advert->usable && advert->masquerade);
	ck_assert_uint_eq(advert->n_checks, 2);
	ck_assert_uint_eq(advert->checks[0]->kind, 1);
	ck_assert_uint_eq(advert->checks[1]->address, 0xcb007101);
	ck_assert_uint_eq(advert->quotas[0]->limit, 1000000000);
	ck_assert_uint_eq(advert->quotas[0]->period, 2);
	ck_assert_uint_eq(advert->quotas[0]->reset_day, 1);
}

START_TEST(mesh_packets_read)
{
	const Braid__Hello *hello = mesh_packet("mesh-hello", 2)->hello;
	const Braid__Report *report = mesh_packet("mesh-report", 2)->report;
	const Braid__Topo *topo = mesh_packet("mesh-chgw", 1)->topo;

	ck_assert_uint_eq(hello->vote->master, 1);
	ck_assert_uint_eq(hello->vote->priority, 15001);
	ck_assert_uint_eq(hello->vote->sequence, 35);
	ck_assert_uint_eq(hello->parent, 1);
	ck_assert_uint_eq(hello->hold_ms, 1200);
	ck_assert_uint_eq(hello->progress->term, topo->term);
	ck_assert_uint_eq(report->number, 4);
	ck_assert_uint_eq(report->n_records, 3);
	ck_assert_uint_eq(report->records[1]->origin, 2);
	ck_assert_uint_eq(report->records[1]->sequence, 3);
	ck_assert_uint_eq(topo->from, 7);
	ck_assert_uint_eq(topo->to, 9);
	ck_assert_uint_eq(mesh_packet("mesh-report-ack", 1)->report_ack, 4);
	ck_assert_uint_eq(mesh_packet("mesh-topo-ack", 2)->topo_ack->version, 11);
}
END_TEST

START_TEST(mesh_records_read)
{
	const Braid__Interfaces *ifls =
		mesh_record("mesh-ifls", 0, BRAID__KIND__IFLS, &braid__interfaces__descriptor);
	const Braid__Neighbours *nbls =
		mesh_record("mesh-nbls", 2, BRAID__KIND__NBLS, &braid__neighbours__descriptor);
	const Braid__Results *gwrs =
		mesh_record("mesh-gwrs", 1, BRAID__KIND__GWRS, &braid__results__descriptor);
	const Braid__Counts *gwct =
		mesh_record("mesh-gwct", 3, BRAID__KIND__GWCT, &braid__counts__descriptor);
	const Braid__Scanners *gwak =
		mesh_record("mesh-gwak", 0, BRAID__KIND__GWAK, &braid__scanners__descriptor);
	const Braid__Scanners *chgw =
		mesh_record("mesh-chgw", 0, BRAID__KIND__CHGW, &braid__scanners__descriptor);

	ck_assert_uint_eq(ifls->address, 0x0a000001);
	ck_assert_str_eq(ifls->ports[1]->name, "box1");
	check_advert(ifls->gateways[0]);
	ck_assert_uint_eq(nbls->edges[0]->router, 2);
	ck_assert(nbls->edges[0]->physical);
	ck_assert_uint_eq(gwrs->results[0]->state, 1);
	ck_assert_double_eq(gwrs->results[0]->cost, 100);
	ck_assert_str_eq(gwrs->results[0]->reason, "DNS and targets answer");
	ck_assert_int_eq(gwct->counts[0]->start, 1796083200);
	ck_assert_uint_eq(gwct->counts[0]->bytes, 234);
	ck_assert_str_eq(gwak->assignments[0]->gateway, "P1");
	ck_assert_uint_eq(chgw->assignments[0]->router, 1);
}
END_TEST

static void check_request(const Braid__Backup__Request *message, bool granted)
{
	struct range range;

	ck_assert(range_read(&range, message->range));
	ck_assert_address(message->range->address, "2001:db8:301::");
	ck_assert_uint_eq(message->range->length, 48);
	ck_assert_uint_eq(message->origin, granted ? 65001 : 0);
	ck_assert_int_eq(message->state == BRAID__BACKUP__STATE__GRANTED, granted);
}

START_TEST(backup_messages_and_state_read)
{
	const Braid__Backup__Ask *ask =
		payload_of(&braid__backup__ask__descriptor, "backup-ask", 65001, 65002);
	const Braid__Backup__Answer *answer =
		payload_of(&braid__backup__answer__descriptor, "backup-answer", 65002, 65001);
	const Braid__Backup__Saved *saved = state_of(&braid__backup__saved__descriptor, "backup");

	ck_assert_address(ask->from, "fd00:12::1");
	ck_assert_address(ask->to, "fd00:12::2");
	ck_assert_uint_eq(ask->port, 1790);
	check_request(ask->requests[0], false);
	ck_assert_uint_eq(answer->serial, 1);
	ck_assert_uint_eq(answer->seconds, 604800);
	check_request(answer->requests[0], true);

	ck_assert_str_eq(saved->ribs[0]->name, "side");
	ck_assert_uint_eq(saved->ribs[0]->n_clients, 1);
	ck_assert_address(saved->ribs[0]->clients[0]->address, "fd00:12::1");
	ck_assert_uint_eq(saved->ribs[0]->clients[0]->as, 65001);
	ck_assert_int_eq(saved->ribs[0]->clients[0]->expires, 1798745438);
	check_request(saved->ribs[0]->clients[0]->requests[0], true);
}
END_TEST

static Disjoint__Frame *disjoint_frame(const char *name, uint32_t sender)
{
	return payload_of(&disjoint__frame__descriptor, name, sender, 1);
}

static void check_path(const Disjoint__HopList *message, size_t routers, uint32_t exit,
		       uint32_t entry, uint32_t delay)
{
	struct hop_list hop_list;

	ck_assert(hop_list_unpack(&hop_list, message));
	ck_assert_uint_eq(message->n_routers, routers);
	ck_assert_uint_eq(hop_list.steps[0].from.port, exit);
	ck_assert_uint_eq(hop_list.steps[0].to.port, entry);
	ck_assert_uint_eq(message->delays[0], delay);
}

START_TEST(disjoint_frames_read)
{
	const Disjoint__Hello *hello = disjoint_frame("disjoint-hello", 2)->hello;
	const Disjoint__Explore *explore = disjoint_frame("disjoint-explore", 3)->explore;
	const Disjoint__Frame *select = disjoint_frame("disjoint-select", 2);
	const Disjoint__Setup *setup = disjoint_frame("disjoint-setup", 2)->setup;
	const Disjoint__Broken *broken = disjoint_frame("disjoint-broken", 11)->broken;
	const Disjoint__Search *search = disjoint_frame("disjoint-search", 9)->search;
	const Disjoint__Found *found = disjoint_frame("disjoint-found", 4)->found;

	ck_assert_uint_eq(hello->hold_ms, 800);
	ck_assert_address(hello->ipv4, "172.16.0.2");
	ck_assert_uint_eq(hello->heard[0]->port, 1000);
	ck_assert_uint_eq(explore->round, 1798140640258935);
	ck_assert_uint_eq(explore->steps_back, 128);
	ck_assert_uint_eq(explore->lifetime_s, 93);
	ck_assert_uint_eq(explore->n_prefixes, 2);
	ck_assert_uint_eq(select->port, 2000);
	ck_assert_uint_eq(select->to_router, 1);
	ck_assert_uint_eq(select->to_port, 1000);
	ck_assert_uint_eq(select->select->round, explore->round);
	check_path(select->select->hop_list, 3, 3001, 2001, 86);
	ck_assert(setup->confirm && setup->index == 1 && setup->count == 2);
	check_path(setup->hop_list, 3, 1000, 2000, 110);
	ck_assert(broken->source == 10 && broken->destination == 4);
	ck_assert(search->origin == 3 && search->destination == 8 && search->undo);
	ck_assert_uint_eq(found->generation, 1798140682542256);
	check_path(found->hop_list, 9, 10013, 11013, 117);
}
END_TEST

START_TEST(disjoint_state_reads)
{
	const Disjoint__Saved *saved = state_of(&disjoint__saved__descriptor, "disjoint");

	ck_assert_uint_eq(saved->id, 1);
	ck_assert_uint_eq(saved->n_links, 2);
	ck_assert_uint_eq(saved->links[1]->port, 1000);
	ck_assert_uint_eq(saved->links[1]->far_port, 2000);
	ck_assert_address(saved->links[1]->hello->ipv4, "172.16.0.2");
	ck_assert_uint_eq(saved->origins[0]->explore->origin, 3);
	ck_assert_uint_eq(saved->origins[0]->generation, 1798140640360991);
	check_path(saved->origins[0]->paths[0], 2, 1002, 3002, 83);
	check_path(saved->origins[0]->paths[1], 3, 1000, 2000, 110);
}
END_TEST

static void check_map(const Braid__Shard__Map *message)
{
	struct map map = {};

	ck_assert(map_read(&map, message));
	ck_assert(map.version.serial == 2 && map.version.author == 1);
	ck_assert_uint_eq(darr_len(map.blocks), 268);
	ck_assert_uint_eq(map_member(&map, 11), 2);
	ck_assert(has_role(message->members[0]->roles, ROLE_CORE));
	ck_assert(has_role(message->members[0]->roles, ROLE_MANAGER));
	ck_assert(has_role(message->members[1]->roles, ROLE_DISTRIBUTION));
	ck_assert(message->active[0] == 2 && message->leaving[0] == 0);
}

START_TEST(shard_messages_and_state_read)
{
	const ProtobufCMessageDescriptor *type = &braid__shard__message__descriptor;
	const Braid__Shard__Message *bare = payload_of(type, "shard-bare", 11, 1);
	const Braid__Shard__Message *report = payload_of(type, "shard-report", 11, 1);
	const Braid__Shard__Message *map = payload_of(type, "shard-map", 1, 21);

	ck_assert(bare->serial == 2 && bare->author == 1 && bare->serving && !bare->answer);
	ck_assert_address(report->report->self->ipv4, "198.18.2.11");
	ck_assert_uint_eq(report->report->weight, 100);
	ck_assert_uint_eq(report->report->tables->slow_routes, 1);
	ck_assert_uint_eq(report->report->tables->fast_budget, 16384);
	check_map(map->map);
	check_map(state_of(&braid__shard__map__descriptor, "shard"));
}
END_TEST

/* The offsets are those of the first UPDATE's SAFI, NLRI and AIGP value. */
START_TEST(a_latency_update_reads)
{
	uint8_t *update = read_fixture("wire", "latency-updates"), written[METRIC_TLV_SIZE];
	struct nlri nlri;
	metric_t metric;

	ck_assert_uint_eq(update[29], DEFAULT_SAFI);
	ck_assert_uint_eq(nlri_decode(update + 36, 8, IPV4, false, &nlri), 8);
	ck_assert_printed("%pFX", &nlri.prefix, "10.1.2.1/32");
	ck_assert_int_eq(aigp_decode(update + 61, METRIC_TLV_SIZE, DEFAULT_TLV_TYPE, &metric),
			 AIGP_WITH_METRIC);
	ck_assert_uint_eq(metric, 1063);
	aigp_encode(DEFAULT_TLV_TYPE, metric, written);
	ck_assert_mem_eq(written, update + 61, METRIC_TLV_SIZE);
}
END_TEST

START_TEST(the_state_of_forwarding_gateways_usage_and_the_mesh_reads)
{
	const Braid__ForwardState *forward = state_of(&braid__forward_state__descriptor, "forward");
	const Braid__Gateways *gateways = state_of(&braid__gateways__descriptor, "gateway");
	const Braid__UsageStore *usage = state_of(&braid__usage_store__descriptor, "ledger");
	const Braid__MeshState *mesh = state_of(&braid__mesh_state__descriptor, "mesh");

	ck_assert_str_eq(forward->nft_table, "braid");
	ck_assert_uint_eq(forward->mark_shift, 24);
	ck_assert_uint_eq(forward->first_table, 6600);
	ck_assert_str_eq(forward->sysctls[0]->path, "ipv4/fib_multipath_hash_policy");
	ck_assert_str_eq(forward->sysctls[0]->original, "0");

	ck_assert_str_eq(gateways->gateways[1]->name, "gw2");
	ck_assert_uint_eq(gateways->gateways[1]->id, 2);
	ck_assert_uint_eq(gateways->gateways[1]->paths[IPV4]->state, 1);
	ck_assert_address(gateways->gateways[1]->paths[IPV4]->via, "10.2.0.1");
	ck_assert_address(gateways->gateways[1]->paths[IPV6]->source, "2001:db8:2::2");

	ck_assert_str_eq(usage->accounts[0]->gateway, "gw1");
	ck_assert_int_eq(usage->accounts[0]->usage[0]->current->start, 1797465600);
	ck_assert_uint_eq(usage->accounts[0]->usage[0]->current->bytes / 1000000, 24000);

	check_advert(mesh->gateways[0]->advert);
	ck_assert_str_eq(mesh->gateways[0]->interface, "br0");
	ck_assert_double_eq(mesh->gateways[0]->cost, 100);
	ck_assert_double_eq(mesh->gateways[0]->path_cost, 2);
}
END_TEST

TESTS(release)
{
	tcase_add_test(tests, challenges_are_answered_and_responses_and_lldp_are_believed);
	tcase_add_test(tests, mesh_packets_read);
	tcase_add_test(tests, mesh_records_read);
	tcase_add_test(tests, backup_messages_and_state_read);
	tcase_add_test(tests, disjoint_frames_read);
	tcase_add_test(tests, disjoint_state_reads);
	tcase_add_test(tests, shard_messages_and_state_read);
	tcase_add_test(tests, a_latency_update_reads);
	tcase_add_test(tests, the_state_of_forwarding_gateways_usage_and_the_mesh_reads);
}
