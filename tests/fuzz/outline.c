// SPDX-License-Identifier: GPL-2.0-or-later
/* The reader of braid's block in frr.conf. */

#include "fuzz.h"

#include "../unit/spelling_grammar.h"

/* A byte from 128 up stands for one of these, so that the fuzzer need not discover them. */
static const char *const phrases[] = {
	"\nrouter braid",    "\nno router braid", "\nrouter briad",   "\n gateway x",
	"\n policy p",	     "\ngateway ",	  "\n exit",	      "\nexit",
	"\n  interface e",   "\ninterface e",	  "\n ip address",    "\nip route",
	"\n  wait 1",	     "\n  speed 2",	  "\n  quota 3",      " GB daily",
	"\n  match source ", "10.0.0.1",	  "/255.255.0.0",     "\n  match port 1",
	"\n  match dscp ",   "\n failback",	  "\n  description ", "\n  use ",
};

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	struct outline outline;
	struct line *line;
	char *text = NULL;

	text_add(&text, "router braid\n");
	for (size_t i = 0; i < size; i++) {
		if (bytes[i] >= 128 && bytes[i] - 128 < array_size(phrases))
			text_add(&text, "%s", phrases[bytes[i] - 128]);
		else if (bytes[i])
			text_add(&text, "%c", bytes[i]);
	}
	outline = sample_outline(text);

	/* Each line that a section holds is either a command or has a cause. */
	darr_foreach_p (outline.lines, line) {
		bool held = line->section != NO_SECTION;

		assert(!!line->spelling.command + !!line->spelling.cause == held);
		assert(!held ||
		       (line->is_braids && line->section < (int)darr_len(outline.sections)));
	}
	outline_free(&outline);
	darr_free(text);
	return 0;
}
