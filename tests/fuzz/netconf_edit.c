// SPDX-License-Identifier: GPL-2.0-or-later
/* Whatever an edit leaves can be read back, and fits into the lines of frr.conf. */

#include "fuzz.h"
#include "netconf_words.h"

#include "netconf/logic/edit.h"

static void check_tree(const struct lyd_node *tree)
{
	char *printed = xml_print(tree), *again;
	struct faults faults = {};
	struct lyd_node *read;

	if (!tree_parse(sample_context(), printed, &read, &faults))
		abort();
	again = xml_print(read);
	assert(!strcmp(printed, again) && !strchr(printed, '\n') && !strstr(printed, "<count"));
	lyd_free_all(read);
	darr_free(printed);
	darr_free(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const enum operation defaults[] = { OP_MERGE, OP_REPLACE, OP_NONE };
	struct faults faults = {};
	struct edit edit = { sample_context(), .faults = &faults };
	struct lyd_node *config;
	char *text;

	if (!size)
		return 0;
	text = darr_strdup("<config" SAMPLE_PREFIXES ">");
	add_elements(&text, bytes + 1, size - 1);
	text_add(&text, "</config>");
	config = sample_parse(text);
	if (config) {
		edit.tree = bytes[0] & 64 ? NULL : sample_tree();
		edit.continue_on_error = bytes[0] & 128;
		edit_apply(&edit, config, defaults[bytes[0] % 3]);
		check_tree(edit.tree);
	}
	faults_clear(&faults);
	lyd_free_all(edit.tree);
	lyd_free_all(config);
	return 0;
}
