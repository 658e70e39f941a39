// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/message.h"

/* protobuf-c frees with free(), so these cannot be FRR's counted allocations. */
static void *checked(void *memory, size_t size)
{
	if (!memory)
		memory_oom(size, "a protobuf message");
	return memory;
}

void *message_new(const ProtobufCMessageDescriptor *type)
{
	void *message = checked(malloc(type->sizeof_message), type->sizeof_message);

	protobuf_c_message_init(type, message);
	return message;
}

void message_free(void *message)
{
	protobuf_c_message_free_unpacked(message, NULL);
}

char *message_text(const char *text)
{
	return checked(strdup(text), strlen(text));
}

ProtobufCBinaryData message_bytes(const void *bytes, size_t size)
{
	return (ProtobufCBinaryData){ size, memcpy(checked(malloc(size), size), bytes, size) };
}

ProtobufCBinaryData message_address(const struct ipaddr *address)
{
	if (!address_is_set(address))
		return (ProtobufCBinaryData){};
	return message_bytes(&address->ip, family_size(address_family(address)));
}

struct ipaddr message_read_address(ProtobufCBinaryData bytes)
{
	each_family (family)
		if (bytes.len == family_size(family))
			return address_from_bytes(family, bytes.data);
	return (struct ipaddr){};
}

/* The array is full, and so doubles, whenever the count is 0 or a power of two. */
void *message_grow(void *items, size_t count, size_t item_size)
{
	size_t size = (count ? 2 * count : 1) * item_size;

	return count & (count - 1) ? items : checked(realloc(items, size), size);
}

uint8_t *message_pack(const void *message)
{
	size_t size = protobuf_c_message_get_packed_size(message);
	uint8_t *bytes = NULL;

	if (size)
		protobuf_c_message_pack(message, darr_append_n(bytes, size));
	return bytes;
}

bool message_changed(const void *message, uint8_t **last)
{
	uint8_t *bytes = message_pack(message);
	bool changed = darr_len(bytes) != darr_len(*last) ||
		       (bytes && *last && memcmp(bytes, *last, darr_len(bytes)) != 0);

	darr_free(*last);
	*last = bytes;
	return changed;
}
