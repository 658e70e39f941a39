// SPDX-License-Identifier: GPL-2.0-or-later
/* The guard and libyang must agree on what is a tag: whatever passes both is within the limits. */

#include "fuzz.h"
#include "netconf_words.h"

#include "netconf/logic/guard.h"

#define EIGHT(text) text text text text text text text text

static void check_limits(const struct lyd_node *element, int depth)
{
	const struct lyd_node *child;

	assert(depth <= DEPTH_MAX && strlen(xml_namespace(element)) <= NAMESPACE_SIZE_MAX);
	LY_LIST_FOR (lyd_child(element), child)
		check_limits(child, depth + 1);
}

static void read_message(const char *text, size_t size)
{
	struct faults faults = {};
	struct lyd_node *root = xml_parse(text, size, &faults);

	assert(!root == faults_any(&faults));
	if (root) {
		char *printed = xml_print(root);

		check_limits(root, 1);
		darr_free(printed);
	}
	lyd_free_all(root);
	lyd_free_all(xml_parse_root(text, size));
	faults_clear(&faults);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const char *const words[] = {
		"<a>",
		"</a>",
		"<a",
		"/>",
		" xmlns='",
		" xmlns:p='u'",
		" p:b='",
		" b=\"",
		"'>",
		"<p:a",
		"<!--",
		"-->",
		"<![CDATA[",
		"]]>",
		"<?",
		"?>",
		"<!DOCTYPE",
		"&amp;",
		"&#x",
		"\xc3\xbc",
		"\xff",
		EIGHT("<a><a><a><a>"),
		EIGHT("</a></a></a></a>"),
		EIGHT(EIGHT("uu")),
	};
	char *text = darr_strdup("");

	sample_context();
	read_message((const char *)bytes, size);
	add_words(&text, bytes, MIN(size, 512), words, array_size(words));
	read_message(text, strlen(text));
	darr_free(text);
	return 0;
}
