// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The frames of an edge router's neighbours, each after a byte that picks the neighbour and one for
 * the length; and the input as its state file. The router starts in the middle of a round, with
 * paths in place, which the fuzzer would take long to build.
 */

#include "fuzz.h"

#include "disjoint/logic/plan.h"
#include "disjoint/logic/private.h"
#include "forward/plan/ruleset.h"
#include "wire/logic/envelope.h"

#define SELF 2

/* Routers 3 and 4 share a segment. */
static const struct end neighbours[] = { { 1, 1 }, { 3, 2 }, { 4, 2 }, { 5, 3 } };

static usec_t now;

static uint64_t not_random(void)
{
	return 1;
}

static void discard(struct explorer *explorer, uint32_t port, const uint8_t *bytes, size_t size,
		    unsigned int kind)
{
	assert(port && size <= FRAME_SIZE_MAX);
}

static void no_answer(struct explorer *explorer, uint8_t link)
{
	assert(explorer->links[link].up);
}

static const char *port_name(uint32_t port)
{
	return "eth0";
}

static void tell(struct explorer *explorer, struct end from, Disjoint__Frame *frame)
{
	uint8_t bytes[FRAME_SIZE_MAX];
	bool valid;

	frame->port = 1;
	valid = explorer_receive(explorer, from.port, from.router, bytes,
				 disjoint__frame__pack(frame, bytes), now);
	assert(valid);
}

static void meet(struct explorer *explorer, struct end from)
{
	Disjoint__Heard heard = DISJOINT__HEARD__INIT, *list = &heard;
	struct prefix prefix = { AF_INET, 8, .u.prefix4 = { htonl(from.router << 24) } };
	Disjoint__Explore explore = DISJOINT__EXPLORE__INIT;
	Disjoint__Hello hello = DISJOINT__HELLO__INIT;
	struct packed_prefixes room;

	heard.router = SELF;
	heard.port = from.port;
	hello.hold_ms = 5000;
	hello.heard = &list;
	hello.n_heard = 1;
	hello.ipv4 = (ProtobufCBinaryData){ IPV4_MAX_BYTELEN, prefix.u.val };
	tell(explorer, from, FRAME_OF(HELLO, hello, &hello));

	explore.origin = from.router;
	explore.round = explore.edge = 1;
	explore.steps_back = explore.lifetime_s = 20;
	prefixes_pack(&explore, &prefix, 1, &room);
	tell(explorer, from, FRAME_OF(EXPLORE, explore, &explore));
}

static void start(struct explorer *explorer)
{
	static const struct own_port ports[] = { { 1, 1 }, { 2, 1 }, { 3, 1 } };
	struct explorer_config config = { true, false, false,		true, 4, 30 * SEC,
					  0,	SEC,   { { AF_INET } }, 1 };

	*explorer = (struct explorer){ SELF, not_random, discard, no_answer };
	explorer_init(explorer, 1, now = HOUR);
	explorer_configure(explorer, &config, now);
	explorer_set_ports(explorer, ports, array_size(ports), now);
}

static void answer_round(struct explorer *explorer, uint8_t link)
{
	Disjoint__Select select = DISJOINT__SELECT__INIT;
	struct packed_hop_list room;
	struct hop_list hop_list = {};

	hop_list_extend(&hop_list, explorer, link);
	hop_list_reverse(&hop_list);
	select.origin = SELF;
	select.round = explorer->rounds.current;
	select.hop_list = hop_list_pack(&hop_list, &room);
	tell(explorer, neighbours[link], FRAME_OF(SELECT, select, &select));
	hop_list_free(&hop_list);
}

static void finish(struct explorer *explorer)
{
	Disjoint__Saved *saved = explorer_save(explorer);
	struct ruleset ruleset;
	struct plan plan = {};
	char *text = NULL;

	assert(saved);
	disjoint__saved__free_unpacked(saved, NULL);
	disjoint_plan(explorer, &plan, port_name);
	plan_complete(&plan);
	ruleset_build(&ruleset, &plan);
	paths_change_elements(&text, "braid", true, plan_paths(&plan)->elements, NULL);
	darr_free(text);
	ruleset_free(&ruleset);
	plan_free(&plan);
	explorer_poll(explorer, now + HOUR);
	explorer_free(explorer);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	Disjoint__Saved *saved = disjoint__saved__unpack(NULL, size, bytes);
	struct explorer explorer;

	assert(!wire_read_length(bytes, size) || wire_read_length(bytes, size) + 2 <= size);

	start(&explorer);
	for (size_t i = 0; i < array_size(neighbours); i++)
		meet(&explorer, neighbours[i]);
	explorer_poll(&explorer, now);
	answer_round(&explorer, 3);
	for (size_t at = 0; at + 2 <= size && at + 2 + bytes[at + 1] <= size;
	     at += 2 + bytes[at + 1]) {
		struct end from = neighbours[bytes[at] % array_size(neighbours)];

		explorer_poll(&explorer, now += bytes[at] / 4 * (20 * MSEC));
		explorer_receive(&explorer, from.port, from.router, bytes + at + 2, bytes[at + 1],
				 now);
	}
	finish(&explorer);

	if (saved) {
		start(&explorer);
		explorer_restore(&explorer, saved);
		disjoint__saved__free_unpacked(saved, NULL);
		finish(&explorer);
	}
	return 0;
}
