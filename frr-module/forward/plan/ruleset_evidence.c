// SPDX-License-Identifier: GPL-2.0-or-later
/* How users' packets are counted, as evidence that an exit works and for its quota. */

#include "forward/plan/ruleset_text.h"

void ruleset_put_sent(struct builder *b, const struct exit *exit)
{
	put(b, "counter name %s accept", OWN(exit, "sent"));
}

void ruleset_put_received(struct builder *b, const struct exit *exit)
{
	put(b, "ct state established counter name %s accept", OWN(exit, "replies"));
	put(b, "counter name %s accept", OWN(exit, "other_received"));
}
