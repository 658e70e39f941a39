// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/record.h"

#include <zlib.h>

#define MAGIC	    "BRAID"
#define VERSION_AT  5
#define LENGTH_AT   6
#define CHECKSUM_AT 10
#define BODY_AT	    14

static void put32(uint8_t *at, uint32_t value)
{
	value = htonl(value);
	memcpy(at, &value, sizeof(value));
}

static uint32_t get32(const uint8_t *at)
{
	uint32_t value;

	memcpy(&value, at, sizeof(value));
	return ntohl(value);
}

uint8_t *record_encode(const ProtobufCMessage *message)
{
	size_t length = protobuf_c_message_get_packed_size(message);
	uint8_t *bytes = NULL;

	darr_append_n(bytes, BODY_AT + length);
	strlcpy((char *)bytes, MAGIC, BODY_AT);
	bytes[VERSION_AT] = RECORD_VERSION;
	protobuf_c_message_pack(message, bytes + BODY_AT);
	put32(bytes + LENGTH_AT, length);
	put32(bytes + CHECKSUM_AT, crc32(0, bytes + BODY_AT, length));
	return bytes;
}

ProtobufCMessage *record_decode(const ProtobufCMessageDescriptor *type, const uint8_t *bytes,
				size_t size, const char **why)
{
	if (size < BODY_AT || memcmp(bytes, MAGIC, VERSION_AT) != 0)
		*why = "it is not one of braid's state files";
	else if (bytes[VERSION_AT] != RECORD_VERSION)
		*why = "its format version is unknown to this release";
	else if (size > RECORD_SIZE_MAX || get32(bytes + LENGTH_AT) != size - BODY_AT)
		*why = "its length is wrong";
	else if (get32(bytes + CHECKSUM_AT) != crc32(0, bytes + BODY_AT, size - BODY_AT))
		*why = "its checksum is wrong";
	else {
		*why = "its content is malformed";
		return protobuf_c_message_unpack(type, NULL, size - BODY_AT, bytes + BODY_AT);
	}
	return NULL;
}
