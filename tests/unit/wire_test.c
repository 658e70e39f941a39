// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "wire/logic/envelope.h"

static const struct wire_key key = { 7, "secret" };
static const struct wire_source source = { .bytes = { 192, 0, 2, 1 } };
static usec_t now = SEC;

static const char *secret_of(const void *keys, uint32_t id)
{
	return id == key.id ? key.secret : NULL;
}

static struct wire new_wire(uint32_t id)
{
	return (struct wire){ id, next_random() | 1, .secret_of = secret_of,
			      .random = next_random };
}

static uint8_t *hello(struct wire *sender)
{
	struct wire_message message = {};
	uint8_t *bytes;

	darr_push(message.payload, 42);
	bytes = wire_seal(sender, key, source, &message);
	darr_free(message.payload);
	return bytes;
}

/*
 * Has the receiver open a message. Unless sender is NULL, the two then exchange challenges and
 * responses until neither has one to send.
 */
static enum wire_verdict deliver(struct wire *sender, struct wire *receiver, const uint8_t *bytes)
{
	struct wire_message message;
	enum wire_verdict verdict =
		wire_open(receiver, 1, source, bytes, darr_len(bytes), now += MSEC, &message);

	ck_assert(verdict == WIRE_ACCEPTED || !darr_len(message.payload));
	darr_free(message.payload);
	if (sender && (message.challenge || message.response)) {
		uint8_t *reply = wire_seal(receiver, key, source, &message);

		deliver(receiver, sender, reply);
		darr_free(reply);
	}
	return verdict;
}

static void introduce(struct wire *sender, struct wire *receiver)
{
	uint8_t *bytes = hello(sender);

	now += 10 * SEC;
	ck_assert_int_eq(deliver(sender, receiver, bytes), WIRE_UNVERIFIED);
	darr_free(bytes);
}

START_TEST(a_message_is_accepted_once_and_only_as_it_was_sent)
{
	struct wire a = new_wire(1), b = new_wire(2);
	uint8_t *bytes;

	introduce(&a, &b);
	bytes = hello(&a);
	for (unsigned int bit = 0; bit < 8 * darr_len(bytes); bit++) {
		bytes[bit / 8] ^= 1 << bit % 8;
		ck_assert_int_eq(deliver(NULL, &b, bytes), bit < 8 ? WIRE_MALFORMED : WIRE_FORGED);
		bytes[bit / 8] ^= 1 << bit % 8;
	}
	ck_assert_int_eq(deliver(&a, &b, bytes), WIRE_ACCEPTED);
	ck_assert_int_eq(deliver(&a, &b, bytes), WIRE_REPLAYED);
}
END_TEST

START_TEST(a_restart_of_either_side_does_not_revive_old_messages)
{
	struct wire a = new_wire(1), b = new_wire(2);
	uint8_t *old;

	introduce(&a, &b);
	old = hello(&a);
	if (_i)
		a = new_wire(1);
	else
		b = new_wire(2);
	introduce(&a, &b);
	for (int i = 0; i < 3; i++) {
		now += SEC;
		ck_assert_int_ne(deliver(&a, &b, old), WIRE_ACCEPTED);
		ck_assert_int_eq(deliver(&a, &b, hello(&a)), WIRE_ACCEPTED);
	}
}
END_TEST

START_TEST(only_a_frame_that_can_be_answered_is_challenged)
{
	struct wire_source frame = { .frame = true, .two_way = _i };
	struct wire a = new_wire(1), b = new_wire(2);
	uint8_t *bytes = wire_seal(&a, key, frame, &(struct wire_message){});
	size_t size = darr_len(bytes);
	struct wire_message reply;

	wire_add_length(&bytes);
	darr_append_nz(bytes, 20);
	ck_assert_uint_eq(wire_read_length(bytes, darr_len(bytes)), size);
	ck_assert_uint_eq(wire_read_length(bytes, size + 1), 0);
	ck_assert_int_eq(wire_open(&b, 1, frame, bytes + WIRE_LENGTH_SIZE, size, now, &reply),
			 WIRE_UNVERIFIED);
	ck_assert_int_eq(!!reply.challenge, _i);

	/* The HMAC covers the kind of frame, so one kind cannot pass for the other. */
	frame.two_way = !frame.two_way;
	ck_assert_int_eq(wire_open(&b, 1, frame, bytes + WIRE_LENGTH_SIZE, size, now, &reply),
			 WIRE_FORGED);
}
END_TEST

START_TEST(a_message_has_60000_bytes)
{
	struct wire a = new_wire(1), b = new_wire(2);
	struct wire_message message = {};
	uint8_t *bytes = NULL;

	introduce(&a, &b);
	darr_append_nz(message.payload, 59900);
	while (darr_len(bytes) < 60000U + _i) {
		darr_free(bytes);
		darr_push(message.payload, 0);
		bytes = wire_seal(&a, key, source, &message);
	}
	ck_assert_uint_eq(darr_len(bytes), 60000 + _i);
	ck_assert_int_eq(deliver(NULL, &b, bytes), _i ? WIRE_MALFORMED : WIRE_ACCEPTED);
}
END_TEST

START_TEST(a_flood_gets_ten_challenges_a_second)
{
	struct wire a = new_wire(1), b = new_wire(2);
	uint8_t *bytes = hello(&a);
	unsigned int challenges = 0;
	struct wire_message reply;

	for (usec_t when = HOUR; when < HOUR + SEC; when += MSEC) {
		wire_open(&b, 1, source, bytes, darr_len(bytes), when, &reply);
		challenges += !!reply.challenge;
	}
	ck_assert_uint_eq(challenges, 10);
}
END_TEST

START_TEST(past_1024_peers_the_longest_silent_is_challenged_again)
{
	struct wire first = new_wire(2), receiver = new_wire(1);

	introduce(&first, &receiver);
	for (uint32_t n = 2; n <= 1024U + _i; n++) {
		struct wire other = new_wire(1 + n);

		introduce(&other, &receiver);
	}
	ck_assert_int_eq(deliver(&first, &receiver, hello(&first)),
			 _i ? WIRE_UNVERIFIED : WIRE_ACCEPTED);
	ck_assert_int_eq(deliver(&first, &receiver, hello(&first)), WIRE_ACCEPTED);
}
END_TEST

TESTS(wire)
{
	tcase_add_loop_test(tests, a_message_has_60000_bytes, 0, 2);
	tcase_add_test(tests, a_flood_gets_ten_challenges_a_second);
	tcase_add_loop_test(tests, past_1024_peers_the_longest_silent_is_challenged_again, 0, 2);
	tcase_add_loop_test(tests, only_a_frame_that_can_be_answered_is_challenged, 0, 2);
	tcase_add_test(tests, a_message_is_accepted_once_and_only_as_it_was_sent);
	tcase_add_loop_test(tests, a_restart_of_either_side_does_not_revive_old_messages, 0, 2);
}
