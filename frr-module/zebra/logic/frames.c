// SPDX-License-Identifier: GPL-2.0-or-later
#include "zebra/logic/frames.h"

Braid__ChannelFrame frame_cut(const uint8_t *message, size_t size, size_t offset)
{
	Braid__ChannelFrame frame = BRAID__CHANNEL_FRAME__INIT;

	frame.size = size;
	frame.offset = offset;
	frame.piece.data = (uint8_t *)message + offset;
	frame.piece.len = MIN(size - offset, (size_t)FRAME_PIECE_MAX);
	return frame;
}

bool frame_join(uint8_t **message, const Braid__ChannelFrame *frame)
{
	size_t end = (size_t)frame->offset + frame->piece.len;

	if (!frame->offset)
		darr_free(*message);
	if (frame->offset != darr_len(*message) || end > frame->size ||
	    frame->size > FRAME_MESSAGE_MAX) {
		darr_free(*message);
		return false;
	}
	if (frame->piece.len) {
		darr_ensure_cap(*message, end);
		memcpy(*message + frame->offset, frame->piece.data, frame->piece.len);
		darr_setlen(*message, end);
	}
	return end == frame->size;
}
