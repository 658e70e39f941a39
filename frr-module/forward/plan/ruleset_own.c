// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The chains that steer the router's own flows; see steering.h.
 *
 * Such a flow's source address is fixed before its first packet. A flow that began with the source
 * that routing gave it is remembered as "roaming". When its tracking entry has been deleted, to
 * move it, it is then redirected and translated, where one that a program bound to the address
 * would stay on that uplink.
 */

#include "forward/plan/ruleset_text.h"

#include "forward/plan/steering.h"

#define FLOWS_MAX 65536

/* Most flows that send only one packet are DNS queries, which are soon over. */
#define FIRST_TIMEOUT "2m"

/* Each has a set of its own, so that a proxy's connections cannot crowd out a VPN's flow. */
static const struct {
	const char *name, *timeout;
} protocols[] = { { "udp", "1h" }, { "tcp", "10m" } };

#define each_protocol(p) for (size_t p = 0; (p) < array_size(protocols); (p)++)

static struct words roaming_set(enum family family, size_t protocol)
{
	return words("roaming_%s_%s", protocols[protocol].name, family_name(family));
}

static struct words flow_key(enum family family, size_t protocol)
{
	const char *name = protocols[protocol].name;

	return words("%s saddr . %s sport . %s daddr . %s dport", IP(family), name, IP(family),
		     name);
}

/* The outer flow of a tunnel may come with any source, since its socket is not connected. */
static struct words outer_key(enum family family)
{
	return words("udp sport . %s daddr . udp dport", IP(family));
}

static const struct rib *underlay_of(const struct plan *plan, enum family family)
{
	each_rib_of (plan, family, RIB_UNDERLAY, rib)
		return rib;
	return NULL;
}

static bool is_source(const struct rib *rib, enum family family)
{
	return rib->family == family && (rib->kind == RIB_ADDRESSES || rib->kind == RIB_PREFIX) &&
	       steering_source_exit(rib);
}

/* A bit for each exit whose tag the chain "own_source" may give. */
static uint64_t source_exits(const struct plan *plan, enum family family)
{
	const struct rib *rib;
	uint64_t exits = 0;

	darr_foreach_p (plan->ribs, rib)
		if (is_source(rib, family))
			exits |= exit_bit(steering_source_exit(rib));
	return exits;
}

/* The tag also mends IPv6, which takes a socket's source from the first hop, whichever it uses. */
static void source_chain(struct builder *b, enum family family)
{
	const struct selector *selector;
	const struct rib *rib;

	open_chain(b, OF_FAMILY("own_source", family));
	darr_foreach_p (b->plan->ribs, rib) {
		if (!is_source(rib, family))
			continue;
		darr_foreach_p (rib->selectors, selector) {
			struct prefix source = selector_source(selector, family);

			put(b, "%s saddr %pFX %s return", IP(family), &source,
			    TAG(b, steering_source_exit(rib)));
		}
	}
}

static void roaming_chains(struct builder *b, enum family family)
{
	const char *name = family_name(family);

	open_chain(b, OF_FAMILY("own_roam", family));
	each_protocol (p) {
		declare_set(
			b, roaming_set(family, p).text,
			words("%s_addr . inet_service . %s_addr . inet_service", name, name).text,
			FLOWS_MAX);
		put(b, "add @%s { %s timeout " FIRST_TIMEOUT " }", roaming_set(family, p).text,
		    flow_key(family, p).text);
	}
	put(b, "accept");

	open_chain(b, OF_FAMILY("own_bound", family));
	each_protocol (p)
		put(b, "%s @%s return", flow_key(family, p).text, roaming_set(family, p).text);
	put(b, "ct label set %s", LABELS(b, PIN_BOUND));
	put(b, "accept");
}

/* The flow has the source of a wanted exit. Gateways on one interface have the same addresses. */
static void put_wanted_sources(struct builder *b, const struct rib *rib, uint64_t wanted)
{
	uint64_t done = 0;

	each_rib_of (b->plan, rib->family, RIB_ADDRESSES, source) {
		unsigned int id = steering_source_exit(source);
		uint64_t common = source->members & wanted;
		unsigned int tag = common == wanted ? steering_own_tag(rib)
						    : __builtin_ctzll(common | 1ULL << 63);

		if (!common || source->members == exit_bit(id))
			continue;
		put(b, "%s %s goto %s", HAS_TAG(b, id), TAG(b, tag),
		    OF_FAMILY("own_roam", rib->family));
		done |= exit_bit(id);
	}
	for (uint64_t left = wanted & ~done; left; left &= left - 1)
		put(b, "%s goto %s", HAS_TAG(b, __builtin_ctzll(left)),
		    OF_FAMILY("own_roam", rib->family));
}

static void put_bound_sources(struct builder *b, const struct rib *rib, uint64_t others)
{
	uint64_t bound = 0;

	for (uint64_t left = others; left; left &= left - 1)
		if (steering_takes_for_bound(b->plan, rib, __builtin_ctzll(left)))
			bound |= left & -left;
	if (bound == others)
		put(b, "jump %s", OF_FAMILY("own_bound", rib->family));
	for (uint64_t left = bound == others ? 0 : bound; left; left &= left - 1)
		put(b, "%s jump %s", HAS_TAG(b, __builtin_ctzll(left)),
		    OF_FAMILY("own_bound", rib->family));
}

static void put_resolvers(struct builder *b, const struct rib *rib)
{
	const struct selector *selector;

	each_rib_of (b->plan, rib->family, RIB_RESOLVERS, resolvers) {
		if (!steering_yields_to(rib, resolvers))
			continue;
		darr_foreach_p (resolvers->selectors, selector) {
			struct prefix server = selector_destination(selector, rib->family);

			put(b, "%s daddr %pFX %s goto %s", IP(rib->family), &server,
			    HAS_TAG(b, steering_source_exit(resolvers)),
			    OF_FAMILY("own_roam", rib->family));
		}
	}
}

