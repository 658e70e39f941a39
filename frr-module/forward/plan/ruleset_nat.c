// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains that masquerade, and that translate prefixes. */

#include "forward/plan/ruleset_text.h"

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

void ruleset_add_nat(struct builder *b)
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
