// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/ruleset.h"

#define STICKY_CLIENTS_MAX 65536

static const char *const counter_names[COUNTERS] = {
	[COUNT_SENT] = "sent",
	[COUNT_REPLIES] = "replies",
	[COUNT_OTHER_SENT] = "other_sent",
	[COUNT_OTHER_RECEIVED] = "other_received",
};

struct builder {
	struct ruleset *out;
	const struct plan *plan;
	uint32_t mask;
	bool sticky;
};

/* A short text that can be passed around by value. */
struct words {
	char text[160];
};

PRINTFRR(1, 2) static struct words words(const char *format, ...)
{
	struct words result;
	va_list args;

	va_start(args, format);
	vsnprintfrr(result.text, sizeof(result.text), format, args);
	va_end(args);
	return result;
}

#define put(b, format, ...) text_add(&(b)->out->chains, format "\n", ##__VA_ARGS__)

#define IP(family)	  ((family) == IPV4 ? "ip" : "ip6")
#define OWN(exit, suffix) words("gw%u_%s_%s", (exit)->id, family_name((exit)->family), suffix).text
#define MARK(b, tag)	  layout_mark(&(b)->plan->layout, tag)

/* A statement that sets braid's bits of the "meta" or the "ct" mark. */
#define SET(b, whose, tag)                                                                         \
	words(whose " mark set " whose " mark & %#x | %#x", ~(b)->mask, MARK(b, tag)).text

void ruleset_declare(struct ruleset *ruleset, enum object_kind kind, const char *name)
{
	struct ruleset_object *object = darr_appendz(ruleset->objects);

	object->kind = kind;
	strlcpy(object->name, name, sizeof(object->name));
}

static void declare_set(struct builder *b, const char *name, const char *type, unsigned int size)
{
	ruleset_declare(b->out, OBJECT_SET, name);
	text_add(&b->out->declarations, "set %s { type %s; flags dynamic,timeout; size %u; }\n",
		 name, type, size);
}

void ruleset_open_chain(struct ruleset *ruleset, const char *name)
{
	text_add(&ruleset->chains, "%schain %s {\n", ruleset->chains ? "}\n" : "", name);
	ruleset_declare(ruleset, OBJECT_CHAIN, name);
}

static void open_chain(struct builder *b, const char *name)
{
	ruleset_open_chain(b->out, name);
}

static void declare_counters(struct builder *b)
{
	for (struct exit exit = { .id = 1 }; exit.id <= EXITS_MAX; exit.id++) {
		if (!(b->plan->counted >> exit.id & 1))
			continue;
		for (exit.family = IPV4; exit.family < FAMILIES; exit.family++) {
			for (enum counter counter = 0; counter < COUNTERS; counter++) {
				ruleset_declare(b->out, OBJECT_COUNTER,
						OWN(&exit, counter_names[counter]));
				text_add(&b->out->declarations, "counter %s { }\n",
					 OWN(&exit, counter_names[counter]));
			}
		}
	}
}

bool ruleset_counter(const char *name, unsigned int *id, enum family *family, enum counter *counter)
{
	char *rest;
	unsigned long number;

	if (strncmp(name, "gw", 2) != 0)
		return false;
	number = strtoul(name + 2, &rest, 10);
	if (number < 1 || number > EXITS_MAX || strncmp(rest, "_ipv", 4) != 0 ||
	    (rest[4] != '4' && rest[4] != '6') || rest[5] != '_')
		return false;
	*id = number;
	*family = rest[4] == '4' ? IPV4 : IPV6;
	for (*counter = 0; *counter < COUNTERS; (*counter)++)
		if (!strcmp(rest + 6, counter_names[*counter]))
			return true;
	return false;
}

static bool shares_interface(const struct plan *plan, const struct exit *exit)
{
	const struct exit *other;

	darr_foreach_p (plan->exits, other)
		if (other != exit && other->family == exit->family &&
		    other->ifindex == exit->ifindex)
			return true;
	return false;
}

/* Gateways on one interface are told apart by the MAC addresses that their probes came back from.
 */
static bool known_by_mac(const struct plan *plan, const struct exit *exit)
{
	return exit->ethernet && shares_interface(plan, exit);
}

static struct words on_interface(const char *side, const struct exit *exit)
{
	return words("%s %d meta nfproto %s", side, exit->ifindex, family_name(exit->family));
}

