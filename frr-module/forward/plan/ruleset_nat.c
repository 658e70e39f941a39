// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains that masquerade, and that translate prefixes. */

#include "forward/plan/ruleset_text.h"

#include "forward/plan/steering.h"

/* With an inside prefix, translation is one to one, so both sides have its length or more. */
static struct prefix narrowed(struct prefix prefix, const struct prefix *other)
{
	prefix.prefixlen = MAX(prefix.prefixlen, other->prefixlen);
	return prefix;
}

static void open_source_nat(struct builder *b)
{
	if (ruleset_has(b->out, OBJECT_CHAIN, "source_nat"))
		return;
	open_chain(b, "source_nat");
	hook_chain(b, "nat", "postrouting", "srcnat + 1");
	put(b, "rt ipsec exists accept");
	put(b, "ip6 saddr fe80::/10 accept");
}

static bool has_other_addresses(const struct plan *plan, enum family family)
{
	each_rib_of (plan, family, RIB_ADDRESSES, rib)
		return true;
	return false;
}

/* These sources are the exit's own, and need no translation. */
static void spare_sources(struct builder *b, const struct exit *exit, const char *match)
{
	if (exit->family == IPV6 && exit->subnet.family)
		put(b, "%s ip6 saddr %pFX accept", match, &exit->subnet);
	if (exit->family == IPV4 && exit->subnet.family && exit->bridge)
		put(b, "%s ip saddr %pFX ip daddr %pFX accept", match, &exit->subnet,
		    &exit->subnet);
	for (unsigned int i = 0;
	     exit->family == IPV4 && exit->address_count > 1 && i < exit->address_count; i++)
		put(b, "%s ip saddr %pIA accept", match, &exit->addresses[i]);
	if (exit->owned.family)
		put(b, "%s ip6 saddr %pFX accept", match, &exit->owned);
}

static void translate_sources(struct builder *b, const struct exit *exit, bool awaited)
{
	bool shared = exit->bridge || shares_interface(b->plan, exit);
	struct words match = shared ? leaving_by(exit) : leaving_on_interface(exit);
	struct prefix outside = narrowed(exit->owned, &exit->inside);
	bool all = (exit->masquerade || exit->translate) &&
		   (!exit->bridge || address_is_set(&exit->via));
	bool moved = !awaited && !exit->tunnel && has_other_addresses(b->plan, exit->family);

	if (!all && !moved)
		return;
	open_source_nat(b);
	spare_sources(b, exit, match.text);

	/* It may get another interface's address. The pin lets it be flushed when this has one. */
	if (awaited)
		ruleset_put_pin(b, match.text, exit, 0);

	/* An uplink's address, moved into a delegated prefix, would not be this router's. */
	if (moved && (!all || exit->translate))
		put(b, "%s ct label %s masquerade", match.text, LABELS(b, PIN_MOVED));
	if (all && exit->translate)
		put(b, "%s snat ip6 prefix to %pFX", match.text, &outside);
	else if (all)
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
			hook_chain(b, "nat", "prerouting", "dstnat + 1");
		}
		put(b, "%s ip6 daddr %pFX fib daddr type != local dnat ip6 prefix to %pFX",
		    coming_by(exit).text, &outside, &inside);
	}
}