/* A source that is no uplink's is treated like one on the LAN, by the verdict "otherwise". */
static void put_rib(struct builder *b, const struct rib *rib, const char *otherwise)
{
	uint64_t sources = source_exits(b->plan, rib->family);
	uint64_t wanted = steering_own_exits(b->plan, rib);

	if (!sources) {
		put(b, "%s", otherwise);
		return;
	}
	put(b, "%s jump %s", TAG(b, 0), OF_FAMILY("own_source", rib->family));
	put(b, "%s %s", HAS_TAG(b, 0), otherwise);
	put(b, "ct direction reply accept");
	put_wanted_sources(b, rib, wanted);
	put_resolvers(b, rib);
	put_bound_sources(b, rib, sources & ~wanted);
	put(b, "%s ct label set %s", TAG(b, steering_own_tag(rib)), LABELS(b, PIN_MOVED));
	put(b, "goto %s", OF_FAMILY("own_roam", rib->family));
}

static void rib_chain(struct builder *b, const struct rib *rib)
{
	if (rib->kind == RIB_UNDERLAY) {
		open_chain(b, OF_FAMILY("own_underlay", rib->family));
		put_rib(b, rib, words("%s accept", TAG(b, TAG_UNDERLAY)).text);
	} else if (rib->kind == RIB_POLICY) {
		open_chain(b, ruleset_rib_chain("own_policy", rib).text);
		if (policy_decides(rib))
			put_rib(b, rib,
				words("goto %s", ruleset_rib_chain("policy", rib).text).text);
	} else if (rib == steering_general(b->plan, rib->family)) {
		open_chain(b, OF_FAMILY("own_general", rib->family));
		put_rib(b, rib, "accept");
	}
}

/* A UDP flow that has run outside the tunnels may be the outer flow of one, so it stays outside. */
static void refresh_chain(struct builder *b)
{
	const struct exit *exit;

	open_chain(b, "own_refresh");
	each_family (family) {
		const char *name = family_name(family);

		if (!underlay_of(b->plan, family))
			continue;
		declare_set(b, OF_FAMILY("outer", family),
			    words("inet_service . %s_addr . inet_service", name).text, FLOWS_MAX);
		put_part(b, "meta l4proto udp ");
		darr_foreach_p (b->plan->exits, exit)
			if (exit->encapsulating && exit->family == family)
				put_part(b, "ct label & (%s) != %s ", LABELS(b, PIN_KEY),
					 LABELS(b, pin_of_exit(exit)));
		put(b, "update @%s { %s timeout 1h }", OF_FAMILY("outer", family),
		    outer_key(family).text);
	}
	put(b, "ct label %s return", LABELS(b, PIN_BOUND));
	each_family (family)
		each_protocol (p)
			if (source_exits(b->plan, family))
				put(b, "update @%s { %s timeout %s }", roaming_set(family, p).text,
				    flow_key(family, p).text, protocols[p].timeout);
}

static void put_underlay(struct builder *b, const struct rib *underlay)
{
	enum family family = underlay->family;
	const struct selector *selector;

	put(b, "%s @%s goto %s", outer_key(family).text, OF_FAMILY("outer", family),
	    OF_FAMILY("own_underlay", family));
	darr_foreach_p (underlay->selectors, selector) {
		struct prefix remote = selector_destination(selector, family);

		if (remote.prefixlen)
			put(b, "%s daddr %pFX goto %s", IP(family), &remote,
			    OF_FAMILY("own_underlay", family));
	}
}

/* Routing a packet again loses what its program said of the interface, so these are left alone. */
static void put_exemptions(struct builder *b)
{
	const struct layout *layout = &b->plan->layout;
	const struct exit *exit;

	put(b, "ip daddr { 224.0.0.0/4, 255.255.255.255 } accept");
	put(b, "ip6 daddr { fe80::/10, ff00::/8 } accept");
	put(b, "rt ipsec exists accept");
	darr_foreach_p (b->plan->exits, exit)
		if (exit->subnet.family)
			put(b, "oifname \"%s\" %s daddr %pFX accept", exit->interface,
			    IP(exit->family), &exit->subnet);
	ruleset_put_gateway_routes(b);

	/* While the gateways are the default, whatever leaves another way has a route of its own.
	 */
	each_family (family) {
		const struct rib *general = steering_general(b->plan, family);

		if (!general || !general->hop_count ||
		    !band_precedes(layout, general->band, BAND_MAIN_DEFAULT))
			continue;
		put_part(b, "meta nfproto %s ", family_name(family));
		ruleset_put_uplinks(b, "oifname !=");
		put(b, "accept");
	}
}

void ruleset_add_own(struct builder *b)
{
	const struct rib *rib;

	each_family (family) {
		if (!source_exits(b->plan, family))
			continue;
		source_chain(b, family);
		roaming_chains(b, family);
	}
	darr_foreach_p (b->plan->ribs, rib)
		rib_chain(b, rib);
	refresh_chain(b);
	ruleset_put_classes(b, "own_policy", true);

	open_chain(b, "own_steer");
	put_exemptions(b);
	each_family (family)
		if (underlay_of(b->plan, family))
			put_underlay(b, underlay_of(b->plan, family));
	put(b, "jump own_policy_classes");
	each_family (family)
		if (steering_general(b->plan, family))
			put(b, "meta nfproto %s goto %s", family_name(family),
			    OF_FAMILY("own_general", family));
}
