// SPDX-License-Identifier: GPL-2.0-or-later
/* The map on the wire, and what is made of it: a core's routes and a neighbour's filter. */

#include "unit.h"

#include "common/message.h"
#include "shard/logic/load.h"
#include "shard/bgpd/logic/orf.h"
#include "shard/logic/plan.h"
#include "wire/logic/envelope.h"

/* Each block has one or two owners. */
static struct map random_map(uint64_t seed, unsigned int blocks, unsigned int members)
{
	struct map map = { { 7, 1 } };
	struct block *block;

	seed_random(seed);
	map_begin(&map);
	for (unsigned int place = 0; place < members; place++) {
		map.members[place] = (struct member){ place + 1, 1 << ROLE_DISTRIBUTION };
		each_family (family)
			map.members[place].addresses[family] = address_from_bytes(
				family, (uint8_t[IPV6_MAX_BYTELEN]){ place + 1 });
	}
	while (darr_len(map.blocks) < blocks) {
		size_t index = random_between(200, darr_len(map.blocks) - 1);

		if (block_can_split(&map.blocks[index]))
			map_split(&map, index);
	}
	darr_foreach_p (map.blocks, block) {
		block->chosen = MEMBER(random_between(0, members - 1));
		block->chosen |= chance(0.2) ? MEMBER(random_between(0, members - 1)) : 0;
		block->active = block->chosen;
	}
	return map;
}

START_TEST(the_largest_map_fits_a_message_and_reads_back)
{
	struct map map = random_map(1, 1024, 64), read = {};
	Braid__Shard__Map *message;
	struct block *block;

	darr_foreach_p (map.blocks, block)
		block->chosen = block->active = block->leaving = MEMBER(63) | block->start % 7;
	message = map_message(&map);
	ck_assert_uint_lt(braid__shard__map__get_packed_size(message), WIRE_SIZE_MAX - 1000);
	ck_assert(map_read(&read, message));
	for (size_t i = 0; i < 1024; i++) {
		ck_assert_uint_eq(read.blocks[i].start, map.blocks[i].start);
		ck_assert_uint_eq(read.blocks[i].leaving, map.blocks[i].leaving);
	}
	map_split(&map, 0);
	ck_assert(!map_read(&read, map_message(&map)));
}
END_TEST

START_TEST(a_malformed_map_leaves_the_old_one)
{
	struct map map = random_map(1, 300, 9);
	Braid__Shard__Map *message = map_message(&map);

	message->serial++;
	switch (_i) {
	case 0: /* a gap */
		message->lengths[0] = 9;
		break;
	case 1: /* a block that is not aligned */
		message->lengths[1] = 7;
		break;
	case 2:
		message->n_active--;
		break;
	case 3: /* an owner that is no member */
		message->leaving[5] = MEMBER(9);
		break;
	case 4: /* nine owners */
		message->active[5] = 0x1ff;
		break;
	case 5:
		message->members[1]->id = message->members[0]->id;
		break;
	default:
		message->serial = 0;
	}
	ck_assert(!map_read(&map, message));
	ck_assert_uint_eq(map.version.serial, 7);
}
END_TEST

/* The members that the plan's prefix routes send a block to. */
static members_t sent_to(const struct plan *plan, const struct block *block)
{
	struct prefix prefix = point_prefix(block->start, block->length);
	const struct prefix_route *route;
	members_t members = 0;

	darr_foreach_p (plan->prefix_routes, route)
		if (route->prefix.family == prefix.family && prefix_match(&route->prefix, &prefix))
			for (unsigned int i = 0; i < route->hop_count; i++)
				members |= MEMBER(*(const uint8_t *)&route->hops[i].ip - 1);
	return members;
}

START_TEST(a_core_sends_each_block_to_its_living_owners)
{
	struct shard_config config = { true, { 99, 1 << ROLE_CORE } };
	struct map map = random_map(_i, 1024, 1 + _i % 5);
	members_t alive = next_random();
	const struct block *block;
	struct plan plan = {};

	shard_plan(&plan, &config, &map, alive);
	ck_assert_uint_le(darr_len(plan.prefix_routes), _i % 5 ? 1024 : 2);
	darr_foreach_p (map.blocks, block)
		ck_assert_uint_eq(sent_to(&plan, block), block->active & alive ?: block->active);
}
END_TEST

/* Whether a neighbour's filter would deny the route. All denials come before the permit. */
static bool denies(const struct orf_piece *pieces, const struct prefix *route)
{
	for (size_t i = 1; i < darr_len(pieces); i++) {
		const uint8_t *entry = pieces[i].bytes, *end = entry + pieces[i].size;

		for (; entry < end; entry += 8 + PSIZE(entry[7])) {
			struct prefix prefix = { .family = route->family, .prefixlen = entry[7] };

			memcpy(prefix.u.val, entry + 8, PSIZE(entry[7]));
			if (entry[0] == 0x20 && prefix_match(&prefix, route))
				return true;
		}
	}
	return false;
}

START_TEST(a_filter_passes_exactly_the_routes_that_touch_the_part)
{
	struct map map = random_map(_i, 1024, 3);
	struct orf_piece *filters[FAMILIES];
	const struct block *block;
	struct part part = {};

	darr_foreach_p (map.blocks, block)
		if (block->active & MEMBER(0))
			part_append(&part, block_stretch(block));
	each_family (family)
		filters[family] = orf_of(&part, family);
	darr_foreach_p (map.blocks, block) {
		struct prefix route =
			point_prefix(block->start, MAX(block->length + random_between(-4, 4), 0));

		apply_mask(&route);
		ck_assert(denies(filters[af_family(route.family)], &route) !=
			  part_touches(&part, stretch_of(&route)));
	}
}
END_TEST

START_TEST(load_is_that_of_the_window_or_of_the_last_65536_samples)
{
	Braid__Shard__Report *report = message_new(&braid__shard__report__descriptor);
	struct ipaddr address = address_of("9.1.1.1");
	struct map map = random_map(1, 0, 1);
	struct load load = {};

	/* Each second has 1000 samples, of which every other enters the hierarchy here. */
	for (int i = 1; i <= 100000; i++)
		load_add(&load, &address, i % 2, i * MSEC);
	load_report(&load, map.blocks, 10, 10 * SEC, 100 * SEC, report);
	ck_assert_uint_eq(report->samples[9], 5000);
	ck_assert_double_eq_tol((double)report->load, 10000, 5);

	report->n_samples = 0;
	load_report(&load, map.blocks, 10, HOUR, 100 * SEC, report);
	ck_assert_uint_eq(report->samples[9], 65536 / 2);
	ck_assert_double_eq_tol((double)report->load, 10000, 5);
}
END_TEST

TESTS(shard_map)
{
	tcase_add_test(tests, the_largest_map_fits_a_message_and_reads_back);
	tcase_add_loop_test(tests, a_malformed_map_leaves_the_old_one, 0, 7);
	tcase_add_loop_test(tests, a_core_sends_each_block_to_its_living_owners, 0, 20);
	tcase_add_loop_test(tests, a_filter_passes_exactly_the_routes_that_touch_the_part, 0, 20);
	tcase_add_test(tests, load_is_that_of_the_window_or_of_the_last_65536_samples);
}
