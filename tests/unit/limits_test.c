// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The manual's limits that no configuration can reach. The numbers are written out, not taken from
 * the code, so that a change to the code cannot silently outdate the manual.
 */

#include "unit.h"

#include "../sim/disjoint_net.h"
#include "zebra/logic/frames.h"
#include "common/message.h"
#include "common/record.h"
#include "disjoint/logic/paths.h"
#include "mesh/logic/node.h"

static void send_nothing(struct node *node, int link, uint32_t to, const Braid__Packet *packet)
{
}

START_TEST(a_mesh_router_has_256_neighbours)
{
	struct node node = { 1, SEC, next_random, send_nothing };
	Braid__Packet packet = BRAID__PACKET__INIT;
	Braid__Hello hello = BRAID__HELLO__INIT;
	uint8_t *bytes;

	hello.vote = &(Braid__Vote)BRAID__VOTE__INIT;
	hello.progress = &(Braid__Progress)BRAID__PROGRESS__INIT;
	packet.hello = &hello;
	bytes = message_pack(&packet);
	node_init(&node, SEC);
	node_set_links(&node, (int[]){ 7 }, 1);
	for (uint32_t n = 1; n <= 257; n++)
		ck_assert(node_receive(&node, 7, 1000 + n, bytes, darr_len(bytes), SEC));
	ck_assert_ptr_nonnull(node_neighbour(&node, 1001, 7));
	ck_assert_ptr_nonnull(node_neighbour(&node, 1256, 7));
	ck_assert_ptr_null(node_neighbour(&node, 1257, 7));
	darr_free(bytes);
	node_free(&node);
}
END_TEST

START_TEST(a_topology_holds_2000_routers_in_records_of_48000_bytes)
{
	Braid__Record record = BRAID__RECORD__INIT;
	struct replica replica;
	uint64_t stamp = 0;

	replica_init(&replica);
	record.kind = BRAID__KIND__CHGW;
	ck_assert(replica_put(&replica, &record, ++stamp));
	for (record.origin = 1; record.origin <= 2001; record.origin++)
		for (record.kind = 0; record.kind < BRAID__KIND__CHGW; record.kind++)
			ck_assert(replica_put(&replica, &record, ++stamp) ==
				  (record.origin <= 2000));

	/* A full topology still takes changes from the routers that it has. */
	record.origin = 2000;
	record.kind = BRAID__KIND__NBLS;
	ck_assert(replica_put(&replica, &record, ++stamp));
	replica_free(&replica);

	record.body.len = 48000;
	ck_assert(record_is_valid(&record));
	record.body.len++;
	ck_assert(!record_is_valid(&record));
}
END_TEST

START_TEST(a_disjoint_router_has_62_neighbours)
{
	unsigned int up = 0;
	struct link *link;

	net_create(1 + 63);
	for (unsigned int i = 1; i <= 63; i++)
		net_add_segment((unsigned int[]){ 0, i }, 2, MSEC);
	for (unsigned int i = 0; i <= 63; i++) {
		struct explorer_config config = net_defaults(i, false);

		config.edge = false;
		net_boot(i, &config, HOUR);
	}
	net_run(5 * SEC);
	darr_foreach_p (net.routers[0].explorer.links, link)
		up += link->up;
	ck_assert_uint_eq(up, 62);
	net_free();
}
END_TEST

/*
 * Gives the first router an Explore frame from the second, and returns whether it was valid. Unless
 * size is 0, an unknown field pads the frame to that size.
 */
static bool tell_of_origin(uint32_t origin, size_t size)
{
	Disjoint__Explore explore = DISJOINT__EXPLORE__INIT;
	Disjoint__Frame frame = DISJOINT__FRAME__INIT;
	uint8_t *bytes;
	bool valid;

	explore.origin = origin;
	explore.round = 1;
	explore.lifetime_s = 100;
	frame.port = 1;
	frame.body_case = DISJOINT__FRAME__BODY_EXPLORE;
	frame.explore = &explore;
	bytes = message_pack(&frame);
	if (size) {
		size_t padding = size - darr_len(bytes) - 3;

		darr_push(bytes, 15 << 3 | PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED);
		darr_push(bytes, 0x80 | (padding & 0x7f));
		darr_push(bytes, padding >> 7);
		darr_append_nz(bytes, padding);
	}
	valid = explorer_receive(&net.routers[0].explorer, 1, 2, bytes, darr_len(bytes), net.now);
	darr_free(bytes);
	return valid;
}

