// SPDX-License-Identifier: GPL-2.0-or-later
#include "fuzz.h"

#include "zebra/logic/frames.h"

/* The input is frames, each after a byte with its length. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	uint8_t *message = NULL;

	for (size_t at = 0; at < size && bytes[at] < size - at; at += 1 + bytes[at]) {
		Braid__ChannelFrame *frame =
			braid__channel_frame__unpack(NULL, bytes[at], bytes + at + 1);

		if (!frame)
			continue;
		if (frame_join(&message, frame))
			assert(darr_len(message) == frame->size);
		braid__channel_frame__free_unpacked(frame, NULL);
	}
	darr_free(message);
	return 0;
}
