// SPDX-License-Identifier: GPL-2.0-or-later
/* A small model with each kind of node, and data for it. For the unit tests and the fuzzers. */
#ifndef BRAID_TESTS_UNIT_NETCONF_SAMPLE_H
#define BRAID_TESTS_UNIT_NETCONF_SAMPLE_H

#include "netconf/logic/tree.h"
#include "netconf/logic/xml.h"

#define SAMPLE_SECRET	"swordfish"
#define SAMPLE_PREFIXES " xmlns:nc='" NC_NS_BASE "' xmlns:s='urn:s'"

#define TOP(content)  "<top xmlns=\"urn:s\">" content "</top>"
#define ITEM(content) "<item>" content "</item>"
#define ITEM_A	      ITEM("<name>a</name><size>1</size><secret>" SAMPLE_SECRET "</secret>")
#define ITEM_B	      ITEM("<name>b</name><size>2</size><tag>x</tag><tag>y</tag><left>l</left>")
#define OTHER	      "<other xmlns=\"urn:s\"><note>n</note></other>"

/* The context with the sample model, which lasts until exit. Each call clears its stored errors. */
static inline const struct ly_ctx *sample_context(void)
{
	static const char access[] = "module ietf-netconf-acm { namespace urn:acm; prefix acm;"
				     "  extension default-deny-all; }";
	static const char model[] =
		"module s { yang-version 1.1; namespace urn:s; prefix own;"
		"  import ietf-netconf-acm { prefix acm; }"
		"  identity colour; identity red { base colour; }"
		"  container top {"
		"    list item { key name;"
		"      leaf name { type string; }"
		"      leaf size { type uint8; default 5; }"
		"      leaf secret { acm:default-deny-all; type string { length 1..20; } }"
		"      leaf-list tag { type string; }"
		"      choice side { leaf left { type string; } container right { leaf on { type empty; } } }"
		"      leaf colour { type identityref { base colour; } }"
		"      leaf friend { type leafref { path ../../item/name; } }"
		"      container extra { presence x; leaf note { type string; mandatory true; } }"
		"      leaf description { type string; }"
		"      leaf count { config false; type uint32; } }"
		"    list pair { key 'size name';"
		"      leaf size { type union { type uint8; type boolean; } }"
		"      leaf name { type string; } } }"
		"  container other { leaf note { type string; } } }";
	static struct ly_ctx *context;

	if (!context) {
		ly_log_options(LY_LOSTORE);
		if (ly_ctx_new(NULL, LY_CTX_NO_YANGLIBRARY | LY_CTX_DISABLE_SEARCHDIRS, &context) ||
		    lys_parse_mem(context, access, LYS_IN_YANG, NULL) ||
		    lys_parse_mem(context, model, LYS_IN_YANG, NULL))
			abort();
	}
	ly_err_clean(context, NULL);
	return context;
}

/* A fresh copy of the sample data. The caller frees it. */
static inline struct lyd_node *sample_tree(void)
{
	struct faults faults = {};
	struct lyd_node *tree;

	if (!tree_parse(sample_context(), TOP(ITEM_A ITEM_B) OTHER, &tree, &faults))
		abort();
	return tree;
}

/* Parses XML from a dynamic string, and frees the string. Returns NULL if the XML is refused. */
static inline struct lyd_node *sample_parse(char *text)
{
	struct faults faults = {};
	struct lyd_node *root;

	sample_context();
	root = xml_parse(text, strlen(text), &faults);
	faults_clear(&faults);
	darr_free(text);
	return root;
}

#endif
