// SPDX-License-Identifier: GPL-2.0-or-later
/* State files and echo messages: the two things that the gateways decode. */

#include "unit.h"

#include "common/record.h"
#include "gateway/state.pb-c.h"
#include "probe/logic/icmp.h"

START_TEST(any_damage_to_a_state_file_is_noticed)
{
	Braid__Account account = BRAID__ACCOUNT__INIT, *copy;
	const char *why;
	uint8_t *bytes;

	account.gateway = (char *)"lte";
	account.counter_sent = 1234567;
	bytes = record_encode(&account.base);
	copy = (Braid__Account *)record_decode(account.base.descriptor, bytes, darr_len(bytes),
					       &why);
	ck_assert_str_eq(copy->gateway, "lte");
	ck_assert_uint_eq(copy->counter_sent, 1234567);
	braid__account__free_unpacked(copy, NULL);

	for (size_t size = 0; size < darr_len(bytes); size++)
		ck_assert_ptr_null(record_decode(account.base.descriptor, bytes, size, &why));
	for (size_t bit = 0; bit < (size_t)darr_len(bytes) * 8; bit++) {
		bytes[bit / 8] ^= 1 << bit % 8;
		ck_assert_ptr_null(
			record_decode(account.base.descriptor, bytes, darr_len(bytes), &why));
		bytes[bit / 8] ^= 1 << bit % 8;
	}
	bytes[5]++;
	record_decode(account.base.descriptor, bytes, darr_len(bytes), &why);
	ck_assert_ptr_nonnull(strstr(why, "version"));
	darr_free(bytes);
}

START_TEST(an_echo_reply_gives_its_cookie_back)
{
	enum family family = _i;
	size_t header = family == IPV4 ? 24 : 0;
	uint8_t packet[24 + ICMP_ECHO_SIZE] = { 0x46 };
	uint64_t cookie = 0;

	icmp_encode_request(family, 0x1122334455667788, packet + header);
	ck_assert(!icmp_decode_reply(family, packet, header + ICMP_ECHO_SIZE, &cookie));
	packet[header] = family == IPV4 ? 0 : 129;
	ck_assert(!icmp_decode_reply(family, packet, header + ICMP_ECHO_SIZE - 1, &cookie));
	ck_assert(icmp_decode_reply(family, packet, header + ICMP_ECHO_SIZE, &cookie));
	ck_assert_uint_eq(cookie, 0x1122334455667788);
}

TESTS(record)
{
	tcase_add_test(tests, any_damage_to_a_state_file_is_noticed);
	tcase_add_loop_test(tests, an_echo_reply_gives_its_cookie_back, IPV4, FAMILIES);
}
