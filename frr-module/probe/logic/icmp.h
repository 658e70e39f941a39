// SPDX-License-Identifier: GPL-2.0-or-later
/* ICMP and ICMPv6 echo messages. The payload is a cookie that ties a reply to its request. */
#ifndef BRAID_PROBE_LOGIC_ICMP_H
#define BRAID_PROBE_LOGIC_ICMP_H

#include "common/base.h"

#define ICMP_ECHO_SIZE 16

/* Writes an echo request. Zeros may be appended to it, since they leave the checksum as it is. */
void icmp_encode_request(enum family family, uint64_t cookie, uint8_t out[ICMP_ECHO_SIZE]);

/*
 * Reads the cookie of an echo reply, or returns false. It takes what a raw socket gives: with the
 * IP header for IPv4, without it for IPv6.
 */
bool icmp_decode_reply(enum family family, const uint8_t *bytes, size_t size, uint64_t *cookie);

/* Returns how many routers a packet has crossed, since hosts start with a TTL of 64, 128 or 255. */
unsigned int icmp_hops(unsigned int ttl);

#endif
