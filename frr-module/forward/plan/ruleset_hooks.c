// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The base chains. A packet gets its tag last of all before it is routed, and loses it first of all
 * after. So firewalls, queues and the outer packets of tunnels see only other programs' marks.
 */

#include "forward/plan/ruleset_text.h"

#include "forward/plan/steering.h"

bool ruleset_uses_tag(const struct plan *plan, unsigned int tag)
{
	unsigned int id = tag & TAG_KIND && (tag & TAG_KIND) != TAG_PROBE ? tag : tag & TAG_ID;

	if (tag == TAG_INTERIOR || tag == TAG_GENERAL || tag == TAG_UNDERLAY || tag == TAG_REFUSE)
		return true;
	each_family (family) {
		if (plan_exit(plan, family, id))
			return true;
		each_rib_of (plan, family, RIB_POLICY, policy)
			if (steering_tag_of(policy) == tag)
				return true;
	}
	return false;
}

/* Matches the packets whose mark has one of braid's tags. Any other value is another program's. */
static void put_tagged(struct builder *b)
{
	put_part(b, "%smeta mark & %#x { ", ruleset_unclaimed(b).text, b->mask);
	for (unsigned int tag = 1; tag <= TAG_ALL; tag++)
		if (ruleset_uses_tag(b->plan, tag))
			put_part(b, "%#x, ", MARK(b, tag));
	put_part(b, "} ");
}

static void put_untagging(struct builder *b)
{
	put_tagged(b);
	put(b, "meta mark set meta mark & %#x", ~b->mask);
}

/* For a packet without a pin whose mark has some of braid's bits. */
static void clash_chain(struct builder *b)
{
	const struct claimed_mark *claim;

	ruleset_declare_counter(b, CLASH_COUNTER);
	open_chain(b, "clash");
	darr_foreach_p (b->plan->claimed_marks, claim)
		put(b, "meta mark & %#x == %#x accept", claim->mask, claim->mark);
	put(b, "counter name " CLASH_COUNTER);
	put_untagging(b);
}

static bool has_policies(const struct plan *plan)
{
	each_family (family)
		each_rib_of (plan, family, RIB_POLICY, policy)
			return true;
	return false;
}

/* The first packet of a connection that a helper expects follows the connection that announced it.
 */
static void put_expected(struct builder *b)
{
	if (b->plan->exits)
		put(b, "ct status expected jump expected");
}

static void prerouting_chain(struct builder *b)
{
	open_chain(b, "tag_incoming");
	hook_chain(b, "filter", "prerouting", PRIORITY_LAST);
	if (b->plan->exits)
		ruleset_put_dispatch(b);
	put(b, "iifname \"lo\" accept");
	if (b->plan->exits) {
		ruleset_put_uplinks(b, "iifname");
		put(b, "jump arrive");
	}
	put(b, "meta mark & %#x != 0 jump clash", b->mask);
	put_expected(b);
	put(b, "goto steer");
}

static void output_chain(struct builder *b)
{
	open_chain(b, "tag_own");
	hook_chain(b, "route", "output", PRIORITY_LAST);
	put(b, "oifname \"lo\" accept");
	if (b->plan->tunnels)
		put(b, "%s accept", HAS_TAG(b, TAG_INTERIOR));
	if (b->plan->exits) {
		put(b, "meta mark & %#x == %#x jump probes", ~MARK(b, TAG_ID), MARK(b, TAG_PROBE));
		put(b, "%s jump own_refresh",
		    HAS_PIN(b, PIN_SET | PIN_INBOUND | PIN_PROBE, PIN_SET));
		ruleset_put_dispatch(b);
	}
	put(b, "meta mark & %#x != 0 jump clash", b->mask);
	put_expected(b);
	put(b, "goto own_steer");
}

static void untagging_chains(struct builder *b)
{
	open_chain(b, "untag_forwarded");
	hook_chain(b, "filter", "forward", PRIORITY_FIRST);
	put_untagging(b);

	open_chain(b, "untag_input");
	hook_chain(b, "filter", "input", PRIORITY_FIRST);
	put_untagging(b);

	open_chain(b, "pin_outgoing");
	hook_chain(b, "filter", "postrouting", PRIORITY_FIRST);
	put_part(b, "meta mark & %#x != 0 ", b->mask);
	put_untagging(b);
	if (b->plan->exits)
		ruleset_put_departures(b);
}

static void tunnel_chains(struct builder *b)
{
	const struct link_name *link;
	const struct exit *exit;

	open_chain(b, "tunnel_guard");
	hook_chain(b, "filter", "input", "mangle");
	darr_foreach_p (b->plan->tunnel_links, link)
		put(b, "iifname \"%s\" accept", link->text);
	put(b, "udp dport %d drop", TUNNEL_PORT);

	/* The outer packet inherits the mark, and with this one no default route will take it. */
	open_chain(b, "tunnel_entry");
	hook_chain(b, "filter", "postrouting", "mangle + 1");
	darr_foreach_p (b->plan->exits, exit)
		if (exit->tunnel)
			put(b, "oifname \"%s\" %s", exit->interface, TAG(b, TAG_INTERIOR));
}

void ruleset_add_hooks(struct builder *b)
{
	bool steers = b->plan->exits || has_policies(b->plan);

	if (b->plan->exits) {
		ruleset_add_exits(b);
		ruleset_add_replies(b);
	}
	if (steers) {
		clash_chain(b);
		ruleset_add_policies(b);
		ruleset_add_own(b);
		prerouting_chain(b);
		output_chain(b);
	}
	if (steers || b->plan->path_exits)
		untagging_chains(b);
	if (b->plan->tunnels)
		tunnel_chains(b);
}
