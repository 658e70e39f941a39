// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains that pin connections to their exits, and count their packets. */

#include "forward/plan/ruleset_text.h"

/* Gateways on one interface are told apart by the MAC addresses that their probes came back from.
 */
static bool known_by_mac(const struct plan *plan, const struct exit *exit)
{
	return exit->ethernet && shares_interface(plan, exit);
}

static void pin(struct builder *b, const struct exit *exit, const char *inbound_direction)
{
	put(b, "ct direction %s %s", inbound_direction, SET(b, "ct", exit->id | TAG_INBOUND));
	put(b, "ct direction != %s %s", inbound_direction, SET(b, "ct", exit->id));
}

static void exit_chains(struct builder *b, const struct exit *exit)
{
	open_chain(b, OWN(exit, "out"));
	put(b, "%s counter name %s", SET(b, "meta", exit->id), OWN(exit, "sent"));

	/* Incoming packets need the mark too: the reverse path filter looks it up. */
	open_chain(b, OWN(exit, "in"));
	put(b, "%s ct state established counter name %s accept", SET(b, "meta", exit->id),
	    OWN(exit, "replies"));
	put(b, "counter name %s accept", OWN(exit, "other_received"));

	open_chain(b, OWN(exit, "probe_out"));
	put(b, "%s counter name %s %s", SET(b, "meta", exit->id | TAG_PROBE),
	    OWN(exit, "other_sent"), SET(b, "ct", exit->id | TAG_PROBE));

	open_chain(b, OWN(exit, "probe_in"));
	put(b, "%s counter name %s", SET(b, "meta", exit->id | TAG_PROBE),
	    OWN(exit, "other_received"));
	if (known_by_mac(b->plan, exit) || (exit->ethernet && exit->family == IPV6)) {
		declare_set(b, OWN(exit, "macs"), "ether_addr", 16);
		put(b, "iif %d update @%s { ether saddr timeout 1d }", exit->ifindex,
		    OWN(exit, "macs"));
	}

	open_chain(b, OWN(exit, "arrive"));
	if (!exit->closed && !exit->releasing)
		pin(b, exit, "original");
	put(b, "goto %s", OWN(exit, "in"));

	open_chain(b, OWN(exit, "leave"));
	if (address_is_set(&exit->via))
		put(b, "%s daddr %pIA counter name %s accept", IP(exit->family), &exit->via,
		    OWN(exit, "other_sent"));
	put(b, "counter name %s", OWN(exit, "sent"));
	pin(b, exit, "reply");
	if (ruleset_is_sticky(b->plan))
		put(b, "goto remember");
}

/* The one rule that a packet of a pinned connection meets. */
static void dispatch_pinned(struct builder *b, bool incoming)
{
	const struct exit *exit;

	put(b, "meta nfproto . ct direction . ct mark & %#x vmap {", b->mask);
	darr_foreach_p (b->plan->exits, exit) {
		const char *family = family_name(exit->family);
		uint32_t outbound = MARK(b, exit->id), inbound = MARK(b, exit->id | TAG_INBOUND);
		uint32_t probe = MARK(b, exit->id | TAG_PROBE);

		put(b, "%s . original . %#x : goto %s,", family, outbound, OWN(exit, "out"));
		put(b, "%s . reply . %#x : goto %s,", family, inbound, OWN(exit, "out"));
		if (!incoming) {
			put(b, "%s . original . %#x : goto %s,", family, probe,
			    OWN(exit, "probe_out"));
			continue;
		}
		put(b, "%s . reply . %#x : goto %s,", family, outbound, OWN(exit, "in"));
		put(b, "%s . original . %#x : goto %s,", family, inbound, OWN(exit, "in"));
		put(b, "%s . reply . %#x : goto %s,", family, probe, OWN(exit, "probe_in"));
	}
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
	put(b, "iif %d ip6 saddr 2000::/3 %s %s goto %s", exit->ifindex, not_near.text, sender.text,
	    OWN(exit, "arrive"));
}

