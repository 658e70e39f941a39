// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The frame of a state file: "BRAID", a format version, the length and CRC-32 of the body, and
 * the body, which is one protobuf message. Numbers are big-endian.
 */
#ifndef BRAID_COMMON_RECORD_H
#define BRAID_COMMON_RECORD_H

#include <protobuf-c/protobuf-c.h>

#include "common/base.h"

#define RECORD_VERSION	1
#define RECORD_SIZE_MAX (4 << 20)

/* The bytes of a state file that holds the message, as a dynamic array that the caller frees. */
uint8_t *record_encode(const ProtobufCMessage *message);

/*
 * The message in a state file's bytes, which the caller frees with message_free(). If the frame or
 * the body is damaged, returns NULL and sets *why to a constant text that gives the cause.
 */
ProtobufCMessage *record_decode(const ProtobufCMessageDescriptor *type, const uint8_t *bytes,
				size_t size, const char **why);

#endif
