// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A filter only removes nodes, never shows a secret, and selects only under the top-level nodes
 * that filter_concerns() names.
 */

#include "fuzz.h"
#include "netconf_words.h"

#include "netconf/logic/filter.h"

static void check_result(const struct lyd_node *filter, const struct lyd_node *result)
{
	struct lyd_node *merged = sample_tree(), *original = sample_tree();
	char *printed = xml_print(result);
	const struct lyd_node *top;

	assert(!strstr(printed, SAMPLE_SECRET));
	if (result && lyd_merge_siblings(&merged, result, 0))
		abort();
	assert(!lyd_compare_siblings(merged, original, LYD_COMPARE_FULL_RECURSION));
	LY_LIST_FOR (result, top)
		assert(filter_concerns(filter, top->schema));
	lyd_free_all(merged);
	lyd_free_all(original);
	darr_free(printed);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const char *const words[] = {
		"/s:top",    "/s:other",    "/s:item",	     "/name",
		"//size",    "/s:secret",   "s:tag",	     "/*",
		"/..",	     "[name='a']",  "[1]",	     " | ",
		" and ",     "not(",	    "count(",	     "contains(.,",
		"s:",	     "'s:x'",	    "/self::",	     "/ancestor::*",
		"/text()",   "/node()",	    "deref(",	     " mod ",
		"current()", "enum-value(", "bit-is-set(",   "derived-from(",
		"re-match(", "substring(",  "/following::*", "/preceding::*",
	};
	char *text = darr_strdup("<filter" SAMPLE_PREFIXES);
	struct lyd_node *filter, *tree = sample_tree();
	struct faults faults = {};

	if (size && bytes[0] & 1) {
		text_add(&text, " type='xpath' select=\"");
		/* The time that an XPath takes can grow exponentially with its length. */
		add_words(&text, bytes + 1, MIN(size - 1, 24), words, array_size(words));
		text_add(&text, "\">");
	} else {
		text_add(&text, ">");
		add_elements(&text, bytes, size);
	}
	text_add(&text, "</filter>");
	filter = sample_parse(text);
	if (filter && filter_check(sample_context(), filter, &faults) &&
	    filter_apply(filter, &tree, &faults))
		check_result(filter, tree);
	else
		assert(!filter || faults_any(&faults));
	faults_clear(&faults);
	lyd_free_all(filter);
	lyd_free_all(tree);
	return 0;
}
