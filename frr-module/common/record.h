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

/* Returns a dynamic array. */
uint8_t *record_encode(const ProtobufCMessage *message);

/* Returns NULL, and the cause in *why, unless the bytes are whole. */
ProtobufCMessage *record_decode(const ProtobufCMessageDescriptor *type, const uint8_t *bytes,
				size_t size, const char **why);

#endif
