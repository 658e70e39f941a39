// SPDX-License-Identifier: GPL-2.0-or-later
/* ICMP and ICMPv6 echo messages. The payload is a cookie that ties a reply to its request. */
#ifndef BRAID_PROBE_LOGIC_ICMP_H
#define BRAID_PROBE_LOGIC_ICMP_H

#include "common/base.h"

#define ICMP_ECHO_SIZE 16

void icmp_encode_request(enum family family, uint64_t cookie, uint8_t out[ICMP_ECHO_SIZE]);

/* Takes what a raw socket gives: with the IP header for IPv4, without it for IPv6. */
bool icmp_decode_reply(enum family family, const uint8_t *bytes, size_t size, uint64_t *cookie);

#endif
