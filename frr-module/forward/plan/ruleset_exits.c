// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains that pin connections to their exits, and give their packets the exits' tags. */

#include "forward/plan/ruleset_tally.h"

#include <linux/netfilter/nf_conntrack_common.h>

/* With more exits than this, a packet first finds its group of ids. */
#define GROUP_SIZE 8
#define GROUP_BITS (PIN_ID & ~(GROUP_SIZE - 1))

/* In the order in which they are tried. */
static const struct {
	unsigned int bits;
	const char *chain;
} pin_kinds[] = { { 0, "outbound" }, { PIN_INBOUND, "inbound" }, { PIN_PROBE, "probe" } };

/* Gateways on one interface are told apart by the MAC addresses that their probes came back from.
 */
static bool known_by_mac(const struct plan *plan, const struct exit *exit)
{
	return exit->ethernet && shares_interface(plan, exit);
}

/* Setting labels only ever adds to them, so a connection that has a pin is left alone. */
void ruleset_put_pin(struct builder *b, const char *condition, const struct exit *exit,
		     unsigned int bits)
{
	put(b, "%s ct label ! %s ct label set %s", condition, LABELS(b, PIN_SET),
	    LABELS(b, pin_of_exit(exit) | bits));
	put(b, "%s ct label ! %s ct mark 0 ct mark set %#x", condition, LABELS(b, PIN_SET),
	    MARK(b, exit->id | bits));
}

/* A connection that a helper expects, as for FTP's data, inherits the mark but not the labels. */
static void pin_by_direction(struct builder *b, const struct exit *exit, const char *inbound)
{
	put(b, "ct status & %#x == %#x ct mark 0 ct mark set %#x", IPS_HELPER | IPS_CONFIRMED,
	    IPS_HELPER, MARK(b, exit->id));
	ruleset_put_pin(b, words("ct direction %s", inbound).text, exit, PIN_INBOUND);
	ruleset_put_pin(b, words("ct direction != %s", inbound).text, exit, 0);
}

/* Incoming packets need the tag too: the reverse path filter looks it up. */
static void pinned_chain(struct builder *b, const struct exit *exit, const char *name,
			 const char *incoming)
{
	open_chain(b, OWN(exit, name));
	put(b, "%s%s", ruleset_unclaimed(b).text, TAG(b, exit->id));
	put(b, "ct direction %s goto %s", incoming, OWN(exit, "in"));
	ruleset_put_client(b, exit, true);
	ruleset_put_sent(b, exit);
}

/* A probe has no other program's mark, which could lead it astray. */
static void probe_chain(struct builder *b, const struct exit *exit)
{
	open_chain(b, OWN(exit, "probe"));
	put(b, "meta mark set %#x", MARK(b, exit->id | TAG_PROBE));
	if (known_by_mac(b->plan, exit) || (exit->ethernet && exit->family == IPV6)) {
		declare_set(b, OWN(exit, "macs"), "ether_addr", 16);
		put(b, "iifname \"%s\" update @%s { ether saddr timeout 1d }", exit->interface,
		    OWN(exit, "macs"));
	}
	put(b, "ct direction reply counter name %s accept", OWN(exit, "other_received"));
	put(b, "counter name %s accept", OWN(exit, "other_sent"));
}

static void exit_chains(struct builder *b, const struct exit *exit)
{
	open_chain(b, OWN(exit, "in"));
	ruleset_put_client(b, exit, false);
	ruleset_put_received(b, exit);
	pinned_chain(b, exit, "outbound", "reply");
	pinned_chain(b, exit, "inbound", "original");
	probe_chain(b, exit);

	open_chain(b, OWN(exit, "arrive"));
	if (!exit->closed && !exit->releasing)
		pin_by_direction(b, exit, "original");
	put(b, "%s%s", ruleset_unclaimed(b).text, TAG(b, exit->id));
	put(b, "goto %s", OWN(exit, "in"));

	open_chain(b, OWN(exit, "leave"));
	if (exit_has_box(exit))
		put(b, "%s daddr %pIA counter name %s accept", IP(exit->family), &exit->via,
		    OWN(exit, "other_sent"));
	ruleset_put_opened(b, exit);
	pin_by_direction(b, exit, "reply");
	ruleset_put_client(b, exit, true);
	ruleset_put_sent(b, exit);
}

