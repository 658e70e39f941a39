// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf_sample.h"
#include "unit.h"

#include "netconf/logic/framing.h"
#include "netconf/logic/guard.h"

/*
 * Checks how a stream is framed. expected has each message in brackets, "!" for a refusal and "?"
 * for broken framing.
 */
static void expect_events(bool chunked, const char *stream, const char *expected)
{
	struct framing framing = { .chunked = chunked };
	enum framing_event event = FRAMING_MORE;
	char *account = darr_strdup("");
	size_t left = strlen(stream);

	while (left && event != FRAMING_BROKEN) {
		size_t size = random_between(1, left < 100 ? 4 : 65536);

		size = MIN(size, left);
		left -= size;
		event = framing_feed(&framing, &stream, &size);
		left += size;
		if (event == FRAMING_MESSAGE && darr_len(framing.text) > 100)
			text_add(&account, "[%u]", darr_len(framing.text));
		else if (event == FRAMING_MESSAGE)
			text_add(&account, "[%.*s]", (int)darr_len(framing.text), framing.text);
		else if (event != FRAMING_MORE)
			text_add(&account, "%c", event == FRAMING_TOO_BIG ? '!' : '?');
	}
	ck_assert_str_eq(account, expected);
	framing_finish(&framing);
	darr_free(account);
}

START_TEST(messages_are_found_however_they_are_cut)
{
	seed_random(_i);
	expect_events(false, "one]]>]]>]]>]]]>]]>]]>]]>half]]>]]", "[one][]]>]][]");
	expect_events(true, "\n#3\none\n##\n\n#2\ntw\n#5\no\n##\n\n##\n\n#9\nha",
		      "[one][two\n##\n]");
	expect_events(true, " \r\n\n#1\na\n##\n", "[a]");
}
END_TEST

START_TEST(bad_chunks_break_the_framing)
{
	static const char *const streams[] = { "<rpc/>",  "\n##\n",	     "\n#0\n",
					       "\n#01\n", "\n#-1\n",	     "\n#1 \n",
					       "\n#\n",	  "\n#4294967296\n", "\n#1\nab" };

	seed_random(_i);
	expect_events(true, streams[_i], "?");
}
END_TEST

START_TEST(a_message_too_big_is_skipped_and_the_next_is_read)
{
	for (size_t size = MESSAGE_SIZE_MAX; size <= MESSAGE_SIZE_MAX + 1; size++) {
		char *text = memset(calloc(size + 1, 1), 'a', size);
		char *stream = framing_wrap(_i, text), *next = framing_wrap(_i, "next");

		seed_random(size);
		darr_in_strcat(stream, next);
		expect_events(_i, stream, size == MESSAGE_SIZE_MAX ? "[4194304][next]" : "![next]");
		darr_free(stream);
		darr_free(next);
		free(text);
	}
}
END_TEST

static NC_ERR verdict_on(const char *before, const char *repeated, int times, const char *after)
{
	char *text = darr_strdup(before);
	struct faults faults = {};
	NC_ERR tag;

	for (int i = 0; i < times; i++)
		text_add(&text, "%s", repeated);
	text_add(&text, "%s", after);
	tag = guard_check(text, strlen(text), &faults) ? NC_ERR_UNKNOWN : faults.list[0]->tag;
	faults_clear(&faults);
	darr_free(text);
	return tag;
}

START_TEST(the_guard_counts_only_what_is_markup)
{
	static const struct {
		const char *before, *repeated;
		int limit;
		const char *after;
	} cases[] = {
		{ "", "<a>", DEPTH_MAX, "" },
		{ "", "<a b='/>'>", DEPTH_MAX, "" },
		{ "", "<a><!-- </a> --><![CDATA[</a>]]><?x </a>?>", DEPTH_MAX, "" },
		{ "</a></a>", "<a><b></b>", DEPTH_MAX - 1, "" },
		{ "", "<a/><!-- <a/> -->", ELEMENTS_MAX, "" },
		{ "<a", " ", TAG_SIZE_MAX - 3, ">" },
		{ "<a xmlns='", "u", NAMESPACE_SIZE_MAX, "'>" },
		{ "<a b=''xmlns:p = \"", "u", NAMESPACE_SIZE_MAX, "\">" },
	};

	for (int over = 0; over <= 1; over++)
		ck_assert_int_eq(verdict_on(cases[_i].before, cases[_i].repeated,
					    cases[_i].limit + over, cases[_i].after),
				 over ? NC_ERR_TOO_BIG : NC_ERR_UNKNOWN);
}
END_TEST

START_TEST(a_syntax_error_quotes_nothing_of_the_message)
{
	static const char *const texts[] = { "<a>x&" SAMPLE_SECRET "</a>",
					     "<a>x<" SAMPLE_SECRET "</a>",
					     "<a>x</" SAMPLE_SECRET ">", "<a/>" SAMPLE_SECRET,
					     "<!DOCTYPE " SAMPLE_SECRET "><a/>" };
	struct faults faults = {};

	sample_context();
	ck_assert_ptr_null(xml_parse(texts[_i], strlen(texts[_i]), &faults));
	ck_assert_int_eq(faults.list[0]->tag, NC_ERR_MALFORMED_MSG);
	ck_assert_ptr_null(strstr(faults.list[0]->message, "sword"));
	faults_clear(&faults);
}
END_TEST

START_TEST(a_message_cut_short_still_gives_its_id)
{
	static const char text[] = "<?xml version='1.0'?><rpc message-id='a&gt;b'><get><fil";
	struct lyd_node *root = xml_parse_root(text, strlen(text));

	ck_assert_str_eq(xml_attribute(root, "message-id")->value, "a>b");
	ck_assert_str_eq(xml_namespace(root), NC_NS_BASE);
	ck_assert_ptr_null(xml_parse_root(text, strstr(text, "><get") - text));
	lyd_free_all(root);
}
END_TEST

START_TEST(faults_are_few_and_printable)
{
	struct faults faults = {};

	for (int i = 0; i <= FAULTS_MAX; i++)
		fault_add(&faults, NC_ERR_OP_FAILED, "%d\n\x01\xff", i);
	ck_assert_uint_eq(darr_len(faults.list), FAULTS_MAX);
	ck_assert_str_eq(faults.list[0]->message, "0 ??");
	faults_clear(&faults);
}
END_TEST

TESTS(netconf_message)
{
	tcase_add_loop_test(tests, messages_are_found_however_they_are_cut, 0, 20);
	tcase_add_loop_test(tests, bad_chunks_break_the_framing, 0, 9);
	tcase_add_loop_test(tests, a_message_too_big_is_skipped_and_the_next_is_read, 0, 2);
	tcase_add_loop_test(tests, the_guard_counts_only_what_is_markup, 0, 8);
	tcase_add_loop_test(tests, a_syntax_error_quotes_nothing_of_the_message, 0, 5);
	tcase_add_test(tests, a_message_cut_short_still_gives_its_id);
	tcase_add_test(tests, faults_are_few_and_printable);
}
