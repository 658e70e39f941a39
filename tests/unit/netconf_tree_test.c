// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf_sample.h"
#include "unit.h"

#include "netconf/logic/edit.h"
#include "netconf/logic/filter.h"

#define A(content)	ITEM("<name>a</name>" content)
#define B(content)	ITEM("<name>b</name>" content)
#define DO(operation)	" nc:operation='" #operation "'"
#define SECRET		"<secret>" SAMPLE_SECRET "</secret>"
#define PUBLIC_A	A("<size>1</size>")
#define PATH_A(further) "/s:top/item[name='a']" further

static void expect_tree(struct lyd_node *tree, const char *expected)
{
	char *printed = xml_print(tree);

	ck_assert_str_eq(printed, expected);
	darr_free(printed);
	lyd_free_all(tree);
}

static struct lyd_node *edited(const char *content, enum operation by_default, bool go_on,
			       struct faults *faults)
{
	struct lyd_node *config =
		sample_parse(darr_sprintf("<config" SAMPLE_PREFIXES ">%s</config>", content));
	struct edit edit = { sample_context(), sample_tree(), go_on, faults };

	ck_assert_ptr_nonnull(config);
	edit_apply(&edit, config, by_default);
	lyd_free_all(config);
	return edit.tree;
}

static const struct {
	enum operation by_default;
	const char *edit, *result;
} edits[] = {
	{ OP_MERGE, "", TOP(ITEM_A ITEM_B) OTHER },
	{ OP_REPLACE, "", "" },
	{ OP_MERGE, TOP(A("<size> 09 </size><colour>s:red</colour>")),
	  TOP(A("<size>9</size>" SECRET "<colour>red</colour>") ITEM_B) OTHER },
	{ OP_MERGE, TOP("<pair" DO(create) "><name>n</name><size>true</size></pair>"),
	  TOP(ITEM_A ITEM_B "<pair><size>true</size><name>n</name></pair>") OTHER },
	{ OP_MERGE, TOP("<item" DO(delete) "><name>b</name></item>"), TOP(ITEM_A) OTHER },
	{ OP_MERGE, TOP("<item" DO(remove) "><name>c</name></item>"), TOP(ITEM_A ITEM_B) OTHER },
	{ OP_NONE, TOP(B("<size>7</size><tag" DO(delete) ">x</tag><left" DO(delete) "/>")),
	  TOP(ITEM_A B("<size>2</size><tag>y</tag>")) OTHER },
	{ OP_MERGE, TOP("<item" DO(replace) "><name>b</name><tag>y</tag></item>"),
	  TOP(ITEM_A B("<tag>y</tag>")) OTHER },
	{ OP_REPLACE, TOP(B("<description>a b</description>")),
	  TOP(B("<description>a b</description>")) },
	{ OP_REPLACE, TOP(B("<colour>own:red</colour>")), TOP(B("<colour>red</colour>")) },
	/* Setting one case of a choice removes the other. */
	{ OP_MERGE, TOP(B("<right><on/></right>")),
	  TOP(ITEM_A B("<size>2</size><tag>x</tag><tag>y</tag><right><on/></right>")) OTHER },
	/* A non-presence container goes with its last child. */
	{ OP_MERGE, "<s:other><s:note" DO(delete) "/></s:other>", TOP(ITEM_A ITEM_B) },
	/* A secret is removed only if the edit names it, or removes its list entry. */
	{ OP_REPLACE, TOP(A("")), TOP(A(SECRET)) },
	{ OP_REPLACE, TOP(A("<secret" DO(remove) "/>")), TOP(A("")) },
	{ OP_REPLACE, TOP(B("")), TOP(B("")) },
};

START_TEST(each_operation_does_what_rfc_6241_says)
{
	struct faults faults = {};

	expect_tree(edited(edits[_i].edit, edits[_i].by_default, false, &faults), edits[_i].result);
	ck_assert(!faults_any(&faults));
}
END_TEST

