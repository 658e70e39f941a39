// SPDX-License-Identifier: GPL-2.0-or-later
/* Random bytes are hardly ever XML, so those from 128 up stand for whole words or tags. */
#ifndef BRAID_TESTS_FUZZ_NETCONF_WORDS_H
#define BRAID_TESTS_FUZZ_NETCONF_WORDS_H

#include "../unit/netconf_sample.h"

/* Appends the bytes to a dynamic string, with one of the words for each byte from 128 up. */
static inline void add_words(char **text, const uint8_t *bytes, size_t size,
			     const char *const *words, size_t count)
{
	for (size_t i = 0; i < size; i++)
		if (bytes[i] >= 128)
			text_add(text, "%s", words[bytes[i] % count]);
		else if (bytes[i])
			text_add(text, "%c", bytes[i]);
}

/* Elements of the sample model, always well-formed. The byte after each picks its attribute. */
static inline void add_elements(char **text, const uint8_t *bytes, size_t size)
{
	static const char *const names[] = { "top",   "item",  "name", "size",	 "secret", "tag",
					     "left",  "right", "on",   "colour", "friend", "extra",
					     "count", "pair",  "note", "other" };
	static const char *const attributes[16] = {
		" nc:operation='merge'",  " nc:operation='replace'", " nc:operation='create'",
		" nc:operation='delete'", " nc:operation='remove'",  " nc:operation='none'",
		" operation='merge'",	  " xmlns='urn:nothing'",
	};
	const char **open = NULL;

	for (size_t i = 0; i < size; i++) {
		if (bytes[i] < 128) {
			if (bytes[i] >= ' ' || bytes[i] == '\n')
				text_add(text, "&#%d;", bytes[i]);
		} else if (bytes[i] < 224 && i + 1 < size) {
			const char *name = names[bytes[i++] % array_size(names)];

			text_add(text, "<s:%s%s>", name, attributes[bytes[i] % 16] ?: "");
			darr_push(open, name);
		} else if (darr_len(open)) {
			text_add(text, "</s:%s>", darr_pop(open));
		}
	}
	while (darr_len(open))
		text_add(text, "</s:%s>", darr_pop(open));
	darr_free(open);
}

#endif
