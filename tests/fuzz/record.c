// SPDX-License-Identifier: GPL-2.0-or-later
/* State files: as they come, and with a good frame, which the fuzzer could not guess. */

#include "fuzz.h"

#include "common/record.h"
#include "forward/state.pb-c.h"
#include "gateway/state.pb-c.h"
#include "mesh/mesh.pb-c.h"

static void release(ProtobufCMessage *message)
{
	if (message)
		protobuf_c_message_free_unpacked(message, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	const ProtobufCMessageDescriptor *types[] = { &braid__usage_store__descriptor,
						      &braid__gateways__descriptor,
						      &braid__mesh_state__descriptor,
						      &braid__forward_state__descriptor };
	const char *why;

	for (size_t i = 0; i < array_size(types); i++) {
		ProtobufCMessage *message = protobuf_c_message_unpack(types[i], NULL, size, bytes);
		ProtobufCMessage *again;
		uint8_t *file;

		release(record_decode(types[i], bytes, size, &why));
		if (!message)
			continue;
		file = record_encode(message);
		again = record_decode(types[i], file, darr_len(file), &why);
		/*
		 * protobuf-c accepts an unknown field with the tag 0, but packs it in a form that
		 * it then refuses.
		 */
		assert(again || !strcmp(why, "its content is malformed"));
		release(again);
		release(message);
		darr_free(file);
	}
	return 0;
}