static void incoming_chains(struct builder *b, const char *interfaces)
{
	const struct exit *exit;

	/* A source with no route but a default is on the Internet, even if the LAN is on this port.
	 */
	open_chain(b, "arrive");
	put(b, "meta pkttype != host return");

	/* br_netfilter shows the frames that only cross a bridge as if they were for this host. */
	darr_foreach_p (b->plan->exits, exit)
		if (exit->bridge)
			put(b, "iif %d ether daddr != %pEA return", exit->ifindex, &exit->mac);
	darr_foreach_p (b->plan->exits, exit)
		if (address_is_set(&exit->via))
			put(b, "iif %d %s saddr %pIA counter name %s return", exit->ifindex,
			    IP(exit->family), &exit->via, OWN(exit, "other_received"));
	put(b, "ip6 saddr fe80::/10 return");
	darr_foreach_p (b->plan->exits, exit)
		if (exit->family == IPV6)
			arrive_from_afar(b, exit);
	put(b, "%s fib saddr . mark oif exists return", SET(b, "meta", TAG_INTERIOR));
	darr_foreach_p (b->plan->exits, exit)
		put(b, "%s %s%s goto %s", on_interface("iif", exit).text,
		    known_by_mac(b->plan, exit) ? "ether saddr @" : "",
		    known_by_mac(b->plan, exit) ? OWN(exit, "macs") : "", OWN(exit, "arrive"));

	open_chain(b, "prerouting");
	put(b, "type filter hook prerouting priority mangle;");
	dispatch_pinned(b, true);
	put(b, "iif { %s } jump arrive", interfaces);
	put(b, "%s", SET(b, "meta", 0));
	if (ruleset_is_sticky(b->plan))
		put(b, "ct state new goto recall");
}

static void outgoing_chains(struct builder *b, const char *interfaces)
{
	const struct exit *exit;

	open_chain(b, "output");
	put(b, "type route hook output priority mangle;");
	dispatch_pinned(b, false);

	/*
	 * IPv6 picks a socket's source from the first next hop of a route, whichever it then uses.
	 * A change of mark has the packet routed again, this time by its source.
	 */
	put(b, "meta nfproto ipv6 oif { %s } meta mark & %#x == 0 %s", interfaces, b->mask,
	    SET(b, "meta", TAG_REROUTE));

	/* What keeps the link itself alive is let through. */
	open_chain(b, "closed");
	put(b, "udp dport { 67, 547 } accept");
	put(b, "ip6 daddr { fe80::/10, ff00::/8 } accept");
	put(b, "drop");

	open_chain(b, "postrouting");
	put(b, "type filter hook postrouting priority mangle;");
	darr_foreach_p (b->plan->exits, exit) {
		if (exit->closed && address_is_set(&exit->via))
			put(b, "%s %s daddr != %pIA goto closed", leaving_by(exit).text,
			    IP(exit->family), &exit->via);
		else if (exit->closed)
			put(b, "%s goto closed", leaving_by(exit).text);
	}
	put(b, "ct mark & %#x != 0 accept", b->mask);
	put(b, "oif != { %s } accept", interfaces);
	put(b, "rt ipsec exists accept");
	darr_foreach_p (b->plan->exits, exit)
		put(b, "meta nfproto %s meta mark & %#x == %#x goto %s", family_name(exit->family),
		    b->mask, MARK(b, exit->id | TAG_PROBE), OWN(exit, "probe_out"));
	darr_foreach_p (b->plan->exits, exit)
		put(b, "%s goto %s", leaving_by(exit).text, OWN(exit, "leave"));
}

static void tunnel_chains(struct builder *b)
{
	const struct exit *exit;
	const int *link;

	open_chain(b, "tunnel_guard");
	put(b, "type filter hook input priority mangle;");
	darr_foreach_p (b->plan->tunnel_links, link)
		put(b, "iif %d accept", *link);
	put(b, "udp dport %d drop", TUNNEL_PORT);

	/* The outer packet inherits the mark, and with this one no default route will take it. */
	open_chain(b, "tunnel_entry");
	put(b, "type filter hook postrouting priority mangle + 1;");
	darr_foreach_p (b->plan->exits, exit)
		if (exit->tunnel)
			put(b, "oif %d %s", exit->ifindex, SET(b, "meta", TAG_INTERIOR));
}

void ruleset_add_exits(struct builder *b)
{
	char *interfaces = NULL;
	const struct exit *exit;

	darr_foreach_p (b->plan->exits, exit) {
		text_add(&interfaces, "%d,", exit->ifindex);
		exit_chains(b, exit);
	}
	if (interfaces) {
		incoming_chains(b, interfaces);
		outgoing_chains(b, interfaces);
	}
	if (b->plan->tunnels)
		tunnel_chains(b);
	darr_free(interfaces);
}
