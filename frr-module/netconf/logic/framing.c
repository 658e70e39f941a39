// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/framing.h"

#include "netconf/logic/guard.h"

#define DELIMITER      "]]>]]>"
#define DELIMITER_SIZE 6
#define DELIMITER_BITS 0x5d5d3e5d5d3e
#define DELIMITER_MASK 0xffffffffffff

static void keep(struct framing *framing, const char *bytes, size_t size)
{
	size = MIN(size, MESSAGE_SIZE_MAX + DELIMITER_SIZE - darr_len(framing->text));
	if (size && !framing->skipping)
		memcpy(darr_append_n(framing->text, size), bytes, size);
}

static enum framing_event finish_message(struct framing *framing)
{
	framing->finished = true;
	return framing->skipping ? FRAMING_MORE : FRAMING_MESSAGE;
}

static enum framing_event take_delimited(struct framing *framing, char byte)
{
	keep(framing, &byte, 1);
	framing->recent = (framing->recent << 8 | (uint8_t)byte) & DELIMITER_MASK;
	if (framing->recent == DELIMITER_BITS) {
		if (!framing->skipping)
			darr_setlen(framing->text, darr_len(framing->text) - DELIMITER_SIZE);
		return finish_message(framing);
	}
	/* The last five bytes may yet turn out to begin the delimiter. */
	if (darr_len(framing->text) >= DELIMITER_SIZE)
		framing->size = darr_len(framing->text) - (DELIMITER_SIZE - 1);
	return FRAMING_MORE;
}

static enum framing_event take_header(struct framing *framing, char byte)
{
	bool digit = byte >= '0' && byte <= '9';

	if (framing->place == AT_NEWLINE && byte == '\n') {
		framing->place = AT_HASH;
	} else if (framing->place == AT_HASH && byte == '#') {
		framing->place = AT_SIZE;
	} else if (framing->place <= AT_HASH && !framing->size && isspace((unsigned char)byte)) {
		/* Clients put white space after the delimiter of their hello. */
	} else if (framing->place == AT_SIZE && byte == '#' && framing->size) {
		framing->place = AT_END;
	} else if ((framing->place == AT_SIZE && digit && byte != '0') ||
		   (framing->place == IN_SIZE && digit)) {
		framing->place = IN_SIZE;
		framing->left = 10 * framing->left + (byte - '0');
		if (framing->left > UINT32_MAX)
			return FRAMING_BROKEN;
	} else if (framing->place == IN_SIZE && byte == '\n') {
		framing->place = IN_CHUNK;
		framing->size += framing->left;
	} else if (framing->place == AT_END && byte == '\n') {
		return finish_message(framing);
	} else {
		return FRAMING_BROKEN;
	}
	return FRAMING_MORE;
}

/* A refusal needs the message-id, so it waits for the first tag if that can still come. */
static bool is_time_to_refuse(const struct framing *framing)
{
	struct root_tag root;

	return framing->size > MESSAGE_SIZE_MAX && !framing->skipping &&
	       (darr_len(framing->text) >= TAG_SIZE_MAX ||
		guard_root(framing->text, darr_len(framing->text), &root));
}

enum framing_event framing_feed(struct framing *framing, const char **bytes, size_t *size)
{
	enum framing_event event = FRAMING_MORE;

	while (*size && event == FRAMING_MORE) {
		size_t taken = 1;

		if (framing->finished) {
			darr_free(framing->text);
			*framing = (struct framing){ .chunked = framing->chunked };
		}
		if (!framing->chunked) {
			event = take_delimited(framing, **bytes);
		} else if (framing->place != IN_CHUNK) {
			event = take_header(framing, **bytes);
		} else {
			taken = MIN(*size, framing->left);
			keep(framing, *bytes, taken);
			framing->left -= taken;
			if (!framing->left)
				framing->place = AT_NEWLINE;
		}
		*bytes += taken;
		*size -= taken;
		if (event == FRAMING_MORE && is_time_to_refuse(framing)) {
			framing->skipping = true;
			event = FRAMING_TOO_BIG;
		}
	}
	return event;
}

char *framing_wrap(bool chunked, const char *text)
{
	char *framed = chunked ? darr_sprintf("\n#%zu\n", strlen(text)) : NULL;

	darr_in_strcat(framed, text);
	return darr_in_strcat(framed, chunked ? "\n##\n" : DELIMITER);
}

void framing_finish(struct framing *framing)
{
	darr_free(framing->text);
}
