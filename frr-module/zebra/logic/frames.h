// SPDX-License-Identifier: GPL-2.0-or-later
/* Cuts a message into frames that fit ZAPI, and joins them again. */
#ifndef BRAID_ZEBRA_LOGIC_FRAMES_H
#define BRAID_ZEBRA_LOGIC_FRAMES_H

#include "common/base.h"
#include "zebra/channel.pb-c.h"

#define FRAME_PIECE_MAX	  15000
#define FRAME_MESSAGE_MAX (16 << 20)

/* The frame that carries the piece at this offset. It points into the message. */
Braid__ChannelFrame frame_cut(const uint8_t *message, size_t size, size_t offset);

/*
 * Adds a frame to a dynamic array, and says whether that now holds a whole message. A frame that
 * does not continue the message is dropped, with what came before it.
 */
bool frame_join(uint8_t **message, const Braid__ChannelFrame *frame);

#endif
