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
	FRAMING_TOO_BIG, /* text has the beginning; the rest will be skipped */
	FRAMING_BROKEN,	 /* for good */
};

struct framing {
	bool chunked; /* may change after a message */
	char *text;   /* a dynamic array, valid from an event until the next call */

	enum { AT_NEWLINE, AT_HASH, AT_SIZE, IN_SIZE, IN_CHUNK, AT_END } place;
	uint64_t size;	 /* of the message, as far as it is known */
	uint64_t left;	 /* of the chunk */
	uint64_t recent; /* the last bytes, where they could be the delimiter */
	bool skipping, finished;
};

/* Takes bytes from the front until there is an event. */
enum framing_event framing_feed(struct framing *framing, const char **bytes, size_t *size);

/* Returns a dynamic string. */
char *framing_wrap(bool chunked, const char *text);

void framing_finish(struct framing *framing);

#endif