/* Matches routed packets that are about to leave by the exit. */
static struct words leaving_by(const struct exit *exit)
{
	if (!address_is_set(&exit->via))
		return on_interface("oif", exit);
	return words("oif %d rt %s nexthop %pIA", exit->ifindex, IP(exit->family), &exit->via);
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
	if (b->sticky)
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
	if (b->sticky)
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

/* With an inside prefix, translation is one to one, so both sides have its length or more. */
static struct prefix narrowed(struct prefix prefix, const struct prefix *other)
{
	prefix.prefixlen = MAX(prefix.prefixlen, other->prefixlen);
	return prefix;
}

static void translate_sources(struct builder *b, const struct exit *exit, bool awaited)
{
	bool shared = exit->bridge || shares_interface(b->plan, exit);
	struct words match = shared ? leaving_by(exit) : on_interface("oif", exit);
	struct prefix outside = narrowed(exit->owned, &exit->inside);

	if ((!exit->masquerade && !exit->translate) ||
	    (exit->bridge && !address_is_set(&exit->via)))
		return;
	if (!ruleset_has(b->out, OBJECT_CHAIN, "source_nat")) {
		open_chain(b, "source_nat");
		put(b, "type nat hook postrouting priority srcnat + 1;");
		put(b, "rt ipsec exists accept");
		put(b, "ip6 saddr fe80::/10 accept");
	}
	if (exit->family == IPV6 && exit->subnet.family)
		put(b, "%s ip6 saddr %pFX accept", match.text, &exit->subnet);
	if (exit->family == IPV4 && exit->subnet.family && exit->bridge)
		put(b, "%s ip saddr %pFX ip daddr %pFX accept", match.text, &exit->subnet,
		    &exit->subnet);
	if (exit->owned.family)
		put(b, "%s ip6 saddr %pFX accept", match.text, &exit->owned);

	/* It may get another interface's address. The mark lets it be flushed when this has one. */
	if (awaited)
		put(b, "%s ct mark & %#x == 0 %s", match.text, b->mask, SET(b, "ct", exit->id));
	if (exit->translate)
		put(b, "%s snat ip6 prefix to %pFX", match.text, &outside);
	else
		put(b, "%s masquerade", match.text);
}

static void nat_chains(struct builder *b)
{
	const struct exit *exit;

	darr_foreach_p (b->plan->exits, exit)
		translate_sources(b, exit, false);
	darr_foreach_p (b->plan->awaited, exit)
		translate_sources(b, exit, true);

	darr_foreach_p (b->plan->exits, exit) {
		struct prefix outside = narrowed(exit->owned, &exit->inside);
		struct prefix inside = narrowed(exit->inside, &exit->owned);

		if (!exit->translate || !exit->inside.family)
			continue;
		if (!ruleset_has(b->out, OBJECT_CHAIN, "destination_nat")) {
			open_chain(b, "destination_nat");
			put(b, "type nat hook prerouting priority dstnat + 1;");
		}
		put(b, "iif %d ip6 daddr %pFX fib daddr type != local dnat ip6 prefix to %pFX",
		    exit->ifindex, &outside, &inside);
	}
}

static void put_ports(char **text, const char *which, struct port_range range)
{
	if (range.first && range.first == range.last)
		text_add(text, "th %s %u ", which, range.first);
	else if (range.first)
		text_add(text, "th %s %u-%u ", which, range.first, range.last);
}

void ruleset_put_selector(struct ruleset *ruleset, const struct selector *selector,
			  enum family family)
{
	struct prefix source = selector_source(selector, family);
	struct prefix destination = selector_destination(selector, family);
	char **text = &ruleset->chains;

