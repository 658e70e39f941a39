// SPDX-License-Identifier: GPL-2.0-or-later
/* Expressions that match classes, interfaces, marks and pins. */

#include "forward/plan/ruleset_text.h"

#define add_words(w, ...)                                                                          \
	snprintfrr((w).text + strlen((w).text), sizeof((w).text) - strlen((w).text), __VA_ARGS__)

struct words ruleset_labels(const struct builder *b, unsigned int bits)
{
	struct words labels = {};

	for (unsigned int bit = 0; bit < PIN_BITS; bit++)
		if (bits >> bit & 1)
			add_words(labels, "%s%u", labels.text[0] ? " | " : "",
				  b->plan->layout.first_label + bit);
	return labels;
}

struct words ruleset_unclaimed(const struct builder *b)
{
	const struct claimed_mark *claim;
	struct words match = {};

	darr_foreach_p (b->plan->claimed_marks, claim)
		add_words(match, "meta mark & %#x != %#x ", claim->mask, claim->mark);
	return match;
}

static void put_range(char **text, struct port_range range)
{
	text_add(text, range.first == range.last ? "%u" : "%u-%u", range.first, range.last);
}

static void put_ports(char **text, const char *which, struct port_range range)
{
	if (!range.first)
		return;
	text_add(text, "th %s ", which);
	put_range(text, range);
	text_add(text, " ");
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

/* nftables makes a plain comparison of a set that has one element. */
static void put_port_set(struct builder *b, const char *which, const struct port_range *ranges)
{
	const struct port_range *range;

	if (!ranges)
		return;
	put_part(b, "th %s { ", which);
	darr_foreach_p (ranges, range) {
		put_range(&b->out->chains, *range);
		put_part(b, ", ");
	}
	put_part(b, "} ");
}

static void put_prefix_set(struct builder *b, enum family family, const char *which,
			   const struct prefix *prefixes)
{
	const struct prefix *prefix;

	if (!prefixes)
		return;
	put_part(b, "%s %s { ", IP(family), which);
	darr_foreach_p (prefixes, prefix)
		if (prefix->family == family_af(family))
			put_part(b, "%pFX, ", prefix);
	put_part(b, "} ");
}

/* The cheapest tests come first. */
void ruleset_put_class(struct builder *b, const struct traffic_class *class, enum family family,
		       bool own)
{
	const struct link_name *input;
	const uint8_t *protocol;

	put_part(b, "meta nfproto %s ", family_name(family));
	if (class->mark_mask)
		put_part(b, "meta mark & %#x == %#x ", class->mark_mask, class->mark);
	if (class->has_dscp)
		put_part(b, "%s dscp %u ", IP(family), class->dscp);
	if (class->protocols) {
		put_part(b, "meta l4proto { ");
		darr_foreach_p (class->protocols, protocol)
			put_part(b, "%u, ", *protocol);
		put_part(b, "} ");
	}
	if (class->inputs && !own) {
		put_part(b, "iifname { ");
		darr_foreach_p (class->inputs, input)
			put_part(b, "\"%s\", ", input->text);
		put_part(b, "} ");
	}
	put_port_set(b, "dport", class->destination_ports);
	put_port_set(b, "sport", class->source_ports);
	put_prefix_set(b, family, "daddr", class->destinations);
	put_prefix_set(b, family, "saddr", class->sources);
}

void ruleset_put_uplinks(struct builder *b, const char *side)
{
	const struct exit *exit;

	put_part(b, "%s { ", side);
	darr_foreach_p (b->plan->exits, exit) {
		put_part(b, "\"%s\", ", exit->interface);
		for (unsigned int i = 0; side[0] == 'i' && i < exit->alias_count; i++)
			put_part(b, "\"%s\", ", exit->aliases[i].text);
	}
	put_part(b, "} ");
}

struct words coming_by(const struct exit *exit)
{
	struct words match = words("iifname { \"%s\"", exit->interface);

	for (unsigned int i = 0; i < exit->alias_count; i++)
		add_words(match, ", \"%s\"", exit->aliases[i].text);
	add_words(match, " } meta nfproto %s", family_name(exit->family));
	return match;
}

struct words leaving_on_interface(const struct exit *exit)
{
	return words("oifname \"%s\" meta nfproto %s", exit->interface, family_name(exit->family));
}

struct words leaving_by(const struct exit *exit)
{
	if (!exit_has_box(exit))
		return leaving_on_interface(exit);
	return words("oifname \"%s\" rt %s nexthop %pIA", exit->interface, IP(exit->family),
		     &exit->via);
}

bool shares_interface(const struct plan *plan, const struct exit *exit)
{
	const struct exit *other;

	darr_foreach_p (plan->exits, other)
		if (other != exit && other->family == exit->family &&
		    other->ifindex == exit->ifindex)
			return true;
	return false;
}
