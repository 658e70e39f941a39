// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains that keep all of a client's connections on one exit. */

#include "forward/plan/ruleset_text.h"

#define STICKY_CLIENTS_MAX 65536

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

bool ruleset_is_sticky(const struct plan *plan)
{
	const struct rib *rib;

	darr_foreach_p (plan->ribs, rib)
		if (is_sticky(rib))
			return true;
	return false;
}

void ruleset_add_sticky(struct builder *b)
{
	if (ruleset_is_sticky(b->plan)) {
		sticky_chains(b, true);
		sticky_chains(b, false);
	}
}
