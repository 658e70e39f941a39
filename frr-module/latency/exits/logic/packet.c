// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/exits/logic/packet.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define IPV4_SIZE 20
#define IPV6_SIZE 40
#define ICMP_SIZE 8
#define TCP_SIZE  20

/* Where the fields are in their headers. */
#define IPV4_DESTINATION 16
#define IPV6_DESTINATION 24
#define ICMP_CHECKSUM	 2
#define ICMP_COOKIE	 4
#define TCP_SEQUENCE	 4
#define TCP_ACKNOWLEDGED 8
#define TCP_FLAGS	 13
#define TCP_CHECKSUM	 16

#define FLAG_SYN 0x02
#define FLAG_RST 0x04
#define FLAG_ACK 0x10

static void put_number(uint8_t *at, size_t size, uint32_t number)
{
	for (; size--; number >>= 8)
		at[size] = (uint8_t)number;
}

static uint32_t get_number(const uint8_t *at)
{
	return (uint32_t)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

/* Adds an even number of bytes to a sum in ones' complement. */
static uint32_t add_up(uint32_t sum, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i += 2)
		sum += bytes[i] << 8 | bytes[i + 1];
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

/* The kernel fills in an IPv4 header's identification and checksum. Returns the header's size. */
static size_t put_header(const struct question *question, uint8_t protocol, size_t payload,
			 uint8_t *out)
{
	enum family family = address_family(&question->target);
	size_t size = family == IPV4 ? IPV4_SIZE : IPV6_SIZE, address = family_size(family);

	if (family == IPV4) {
		put_number(out, 4, 0x45U << 24 | question->dscp << 18 | (size + payload));
		put_number(out + 8, 2, question->ttl << 8 | protocol);
	} else {
		put_number(out, 4, 6U << 28 | question->dscp << 22);
		put_number(out + 4, 4, payload << 16 | protocol << 8 | question->ttl);
	}
	memcpy(out + size - 2 * address, &question->source.ip, address);
	memcpy(out + size - address, &question->target.ip, address);
	return size;
}

size_t question_encode(const struct question *question, uint8_t out[QUESTION_SIZE_MAX])
{
	enum family family = address_family(&question->target);
	uint8_t icmp = family == IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
	uint8_t protocol = question->port ? IPPROTO_TCP : icmp, *body;
	size_t size = question->port ? TCP_SIZE : ICMP_SIZE, addresses = 2 * family_size(family);
	uint32_t sum = 0;

	memset(out, 0, QUESTION_SIZE_MAX);
	body = out + put_header(question, protocol, size, out);
	if (question->port) {
		/* A firewall would take two SYNs from one port for one connection. */
		put_number(body, 2, QUESTION_PORT_FIRST + question->cookie % QUESTION_PORTS);
		put_number(body + 2, 2, question->port);
		put_number(body + TCP_SEQUENCE, 4, question->cookie);
		put_number(body + TCP_FLAGS - 1, 4, TCP_SIZE / 4 << 28 | FLAG_SYN << 16 | 0xffff);
	} else {
		body[0] = family == IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST;
		put_number(body + ICMP_COOKIE, 4, question->cookie);
	}
	if (protocol != IPPROTO_ICMP)
		sum = add_up(protocol + size, body - addresses, addresses);
	put_number(body + (question->port ? TCP_CHECKSUM : ICMP_CHECKSUM), 2,
		   ~add_up(sum, body, size));
	return body + size - out;
}

/* Moves past an IP header. Returns false if it and at least this much more are not there. */
static bool skip_header(enum family family, const uint8_t **bytes, size_t *size, size_t more)
{
	size_t header = family == IPV4 && *size ? (size_t)(**bytes & 0x0f) * 4 : IPV6_SIZE;

	if (header < IPV4_SIZE || *size < header + more)
		return false;
	*bytes += header;
	*size -= header;
	return true;
}

static bool decode_tcp(const uint8_t *bytes, size_t size, struct answer *answer)
{
	if (size < TCP_SIZE || !(bytes[TCP_FLAGS] & FLAG_ACK) ||
	    !(bytes[TCP_FLAGS] & (FLAG_SYN | FLAG_RST)))
		return false;
	answer->cookie = get_number(bytes + TCP_ACKNOWLEDGED) - 1;
	return true;
}

bool answer_decode(const struct ipaddr *sender, bool tcp, const uint8_t *bytes, size_t size,
		   struct answer *answer)
{
	enum family family = address_family(sender);
	const uint8_t *quoted;

	*answer = (struct answer){ .target = *sender };
	if ((family == IPV4 && !skip_header(family, &bytes, &size, 0)) || size < ICMP_SIZE)
		return false;
	if (tcp)
		return decode_tcp(bytes, size, answer);
	if (bytes[0] == (family == IPV4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY)) {
		answer->cookie = get_number(bytes + ICMP_COOKIE);
		return true;
	}
	if (bytes[0] != (family == IPV4 ? ICMP_TIME_EXCEEDED : ICMP6_TIME_EXCEEDED))
		return false;

	quoted = bytes += ICMP_SIZE;
	size -= ICMP_SIZE;
	if (!skip_header(family, &bytes, &size, ICMP_SIZE) ||
	    bytes[0] != (family == IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST))
		return false;
	answer->target = address_from_bytes(
		family, quoted + (family == IPV4 ? IPV4_DESTINATION : IPV6_DESTINATION));
	answer->cookie = get_number(bytes + ICMP_COOKIE);
	answer->expired = true;
	return true;
}
