// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * disjoint-sim link|node: one round of every edge router, and the augmenting pass.
 *
 * Standard input has numbers: how many routers, and how many of the first are edges; then for each
 * link its two routers and its delay in microseconds. It prints one JSON object, in which a path is
 * a list of the links' places in the input.
 */

#include "disjoint_net.h"

#include <malloc.h>

#include "../unit/dice.h"

/* Longer than any of the explorer's waits within a round. */
#define QUIET (3500 * MSEC)

static bool read_number(unsigned int *number)
{
	char word[16], *end;

	if (scanf("%15s", word) != 1)
		return false;
	*number = strtoul(word, &end, 10);
	return !*end;
}

static void print_hop_list(const struct hop_list *hop_list, bool first)
{
	printf("%s[", first ? "" : ",");
	for (unsigned int i = 0; i < darr_len(hop_list->steps); i++)
		printf("%s%u", i ? "," : "", net_segment_of(hop_list->steps[i].from));
	printf("]");
}

static void print_pair(unsigned int from, unsigned int to)
{
	const struct pair *pair = net_pair(from, to) ?: &(struct pair){};
	const struct pair_path *path;
	const struct hop_list *hop_list;
	unsigned int count = 0;

	printf("%s[%u,%u,[", to > 1 ? "," : "", from, to);
	darr_foreach_p (pair->found, hop_list)
		print_hop_list(hop_list, hop_list == pair->found);
	printf("],[");
	darr_foreach_p (pair_in_use(pair)->paths, path)
		if (path_works(path))
			print_hop_list(&path->hop_list, !count++);
	printf("]]");
}

static void print_frames(void)
{
	const struct net_router *router;
	uint64_t too_long = 0;

	printf("\"frames\": {");
	for (unsigned int kind = DISJOINT__FRAME__BODY_EXPLORE; kind < FRAME_KINDS; kind++) {
		uint64_t count = 0;

		darr_foreach_p (net.routers, router)
			count += router->explorer.sent[kind];
		printf("%s\"%s\": %" PRIu64, kind > DISJOINT__FRAME__BODY_EXPLORE ? ", " : "",
		       protobuf_c_message_descriptor_get_field(&disjoint__frame__descriptor, kind)
			       ->name,
		       count);
	}
	darr_foreach_p (net.routers, router)
		too_long += router->explorer.too_long;
	printf("}, \"tooLong\": %" PRIu64 ", ", too_long);
}

static double seconds_until(unsigned int kind, usec_t since)
{
	return (double)MAX(net.last_arrival[kind] - since, 0) / SEC;
}

static size_t heap_in_use(void)
{
	struct mallinfo2 info = mallinfo2();

	return info.uordblks + info.hblkhd;
}

/* Frees the explorers. Returns the bytes that this gave back, which is the size of their state. */
static size_t free_state(void)
{
	size_t before = heap_in_use();
	struct net_router *router;

	darr_foreach_p (net.routers, router)
		explorer_free(&router->explorer);
	return before - heap_in_use();
}

int main(int argc, char **argv)
{
	unsigned int routers, edges, ends[2], delay;
	usec_t began;

	if (argc != 2 || !read_number(&routers) || !read_number(&edges) || !routers ||
	    routers > ORIGINS_MAX || edges > routers) {
		fprintf(stderr, "usage: disjoint-sim link|node <NUMBERS\n");
		return 2;
	}
	seed_random(1);
	net_create(routers);
	while (read_number(&ends[0]) && read_number(&ends[1]) && read_number(&delay))
		if (ends[0] < routers && ends[1] < routers)
			net_add_segment(ends, 2, delay);
	for (unsigned int i = 0; i < routers; i++) {
		struct explorer_config config = net_defaults(i, i < edges);

		config.edge = i < edges;
		config.nodes = !strcmp(argv[1], "node");
		config.interval = HOUR;
		net_boot(i, &config, 1);
	}
	began = net.now;
	net_settle(QUIET);

	printf("{\"pairs\": [");
	for (unsigned int from = 0; from < edges; from++)
		for (unsigned int to = from + 1; to < edges; to++)
			print_pair(from, to);
	printf("], ");
	print_frames();
	printf("\"oneShotS\": %.3f, \"augmentedS\": %.3f, ",
	       seconds_until(DISJOINT__FRAME__BODY_SELECT, began),
	       seconds_until(DISJOINT__FRAME__BODY_SETUP, began));
	printf("\"stateBytesPerRouter\": %zu}\n", free_state() / routers);
	net_free();
	return 0;
}
