// SPDX-License-Identifier: GPL-2.0-or-later
/* A small grammar in the shape of braid's, for the unit tests and the fuzzer. */
#ifndef BRAID_TESTS_UNIT_SPELLING_GRAMMAR_H
#define BRAID_TESTS_UNIT_SPELLING_GRAMMAR_H

#include "modules/logic/outline.h"

static struct graph *empty_graph(void)
{
	struct graph *graph = graph_new();

	graph_new_node(graph, cmd_token_new(START_TKN, 0, NULL, NULL),
		       (void (*)(void *))cmd_token_del);
	return graph;
}

/* The list ends with an empty command. */
static struct graph *graph_of(const struct cmd_element *commands)
{
	struct graph *graph = empty_graph();

	for (; commands->string; commands++) {
		struct graph *one = empty_graph();

		cmd_graph_parse(one, commands);
		cmd_graph_names(one);
		cmd_graph_merge(graph, one, +1);
		graph_delete_graph(one);
	}
	return graph;
}

static struct grammar sample_router, sample_gateway, sample_policy;

static const struct grammar *sample_grammar(void)
{
	static const struct cmd_element in_router[] = {
		{ "gateway NAME", "-\n-\n" },
		{ "policy NAME", "-\n-\n" },
		{ "[no] failback", "-\n-\n" },
		{},
	};
	static const struct cmd_element in_gateway[] = {
		{ "interface IFNAME", "-\n-\n" },
		{ "address A.B.C.D", "-\n-\n" },
		{ "description LINE...", "-\n-\n" },
		{ "wait (1-100000000)", "-\nMilliseconds\n" },
		{ "speed MBPS", "-\nMbit/s\n" },
		{ "quota [download] AMOUNT UNIT daily", "-\n-\n-\n-\n-\n" },
		{ "quota-last-resort", "-\n" },
		{},
	};
	static const struct cmd_element in_policy[] = {
		{ "match source <A.B.C.D/M|X:X::X:X/M>", "-\n-\n-\n-\n" },
		{ "match dscp (0-63)$dscp", "-\n-\n-\n" },
		{ "match port (1-65534)$first_port [to (1-65535)]", "-\n-\n-\n-\n-\n" },
		{ "use GATEWAY", "-\n-\n" },
		{},
	};

	if (sample_router.commands)
		return &sample_router;
	sample_router = (struct grammar){ "router", graph_of(in_router), NULL, &sample_gateway };
	sample_gateway =
		(struct grammar){ "gateway", graph_of(in_gateway), &sample_router, &sample_policy };
	sample_policy = (struct grammar){ "policy", graph_of(in_policy), &sample_router, NULL };
	return &sample_router;
}

/* Reads a file, in which a few commands are FRR's. */
static struct outline sample_outline(const char *text)
{
	struct outline outline = {};

	while (*text) {
		int length = (int)strcspn(text, "\n");
		struct line *line = darr_appendz(outline.lines);
		const char *words;

		line->text = darr_sprintf("%.*s", length, text);
		words = line->text + strspn(line->text, " \t");
		line->frr = FRR_NOTHING;
		if (words_begin(words, "ip address") || words_begin(words, "description"))
			line->frr = FRR_IN_INTERFACE;
		if (words_begin(words, "interface") || words_begin(words, "ip route"))
			line->frr = FRR_TOP_LEVEL;
		text += length + (text[length] != '\0');
	}
	outline_read(&outline, sample_grammar());
	return outline;
}

#endif
