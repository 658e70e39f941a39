// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/ruleset_tally.h"

struct words ruleset_client_set(unsigned int id, enum family family, bool sent)
{
	return words("%s_gw%u_%s", sent ? "senders" : "receivers", id, family_name(family));
}

struct words ruleset_hit_counter(const struct rib *policy)
{
	return words("hits_%s_%s", family_name(policy->family), rib_policy_name(policy));
}

void ruleset_declare_tallies(struct builder *b)
{
	const struct rib *rib;

	for (unsigned int id = 1; id <= EXITS_MAX; id++) {
		if (!(b->plan->counted_by_client & exit_bit(id)))
			continue;
		each_family (family)
			for (int sent = 0; sent <= 1; sent++)
				declare_set(b, ruleset_client_set(id, family, sent).text,
					    words("%s_addr", family_name(family)).text,
					    CLIENT_SET_SIZE);
	}
	darr_foreach_p (b->plan->ribs, rib)
		if (rib->kind == RIB_POLICY)
			ruleset_declare_counter(b, ruleset_hit_counter(rib).text);
}

/*
 * The exit's chains see a packet with its inside address. What nobody asked for is nobody's, or a
 * scan of a delegated prefix would fill the set.
 */
void ruleset_put_client(struct builder *b, const struct exit *exit, bool sent)
{
	if (b->plan->counted_by_client & exit_bit(exit->id))
		put(b, "%supdate @%s { %s %s timeout 1h counter }",
		    sent ? "" : "ct state established ",
		    ruleset_client_set(exit->id, exit->family, sent).text, IP(exit->family),
		    sent ? "saddr" : "daddr");
}

void ruleset_put_hit(struct builder *b, const struct rib *policy)
{
	put(b, "ct status ! confirmed counter name %s", ruleset_hit_counter(policy).text);
}
