// SPDX-License-Identifier: GPL-2.0-or-later
/* A stream gives the same messages however it is cut into reads. */

#include "fuzz.h"
#include "netconf_words.h"

#include "netconf/logic/framing.h"

/* Reads the stream in pieces of this size, and returns all of its events as text. */
static char *read_stream(const char *bytes, bool chunked, size_t piece)
{
	struct framing framing = { .chunked = chunked };
	enum framing_event event = FRAMING_MORE;
	char *account = darr_strdup("");
	size_t left = strlen(bytes);

	while (left && event != FRAMING_BROKEN) {
		size_t offered = MIN(piece, left), size = offered;

		event = framing_feed(&framing, &bytes, &size);
		left -= offered - size;
		assert(size < offered && (event != FRAMING_MORE || !size));
		if (event == FRAMING_MESSAGE)
			text_add(&account, "%.*s", (int)darr_len(framing.text), framing.text ?: "");
		if (event != FRAMING_MORE)
			text_add(&account, "<%d>", event);
	}
	framing_finish(&framing);
	return account;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const char *const words[] = { "\n#",	     "\n##\n", "]]>",	    "\n#3\n",
					     "\n#4194305\n", "<rpc>",  "4294967295" };
	char *stream = darr_strdup(""), *whole, *cut;

	if (size) {
		add_words(&stream, bytes + 1, size - 1, words, array_size(words));
		whole = read_stream(stream, bytes[0] & 1, SIZE_MAX);
		cut = read_stream(stream, bytes[0] & 1, 1 + bytes[0] / 2);
		assert(!strcmp(whole, cut));
		darr_free(whole);
		darr_free(cut);
	}
	darr_free(stream);
	return 0;
}
