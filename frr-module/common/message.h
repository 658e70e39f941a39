// SPDX-License-Identifier: GPL-2.0-or-later
/* Building a protobuf message that owns its parts, as an unpacked one does. */
#ifndef BRAID_COMMON_MESSAGE_H
#define BRAID_COMMON_MESSAGE_H

#include "common/base.h"

#include <protobuf-c/protobuf-c.h>

void *message_new(const ProtobufCMessageDescriptor *type);

/* Takes NULL too. */
void message_free(void *message);

char *message_text(const char *text);
ProtobufCBinaryData message_bytes(const void *bytes, size_t size);
ProtobufCBinaryData message_address(const struct ipaddr *address);

/* No address unless it has 4 or 16 bytes. */
struct ipaddr message_read_address(ProtobufCBinaryData bytes);

void *message_grow(void *items, size_t count, size_t item_size);

/* Adds to a repeated field, and gives what it added. */
#define message_append(parent, field, value)                                                       \
	((parent)->field = message_grow((parent)->field, (parent)->n_##field,                      \
					sizeof(__typeof__(*(parent)->field))),                     \
	 (parent)->field[(parent)->n_##field++] = (value))

/* Returns a dynamic array. */
uint8_t *message_pack(const void *message);

/* Replaces *last, a dynamic array, by the packed message. Returns whether they differ. */
bool message_changed(const void *message, uint8_t **last);

#endif