	text_add(text, "meta nfproto %s ", family_name(family));
	if (source.prefixlen)
		text_add(text, "%s saddr %pFX ", IP(family), &source);
	if (destination.prefixlen)
		text_add(text, "%s daddr %pFX ", IP(family), &destination);
	if (selector->protocol)
		text_add(text, "meta l4proto %u ", selector->protocol);
	put_ports(text, "sport", selector->source_ports);
	put_ports(text, "dport", selector->destination_ports);
	if (selector->dscp_plus_one)
		text_add(text, "%s dscp %u ", IP(family), selector->dscp_plus_one - 1);
	if (selector->in[0])
		text_add(text, "iifname \"%s\" ", selector->in);
	if (selector->mark_mask)
		text_add(text, "meta mark & %#x == %#x ", selector->mark_mask, selector->mark);
}

static struct words sticky_chain(const char *job, const struct rib *rib)
{
	return words("%s%u_%s", job, rib->place, family_name(rib->family));
}

/* Each exit of a sticky policy has a set of its clients, which goes when the exit does. */
static void sticky_policy(struct builder *b, const struct rib *rib, bool recall)
{
	open_chain(b, sticky_chain(recall ? "recall" : "remember", rib).text);
	for (unsigned int i = 0; i < rib->hop_count; i++) {
		unsigned int id = rib->hops[i].exit;
		struct words set = words("gw%u_%s", id, sticky_chain("clients", rib).text);

		if (recall) {
			declare_set(b, set.text, rib->family == IPV4 ? "ipv4_addr" : "ipv6_addr",
				    STICKY_CLIENTS_MAX);
			put(b, "%s saddr @%s %s accept", IP(rib->family), set.text,
			    SET(b, "meta", id));
		} else {
			put(b, "ct mark & %#x == %#x update @%s { %s saddr timeout %us }", b->mask,
			    MARK(b, id), set.text, IP(rib->family), rib->sticky_for);
		}
	}
}

static bool is_sticky(const struct rib *rib)
{
	return rib->sticky_for && rib->hop_count;
}

/* The first policy that matches and has a route decides, as it does among the kernel's rules. */
static void sticky_chains(struct builder *b, bool recall)
{
	const char *job = recall ? "recall" : "remember";
	const struct selector *selector;
	const struct rib *rib;

	darr_foreach_p (b->plan->ribs, rib)
		if (is_sticky(rib))
			sticky_policy(b, rib, recall);

	open_chain(b, job);
	darr_foreach_p (b->plan->ribs, rib) {
		if (rib->band != BAND_POLICY || (!rib->hop_count && !rib->refuse))
			continue;
		darr_foreach_p (rib->selectors, selector) {
			ruleset_put_selector(b->out, selector, rib->family);
			if (is_sticky(rib))
				put(b, "goto %s", sticky_chain(job, rib).text);
			else
				put(b, "accept");
		}
	}
}

/* After the usual priority, so that what a firewall drops is not counted. */
static void sample_chain(struct builder *b)
{
	const struct sampling *sampling = &b->plan->sampling;

	open_chain(b, "sample");
	put(b, "type filter hook forward priority filter + 1;");
	put(b, "numgen random mod %u == 0 log group %u snaplen %d", sampling->one_in,
	    sampling->group, SAMPLE_SIZE);
}

void ruleset_build(struct ruleset *ruleset, const struct plan *plan)
{
	struct builder builder = { ruleset, plan, layout_mark(&plan->layout, TAG_ALL) };
	char *interfaces = NULL;
	const struct exit *exit;
	const struct rib *rib;

	memset(ruleset, 0, sizeof(*ruleset));
	declare_counters(&builder);
	darr_foreach_p (plan->ribs, rib)
		builder.sticky |= is_sticky(rib);
	if (builder.sticky) {
		sticky_chains(&builder, true);
		sticky_chains(&builder, false);
	}
	darr_foreach_p (plan->exits, exit) {
		text_add(&interfaces, "%d,", exit->ifindex);
		exit_chains(&builder, exit);
	}
	if (interfaces) {
		incoming_chains(&builder, interfaces);
		outgoing_chains(&builder, interfaces);
	}
	nat_chains(&builder);
	if (plan->tunnels)
		tunnel_chains(&builder);
	if (plan->sampling.one_in)
		sample_chain(&builder);
	paths_build_chains(ruleset, plan);
	if (ruleset->chains)
		put(&builder, "}");
	darr_free(interfaces);
}

void ruleset_free(struct ruleset *ruleset)
{
	darr_free(ruleset->declarations);
	darr_free(ruleset->chains);
	darr_free(ruleset->objects);
}

bool ruleset_has(const struct ruleset *ruleset, enum object_kind kind, const char *name)
{
	const struct ruleset_object *object;

	darr_foreach_p (ruleset->objects, object)
		if (object->kind == kind && !strcmp(object->name, name))
			return true;
	return false;
}