START_TEST(a_disjoint_router_knows_2000_others_from_frames_of_1420_bytes)
{
	const struct explorer *explorer;

	net_create(2);
	net_add_segment((unsigned int[]){ 0, 1 }, 2, MSEC);
	for (unsigned int i = 0; i < 2; i++) {
		struct explorer_config config = net_defaults(i, false);

		net_boot(i, &config, HOUR);
	}
	net_run(5 * SEC);
	ck_assert(!tell_of_origin(3, 1421));
	ck_assert(tell_of_origin(3, 1420));
	for (uint32_t origin = 4; origin <= 2002; origin++)
		ck_assert(tell_of_origin(origin, 0));
	explorer = &net.routers[0].explorer;
	ck_assert_ptr_nonnull(explorer_origin(explorer, 2));
	ck_assert_ptr_nonnull(explorer_origin(explorer, 2001));
	ck_assert_ptr_null(explorer_origin(explorer, 2002));
	net_free();
}
END_TEST

START_TEST(the_kernel_gets_50000_elements_in_256_maps)
{
	struct prefix from = prefix_of("fd00::/8"), to = from;
	struct path_plan paths = {};

	for (unsigned int n = 0; n <= 256; n++) {
		from.prefixlen = 8 + n % 16;
		to.prefixlen = 8 + n / 16;
		ck_assert(paths_add_element(&paths, PATHS_TRANSIT, 1, &from, &to, 2) == (n < 256));
	}
	from.prefixlen = to.prefixlen = 8;
	for (int n = 256; n <= 50000; n++)
		ck_assert(paths_add_element(&paths, PATHS_TRANSIT, n, &from, &to, 2) ==
			  (n < 50000));
	paths_free(&paths);
}
END_TEST

START_TEST(the_kernel_gets_512_routes_for_disjoint_only)
{
	struct prefix from = prefix_of("10.0.0.0/8"), to = prefix_of("11.0.0.0/32");
	struct plan plan = {};

	paths_add_link(&plan, 1, 2, 3, "eth0",
		       (struct ipaddr[FAMILIES]){ address_of("192.0.2.1") });
	for (unsigned int n = 0; n <= 512; n++) {
		to.u.prefix4.s_addr = htonl(0x0b000000 + n);
		paths_add_stand_by_route(&plan, 1, &from, &to);
	}
	ck_assert_uint_eq(darr_len(darr_last(plan.ribs)->selectors), 512);
	plan_free(&plan);
}
END_TEST

START_TEST(a_state_file_has_4_mib)
{
	static uint8_t filling[4 << 20];
	Braid__Record record = BRAID__RECORD__INIT;
	const char *why;
	uint8_t *bytes;
	void *read;

	/* The file's header takes 14 bytes, and the field's tag and length 5. */
	record.body = (ProtobufCBinaryData){ sizeof(filling) - 14 - 5 + _i, filling };
	bytes = record_encode(&record.base);
	ck_assert_uint_eq(darr_len(bytes), sizeof(filling) + _i);
	read = record_decode(record.base.descriptor, bytes, darr_len(bytes), &why);
	ck_assert_int_eq(!read, _i);
	message_free(read);
	darr_free(bytes);
}
END_TEST

START_TEST(a_message_to_bgpd_has_16_mib)
{
	static uint8_t message[(16 << 20) + 1];
	size_t size = (16 << 20) + _i;
	uint8_t *joined = NULL;
	bool whole = false;

	for (size_t offset = 0; offset < size; offset += FRAME_PIECE_MAX) {
		Braid__ChannelFrame frame = frame_cut(message, size, offset);

		whole = frame_join(&joined, &frame);
	}
	ck_assert(whole == !_i);
	darr_free(joined);
}
END_TEST

TESTS(limits)
{
	tcase_add_test(tests, a_mesh_router_has_256_neighbours);
	tcase_add_test(tests, a_topology_holds_2000_routers_in_records_of_48000_bytes);
	tcase_add_test(tests, a_disjoint_router_has_62_neighbours);
	tcase_add_test(tests, a_disjoint_router_knows_2000_others_from_frames_of_1420_bytes);
	tcase_add_test(tests, the_kernel_gets_50000_elements_in_256_maps);
	tcase_add_test(tests, the_kernel_gets_512_routes_for_disjoint_only);
	tcase_add_loop_test(tests, a_state_file_has_4_mib, 0, 2);
	tcase_add_loop_test(tests, a_message_to_bgpd_has_16_mib, 0, 2);
}