/*
 * These are comparisons and not a map, which nftables 1.1 lists in no fixed order, and crashes on
 * if the key has two parts. A group of -1 stands for all exits.
 */
static void put_comparisons(struct builder *b, int group)
{
	const struct exit *exit;

	for (size_t kind = 0; kind < array_size(pin_kinds); kind++)
		darr_foreach_p (b->plan->exits, exit)
			if (group < 0 || (exit->id & GROUP_BITS) == group)
				put(b, "%s goto %s",
				    HAS_PIN(b, PIN_KEY, pin_of_exit(exit) | pin_kinds[kind].bits),
				    OWN(exit, pin_kinds[kind].chain));
}

static bool has_group(const struct plan *plan, int group)
{
	const struct exit *exit;

	darr_foreach_p (plan->exits, exit)
		if ((exit->id & GROUP_BITS) == group)
			return darr_len(plan->exits) > GROUP_SIZE;
	return false;
}

void ruleset_put_dispatch(struct builder *b)
{
	if (darr_len(b->plan->exits) <= GROUP_SIZE)
		put_comparisons(b, -1);
	for (int group = 0; group <= EXITS_MAX; group += GROUP_SIZE)
		if (has_group(b->plan, group))
			put(b, "%s jump pinned%d",
			    HAS_PIN(b, PIN_SET | GROUP_BITS, PIN_SET | group), group);
	put(b, "ct mark & %#x != 0 ct status confirmed jump pinned_by_mark", b->mask);
}

static void dispatch_chains(struct builder *b)
{
	const struct exit *exit;

	for (int group = 0; group <= EXITS_MAX; group += GROUP_SIZE) {
		if (!has_group(b->plan, group))
			continue;
		open_chain(b, words("pinned%d", group).text);
		put_comparisons(b, group);
	}
	open_chain(b, "expected");
	darr_foreach_p (b->plan->exits, exit)
		put(b, "meta nfproto %s ct mark & %#x == %#x %s accept", family_name(exit->family),
		    b->mask, MARK(b, exit->id), TAG(b, exit->id));

	open_chain(b, "pinned_by_mark");
	put(b, "meta nfproto . ct mark & %#x vmap {", b->mask);
	darr_foreach_p (b->plan->exits, exit)
		for (size_t kind = 0; kind < array_size(pin_kinds); kind++)
			put(b, "%s . %#x : goto %s,", family_name(exit->family),
			    MARK(b, exit->id | pin_kinds[kind].bits),
			    OWN(exit, pin_kinds[kind].chain));
	put(b, "}");
}

/*
 * In Linux 7.3, nftables' IPv6 route lookup ignores suppress_prefixlength, so main's default makes
 * every source look interior. A far source that the gateway itself hands over needs no lookup.
 */
static void arrive_from_afar(struct builder *b, const struct exit *exit)
{
	struct words not_near = {}, sender = {};

	if (exit->subnet.family)
		not_near = words("ip6 saddr != %pFX", &exit->subnet);
	if (exit->ethernet)
		sender = words("ether saddr @%s", OWN(exit, "macs"));
	put(b, "%s ip6 saddr 2000::/3 %s %s goto %s", coming_by(exit).text, not_near.text,
	    sender.text, OWN(exit, "arrive"));
}

