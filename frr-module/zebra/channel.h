// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Protobuf messages between braidd and the module in bgpd, passed on by zebra. Both ends have
 * this same code, and a feature opens its topic at each.
 *
 * Messages arrive whole and in order while all three daemons run, and are lost otherwise. After
 * any gap, both ends get a call of appeared(), and should send all their state again. zebra does
 * not tell when an end has gone.
 */
#ifndef BRAID_ZEBRA_CHANNEL_H
#define BRAID_ZEBRA_CHANNEL_H

#include "common/base.h"

#include <protobuf-c/protobuf-c.h>

#include "lib/zclient.h"

/* The numbers are on the wire. */
enum channel_topic { CHANNEL_LATENCY, CHANNEL_BACKUP, CHANNEL_SHARD, CHANNEL_TOPICS };

struct channel {
	enum channel_topic topic;
	uint32_t version; /* ends that differ in it, as in an upgrade, do not hear each other */
	const ProtobufCMessageDescriptor *receives;
	void (*receive)(const ProtobufCMessage *message); /* valid during the call */
	void (*appeared)(void);				  /* may come twice in a row */
};

/* Call it at start, before the event loop runs. The structure must last. */
void channel_open(const struct channel *channel);

/* Takes up to 16 MiB. False if the message is too big, or the other end has yet to appear. */
bool channel_send(const struct channel *channel, const ProtobufCMessage *message);

/* For the owner of the connection to zebra. */
enum channel_end { CHANNEL_IN_BRAIDD, CHANNEL_IN_BGPD };

void channel_connected(struct zclient *zclient, enum channel_end end);
int channel_on_opaque(ZAPI_CALLBACK_ARGS);
void channel_finish(void);

#endif