static const struct {
	const char *edit;
	NC_ERR tag;
	const char *path;
} mistakes[] = {
	{ TOP(A("<size" DO(create) ">1</size>")), NC_ERR_DATA_EXISTS, PATH_A("/size") },
	{ TOP(A("<left" DO(delete) "/>")), NC_ERR_DATA_MISSING, PATH_A("/left") },
	{ TOP(A("<size>256</size>")), NC_ERR_INVALID_VALUE, PATH_A("/size") },
	{ TOP(A("<count>1</count>")), NC_ERR_INVALID_VALUE, PATH_A("/count") },
	{ TOP(A("<colour>nc:red</colour>")), NC_ERR_INVALID_VALUE, PATH_A("/colour") },
	{ TOP(A("<weight/>")), NC_ERR_UNKNOWN_ELEM, PATH_A("") },
	{ TOP(A("<size><a/></size>")), NC_ERR_BAD_ELEM, PATH_A("/size") },
	{ TOP(A("<extra>text</extra>")), NC_ERR_BAD_ELEM, PATH_A("/extra") },
	{ TOP(A("<left>l</left><right><on/></right>")), NC_ERR_BAD_ELEM, PATH_A("/right") },
	{ TOP(A("<name>b</name>")), NC_ERR_BAD_ELEM, PATH_A("/name") },
	{ TOP(ITEM("<name" DO(delete) ">a</name>")), NC_ERR_BAD_ELEM, PATH_A("/name") },
	{ TOP(ITEM("<size>1</size>")), NC_ERR_MISSING_ELEM, "/s:top/item" },
	{ TOP(A("<size" DO(none) ">1</size>")), NC_ERR_BAD_ATTR, PATH_A("/size") },
	{ "<top/>", NC_ERR_UNKNOWN_NS, "" },
	/* These would not come back from frr.conf as they went in. */
	{ TOP(A("<left>a\nb</left>")), NC_ERR_INVALID_VALUE, PATH_A("/left") },
	{ TOP(A("<description>a  b</description>")), NC_ERR_INVALID_VALUE, PATH_A("/description") },
	{ TOP(A("<description> a</description>")), NC_ERR_INVALID_VALUE, PATH_A("/description") },
	{ TOP(A("<description>a </description>")), NC_ERR_INVALID_VALUE, PATH_A("/description") },
	{ TOP(A("<left>a b</left>")), NC_ERR_INVALID_VALUE, PATH_A("/left") },
	{ TOP(A("<left/>")), NC_ERR_INVALID_VALUE, PATH_A("/left") },
	{ TOP(ITEM("<name>a']</name>")), NC_ERR_INVALID_VALUE, "/s:top/item" },
	{ TOP(A("<secret>" SAMPLE_SECRET SAMPLE_SECRET SAMPLE_SECRET "</secret>")),
	  NC_ERR_INVALID_VALUE, PATH_A("/secret") },
};

START_TEST(a_mistake_has_its_kind_and_its_place)
{
	struct faults faults = {};

	lyd_free_all(edited(mistakes[_i].edit, OP_MERGE, false, &faults));
	ck_assert_uint_eq(darr_len(faults.list), 1);
	ck_assert_int_eq(faults.list[0]->tag, mistakes[_i].tag);
	ck_assert_str_eq(faults.list[0]->path, mistakes[_i].path);
	ck_assert_ptr_null(strstr(faults.list[0]->message, SAMPLE_SECRET));
	faults_clear(&faults);
}
END_TEST

START_TEST(going_on_after_a_mistake_keeps_the_old_value)
{
	struct faults faults = {};

	expect_tree(edited(TOP(A("<size>big</size><nothing/><left>l</left>")), OP_REPLACE, true,
			   &faults),
		    TOP(A("<size>1</size>" SECRET "<left>l</left>")));
	ck_assert_uint_eq(darr_len(faults.list), 2);
	faults_clear(&faults);
}
END_TEST

#define SUBTREE(content) ">" content
#define XPATH(select)	 " type='xpath' select=\"" select "\">"

