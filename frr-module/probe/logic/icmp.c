// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/logic/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "lib/checksum.h"

#define CHECKSUM_AT 2
#define ID_AT	    4
#define COOKIE_AT   8

void icmp_encode_request(enum family family, uint64_t cookie, uint8_t out[ICMP_ECHO_SIZE])
{
	uint16_t checksum;

	memset(out, 0, ICMP_ECHO_SIZE);
	out[0] = family == IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST;
	memcpy(out + ID_AT, &cookie, COOKIE_AT - ID_AT);
	memcpy(out + COOKIE_AT, &cookie, sizeof(cookie));

	/* For ICMPv6 the kernel does this. */
	if (family == IPV4) {
		checksum = in_cksum(out, ICMP_ECHO_SIZE);
		memcpy(out + CHECKSUM_AT, &checksum, sizeof(checksum));
	}
}

bool icmp_decode_reply(enum family family, const uint8_t *bytes, size_t size, uint64_t *cookie)
{
	size_t start = family == IPV4 && size ? (size_t)(bytes[0] & 0x0f) * 4 : 0;

	if (size < start + ICMP_ECHO_SIZE ||
	    bytes[start] != (family == IPV4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY))
		return false;
	memcpy(cookie, bytes + start + COOKIE_AT, sizeof(*cookie));
	return true;
}

unsigned int icmp_hops(unsigned int ttl)
{
	return (ttl <= 64 ? 64 : ttl <= 128 ? 128 : 255) - MIN(ttl, 255U);
}
