// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Cuts a stream into messages, in both ways of RFC 6242. libnetconf2 would store a message of any
 * size, so it gets only what has passed here.
 */
#ifndef BRAID_NETCONF_LOGIC_FRAMING_H
#define BRAID_NETCONF_LOGIC_FRAMING_H

#include "common/base.h"

#define MESSAGE_SIZE_MAX (4 << 20)

enum framing_event {
	FRAMING_MORE,
	FRAMING_MESSAGE,
	FRAMING_TOO_BIG, /* The text has its beginning. The rest will be skipped. */
	FRAMING_BROKEN,	 /* The stream cannot be read any further. */
};

struct framing {
	bool chunked; /* The caller may change this between messages. */
	char *text;   /* A dynamic array, valid from an event until the next call. */

	enum { AT_NEWLINE, AT_HASH, AT_SIZE, IN_SIZE, IN_CHUNK, AT_END } place;
	uint64_t size;	 /* The message's size, as far as it is known. */
	uint64_t left;	 /* The bytes of the chunk that have yet to come. */
	uint64_t recent; /* The last bytes, which may begin the delimiter. */
	bool skipping, finished;
};

/* Consumes bytes until there is an event or none are left, and advances *bytes and *size. */
enum framing_event framing_feed(struct framing *framing, const char **bytes, size_t *size);

/* Returns the text framed as one message, in a dynamic string. */
char *framing_wrap(bool chunked, const char *text);

/* Frees the text that the framing holds. */
void framing_finish(struct framing *framing);

#endif