static const struct {
	const char *filter, *result;
} filters[] = {
	{ SUBTREE(""), "" },
	{ SUBTREE(TOP("")), TOP(PUBLIC_A ITEM_B) },
	{ SUBTREE("<other/>"), OTHER },
	{ SUBTREE("<other xmlns='urn:t'/>"), "" },
	{ SUBTREE("<other colour='red'/>"), "" },
	{ SUBTREE(TOP(ITEM("<name/>"))), TOP(A("") B("")) },
	{ SUBTREE(TOP(ITEM("<size> 02 </size>"))), TOP(ITEM_B) },
	{ SUBTREE(TOP(ITEM("<tag>y</tag><left/>"))), TOP(B("<tag>y</tag><left>l</left>")) },
	{ SUBTREE(TOP(A("<size>2</size>"))), "" },
	{ SUBTREE(TOP(A("<size/>") B("<left/>")) "<s:other/>"),
	  TOP(PUBLIC_A B("<left>l</left>")) OTHER },
	{ SUBTREE(TOP(ITEM(SECRET))), "" },
	{ XPATH("/"), TOP(PUBLIC_A ITEM_B) OTHER },
	{ XPATH("/s:top/s:item[s:size > 1]/s:left | //note"), TOP(B("<left>l</left>")) OTHER },
	{ " xmlns:x='urn:s'" XPATH("/x:top/x:item[x:name != 'x:a']/x:size[. = 1]"), TOP(PUBLIC_A) },
	{ XPATH("//item[secret]"), "" },
	{ XPATH("/*[contains(., 'sword')]"), "" },
};

START_TEST(a_filter_selects_and_never_sees_a_secret)
{
	struct lyd_node *filter = sample_parse(
		darr_sprintf("<filter" SAMPLE_PREFIXES "%s</filter>", filters[_i].filter));
	struct lyd_node *tree = sample_tree();
	struct faults faults = {};

	ck_assert_ptr_nonnull(filter);
	ck_assert(filter_check(sample_context(), filter, &faults));
	ck_assert(filter_apply(filter, &tree, &faults));
	expect_tree(tree, filters[_i].result);
	lyd_free_all(filter);
}
END_TEST

START_TEST(only_the_trees_that_a_filter_names_are_needed)
{
	struct lyd_node *filter =
		sample_parse(darr_sprintf("<filter" SAMPLE_PREFIXES "%s</filter>",
					  _i ? XPATH("/s:other/note") : "><s:other/>"));

	ck_assert(filter_concerns(filter, lys_find_path(sample_context(), NULL, "/s:other", 0)));
	ck_assert(!filter_concerns(filter, lys_find_path(sample_context(), NULL, "/s:top", 0)));
	lyd_free_all(filter);
}
END_TEST

START_TEST(an_axis_or_a_search_from_the_root_may_need_any_tree)
{
	struct lyd_node *filter = sample_parse(darr_sprintf(
		"<filter" SAMPLE_PREFIXES "%s</filter>",
		_i ? XPATH("/s:top/item/size/preceding::*/following::*") : XPATH("//s:other")));

	ck_assert(filter_concerns(filter, lys_find_path(sample_context(), NULL, "/s:other", 0)));
	lyd_free_all(filter);
}
END_TEST

TESTS(netconf_tree)
{
	tcase_add_loop_test(tests, an_axis_or_a_search_from_the_root_may_need_any_tree, 0, 2);
	tcase_add_loop_test(tests, each_operation_does_what_rfc_6241_says, 0, array_size(edits));
	tcase_add_loop_test(tests, a_mistake_has_its_kind_and_its_place, 0, array_size(mistakes));
	tcase_add_test(tests, going_on_after_a_mistake_keeps_the_old_value);
	tcase_add_loop_test(tests, a_filter_selects_and_never_sees_a_secret, 0,
			    array_size(filters));
	tcase_add_loop_test(tests, only_the_trees_that_a_filter_names_are_needed, 0, 2);
}