/* A source with no route but a default is on the Internet, even if the LAN is on this port. */
static void arrival_chain(struct builder *b)
{
	const struct claimed_mark *claim;
	const struct exit *exit;

	open_chain(b, "arrive");
	put(b, "meta pkttype != host return");
	darr_foreach_p (b->plan->claimed_marks, claim)
		put(b, "meta mark & %#x == %#x return", claim->mask, claim->mark);

	/* br_netfilter shows the frames that only cross a bridge as if they were for this host. */
	darr_foreach_p (b->plan->exits, exit)
		if (exit->bridge)
			put(b, "iifname \"%s\" ether daddr != %pEA return", exit->interface,
			    &exit->mac);
	darr_foreach_p (b->plan->exits, exit)
		if (exit_has_box(exit))
			put(b, "%s %s saddr %pIA counter name %s return", coming_by(exit).text,
			    IP(exit->family), &exit->via, OWN(exit, "other_received"));
	put(b, "ip6 saddr fe80::/10 return");
	darr_foreach_p (b->plan->exits, exit)
		if (exit->family == IPV6)
			arrive_from_afar(b, exit);
	put(b, "%s fib saddr . mark oif exists %s return", TAG(b, TAG_INTERIOR), TAG(b, 0));
	darr_foreach_p (b->plan->exits, exit)
		put(b, "%s %s%s goto %s", coming_by(exit).text,
		    known_by_mac(b->plan, exit) ? "ether saddr @" : "",
		    known_by_mac(b->plan, exit) ? OWN(exit, "macs") : "", OWN(exit, "arrive"));
	put(b, "%s", TAG(b, 0));
}

/* The pin comes before any other program can change a probe's mark. */
static void own_probe_chains(struct builder *b)
{
	const struct exit *exit;

	open_chain(b, "pin_probes");
	hook_chain(b, "filter", "output", "-199");
	put(b, "meta mark & %#x != %#x accept", ~MARK(b, TAG_ID), MARK(b, TAG_PROBE));
	darr_foreach_p (b->plan->exits, exit)
		put(b, "meta nfproto %s meta mark %#x ct label ! %s ct label set %s",
		    family_name(exit->family), MARK(b, exit->id | TAG_PROBE), LABELS(b, PIN_SET),
		    LABELS(b, pin_of_exit(exit) | PIN_PROBE));

	open_chain(b, "probes");
	darr_foreach_p (b->plan->exits, exit)
		put(b, "meta nfproto %s meta mark %#x goto %s", family_name(exit->family),
		    MARK(b, exit->id | TAG_PROBE), OWN(exit, "probe"));
}

void ruleset_put_departures(struct builder *b)
{
	const struct exit *exit;

	darr_foreach_p (b->plan->exits, exit) {
		if (exit->closed && exit_has_box(exit))
			put(b, "%s %s daddr != %pIA goto closed", leaving_by(exit).text,
			    IP(exit->family), &exit->via);
		else if (exit->closed)
			put(b, "%s goto closed", leaving_by(exit).text);
	}
	put(b, "ct label %s accept", LABELS(b, PIN_SET));
	put_part(b, "ct status confirmed ct mark & %#x { ", b->mask);
	darr_foreach_p (b->plan->exits, exit)
		put_part(b, "%#x, %#x, ", MARK(b, exit->id), MARK(b, exit->id | PIN_INBOUND));
	put(b, "} accept");
	ruleset_put_uplinks(b, "oifname !=");
	put(b, "accept");
	put(b, "rt ipsec exists accept");
	darr_foreach_p (b->plan->exits, exit)
		put(b, "%s goto %s", leaving_by(exit).text, OWN(exit, "leave"));
}

/* The kernel only ever lowers the option. */
static void clamp_chain(struct builder *b, bool leaving)
{
	const char *name = leaving ? "clamp_leaving" : "clamp_coming";
	const struct exit *exit;

	darr_foreach_p (b->plan->exits, exit) {
		if (!exit->mss)
			continue;
		if (!ruleset_has(b->out, OBJECT_CHAIN, name)) {
			open_chain(b, name);
			hook_chain(b, "filter", leaving ? "postrouting" : "prerouting", "mangle");
		}
		put(b, "tcp flags & syn == syn %s tcp option maxseg size set %u",
		    (leaving ? leaving_by(exit) : coming_by(exit)).text, exit->mss);
	}
}

void ruleset_add_exits(struct builder *b)
{
	const struct exit *exit;

	darr_foreach_p (b->plan->exits, exit)
		exit_chains(b, exit);
	dispatch_chains(b);
	arrival_chain(b);
	own_probe_chains(b);
	clamp_chain(b, true);
	clamp_chain(b, false);

	/* What keeps the link itself alive is let through. */
	open_chain(b, "closed");
	put(b, "udp dport { 67, 547 } accept");
	put(b, "ip6 daddr { fe80::/10, ff00::/8 } accept");
	put(b, "drop");
}
