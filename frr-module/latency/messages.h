// SPDX-License-Identifier: GPL-2.0-or-later
/* What both ends of the channel need for latency.proto. */
#ifndef BRAID_LATENCY_MESSAGES_H
#define BRAID_LATENCY_MESSAGES_H

#include "zebra/channel.h"
#include "common/message.h"
#include "latency/latency.pb-c.h"

#define LATENCY_MESSAGES_VERSION 1

/* Peers choose the next hops, and each costs a few probes a second, so their number is limited. */
#define TARGETS_MAX 1024

/* Returns bytes that point into the address; they are empty if it is not set. */
static inline ProtobufCBinaryData address_to_message(const struct ipaddr *address)
{
	size_t size = address_is_set(address) ? family_size(address_family(address)) : 0;

	return (ProtobufCBinaryData){ size, (uint8_t *)&address->ip };
}

#endif
