// SPDX-License-Identifier: GPL-2.0-or-later
/* The names of the sets and counters that say who used a gateway, and how often a policy matched.
 */
#ifndef BRAID_FORWARD_PLAN_RULESET_TALLY_H
#define BRAID_FORWARD_PLAN_RULESET_TALLY_H

#include "forward/plan/ruleset_text.h"

/* A set holds this many clients that have had traffic within its timeout. */
#define CLIENT_SET_SIZE 4096

/* The set that counts what each client sends by an exit, or else what it receives. */
struct words ruleset_client_set(unsigned int id, enum family family, bool sent);

/* The counter of a policy's new flows. */
struct words ruleset_hit_counter(const struct rib *policy);

/* Declares both, so that they keep their counts while an exit or a policy is out of use. */
void ruleset_declare_tallies(struct builder *b);

/* Puts the rule that counts a packet to its client, if the exit's clients are counted at all. */
void ruleset_put_client(struct builder *b, const struct exit *exit, bool sent);

/* Puts the rule that counts the first packet of each flow. */
void ruleset_put_hit(struct builder *b, const struct rib *policy);

#endif
