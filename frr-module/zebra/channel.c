// SPDX-License-Identifier: GPL-2.0-or-later
#include "zebra/channel.h"

#include "zebra/logic/frames.h"
#include "common/message.h"

/* Plus the end that receives it. Another format of frames would take other numbers. */
#define OPAQUE_TYPE 0x42520100

struct topic {
	const struct channel *channel;
	bool met;
	uint8_t *incoming; /* dynamic array */
};

static struct topic topics[CHANNEL_TOPICS];
static struct zclient *client;
static uint32_t far_type;

static bool send_frame(const struct channel *channel, Braid__ChannelFrame frame)
{
	uint8_t bytes[FRAME_PIECE_MAX + 64];

	frame.topic = channel->topic;
	frame.version = channel->version;
	return client && client->sock >= 0 &&
	       zclient_send_opaque(client, far_type, bytes,
				   braid__channel_frame__pack(&frame, bytes)) !=
		       ZCLIENT_SEND_FAILURE;
}

static void greet(const struct channel *channel, Braid__ChannelFrame__Kind kind)
{
	Braid__ChannelFrame frame = BRAID__CHANNEL_FRAME__INIT;

	frame.kind = kind;
	send_frame(channel, frame);
}

void channel_open(const struct channel *channel)
{
	topics[channel->topic].channel = channel;
}

bool channel_send(const struct channel *channel, const ProtobufCMessage *message)
{
	size_t size = protobuf_c_message_get_packed_size(message), offset = 0;
	uint8_t *bytes;
	bool sent;

	if (!topics[channel->topic].met || size > FRAME_MESSAGE_MAX)
		return false;
	bytes = message_pack(message);
	do {
		sent = send_frame(channel, frame_cut(bytes, size, offset));
		offset += FRAME_PIECE_MAX;
	} while (sent && offset < size);
	darr_free(bytes);
	return sent;
}

/* Each end registers before it says hello, so the later one is always heard. */
void channel_connected(struct zclient *zclient, enum channel_end end)
{
	client = zclient;
	far_type = OPAQUE_TYPE + !end;
	zclient_register_opaque(client, OPAQUE_TYPE + end);
	for (size_t i = 0; i < array_size(topics); i++) {
		topics[i].met = false;
		if (topics[i].channel)
			greet(topics[i].channel, BRAID__CHANNEL_FRAME__KIND__HELLO);
	}
}

static void on_hello(struct topic *topic, const Braid__ChannelFrame *frame)
{
	const struct channel *channel = topic->channel;

	if (frame->kind == BRAID__CHANNEL_FRAME__KIND__HELLO)
		greet(channel, BRAID__CHANNEL_FRAME__KIND__WELCOME);
	topic->met = frame->version == channel->version;
	if (!topic->met)
		zlog_warn("braidd and bgpd have different releases of braid: restart both");
	else if (channel->appeared)
		channel->appeared();
}

static void on_data(struct topic *topic, const Braid__ChannelFrame *frame)
{
	ProtobufCMessage *message;

	if (frame->version != topic->channel->version || !frame_join(&topic->incoming, frame))
		return;
	message = protobuf_c_message_unpack(topic->channel->receives, NULL,
					    darr_len(topic->incoming), topic->incoming);
	darr_free(topic->incoming);
	if (!message)
		return;
	topic->channel->receive(message);
	protobuf_c_message_free_unpacked(message, NULL);
}

int channel_on_opaque(ZAPI_CALLBACK_ARGS)
{
	struct zapi_opaque_msg header;
	Braid__ChannelFrame *frame;

	if (zclient_opaque_decode(zclient->ibuf, &header))
		return -1;
	frame = braid__channel_frame__unpack(NULL, header.len, stream_pnt(zclient->ibuf));
	if (!frame)
		return -1;
	if (frame->topic < CHANNEL_TOPICS && topics[frame->topic].channel) {
		if (frame->kind == BRAID__CHANNEL_FRAME__KIND__DATA)
			on_data(&topics[frame->topic], frame);
		else
			on_hello(&topics[frame->topic], frame);
	}
	braid__channel_frame__free_unpacked(frame, NULL);
	return 0;
}

void channel_finish(void)
{
	for (size_t i = 0; i < array_size(topics); i++)
		darr_free(topics[i].incoming);
	client = NULL;
}
