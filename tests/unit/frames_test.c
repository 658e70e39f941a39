// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "zebra/logic/frames.h"

static uint8_t message[4 * FRAME_PIECE_MAX];

static bool join(uint8_t **joined, size_t size, size_t piece)
{
	Braid__ChannelFrame frame = frame_cut(message, size, piece * FRAME_PIECE_MAX);

	return frame_join(joined, &frame);
}

START_TEST(a_message_of_any_size_arrives_whole)
{
	static const size_t sizes[] = { 0, 1, FRAME_PIECE_MAX, FRAME_PIECE_MAX + 1,
					sizeof(message) };
	size_t size = sizes[_i], piece = 0;
	uint8_t *joined = NULL;

	seed_random(_i);
	for (size_t i = 0; i < size; i++)
		message[i] = next_random();
	for (; (piece + 1) * FRAME_PIECE_MAX < size; piece++)
		ck_assert(!join(&joined, size, piece));
	ck_assert(join(&joined, size, piece));
	ck_assert_uint_eq(darr_len(joined), size);
	ck_assert(!size || !memcmp(joined, message, size));
	darr_free(joined);
}
END_TEST

START_TEST(a_gap_loses_only_its_own_message)
{
	uint8_t *joined = NULL;

	ck_assert(!join(&joined, sizeof(message), 0));
	ck_assert(!join(&joined, sizeof(message), 2));
	ck_assert(!join(&joined, sizeof(message), 3));
	ck_assert(!join(&joined, sizeof(message), 0));
	ck_assert(join(&joined, 10, 0));
	ck_assert_uint_eq(darr_len(joined), 10);
	darr_free(joined);
}
END_TEST

TESTS(frames)
{
	tcase_add_loop_test(tests, a_message_of_any_size_arrives_whole, 0, 5);
	tcase_add_test(tests, a_gap_loses_only_its_own_message);
}
