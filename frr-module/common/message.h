// SPDX-License-Identifier: GPL-2.0-or-later
/* Building a protobuf message that owns its parts, as an unpacked one does. */
#ifndef BRAID_COMMON_MESSAGE_H
#define BRAID_COMMON_MESSAGE_H

#include "common/base.h"

#include <protobuf-c/protobuf-c.h>

/* A new message with default values. The functions here abort when memory runs out. */
void *message_new(const ProtobufCMessageDescriptor *type);

/* Frees a message from message_new() or from unpacking, with all its parts. NULL is allowed. */
void message_free(void *message);

/* These make copies to assign to a message's fields. message_free() frees them with the message. */
char *message_text(const char *text);
ProtobufCBinaryData message_bytes(const void *bytes, size_t size);

/* An address as 4 or 16 bytes, or as none if it is not set. */
ProtobufCBinaryData message_address(const struct ipaddr *address);

/* The reverse of message_address(). Any length other than 4 or 16 gives no address. */
struct ipaddr message_read_address(ProtobufCBinaryData bytes);

/* For message_append(). Returns the array, perhaps moved, with room for one item after count. */
void *message_grow(void *items, size_t count, size_t item_size);

/*
 * Appends to a repeated field, and evaluates to the new item. All of the field's items must have
 * been added this way, since the count implies how much room there is.
 */
#define message_append(parent, field, value)                                                       \
	((parent)->field = message_grow((parent)->field, (parent)->n_##field,                      \
					sizeof(__typeof__(*(parent)->field))),                     \
	 (parent)->field[(parent)->n_##field++] = (value))

/* The packed message, as a dynamic array that the caller frees; NULL if it packs to no bytes. */
uint8_t *message_pack(const void *message);

/* Replaces *last, a dynamic array, by the packed message. Returns whether they differ. */
bool message_changed(const void *message, uint8_t **last);

#endif
