// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How users' packets are counted, as evidence that an exit works and for its quota.
 *
 * A connection gets the label PIN_ANSWERED with its first reply from the Internet. From then on
 * its packets meet one or two short rules, and only the earlier ones are examined.
 */

#include "forward/plan/ruleset_text.h"

/* DNS, time and DNS over TLS: providers answer these themselves, whoever is asked. */
#define PROVIDER_PORTS "{ 53, 123, 853 }"

void ruleset_put_opened(struct builder *b, const struct exit *exit)
{
	put(b, "ct state new th dport != " PROVIDER_PORTS " counter name %s", OWN(exit, "opened"));
}

void ruleset_put_sent(struct builder *b, const struct exit *exit)
{
	put(b, "counter name %s accept", OWN(exit, "sent"));
}

/* Hosts start with a TTL of 64, 128 or 255, so what is left shows how far a packet has come. */
static void put_near_replies(struct builder *b, const struct exit *exit)
{
	struct words near = words("%s { %u-64, %u-128, %u-255 }",
				  exit->family == IPV4 ? "ip ttl" : "ip6 hoplimit",
				  65U - exit->horizon, 129U - exit->horizon, 256U - exit->horizon);

	put(b, "%s ct direction reply ct status ! assured counter name %s", near.text,
	    OWN(exit, "near_answers"));
	put(b, "%s counter name %s accept", near.text, OWN(exit, "near_replies"));
}

void ruleset_put_received(struct builder *b, const struct exit *exit)
{
	put(b, "meta l4proto tcp ct label %s counter name %s accept", LABELS(b, PIN_ANSWERED),
	    OWN(exit, "tcp_replies"));
	put(b, "ct state ! established counter name %s accept", OWN(exit, "other_received"));
	put(b, "ct label %s counter name %s accept", LABELS(b, PIN_ANSWERED), OWN(exit, "replies"));

	put(b, "tcp flags rst counter name %s accept", OWN(exit, "other_received"));
	put(b, "ct direction reply th sport " PROVIDER_PORTS " counter name %s accept",
	    OWN(exit, "near_replies"));
	if (exit->horizon)
		put_near_replies(b, exit);

	/* A connection that has no room for labels would seem to be answered by every packet. */
	put(b, "ct label set %s", LABELS(b, PIN_ANSWERED));
	put(b, "ct direction reply ct label %s meta l4proto tcp counter name %s",
	    LABELS(b, PIN_ANSWERED), OWN(exit, "tcp_answers"));
	put(b, "ct direction reply ct label %s meta l4proto != tcp counter name %s",
	    LABELS(b, PIN_ANSWERED), OWN(exit, "other_answers"));
	put(b, "meta l4proto tcp counter name %s accept", OWN(exit, "tcp_replies"));
	put(b, "counter name %s accept", OWN(exit, "replies"));
}
