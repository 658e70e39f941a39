// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's policy rules. zebra's own lack suppress_prefixlength, mark masks and ports, and
 * vanish with their client, so braid writes them itself. Its rules carry its protocol number, and
 * it never touches others. forward/plan/rule_list.h says which rules there are.
 */
#ifndef BRAID_FORWARD_KERNEL_RULES_H
#define BRAID_FORWARD_KERNEL_RULES_H

#include "forward/plan/rule_list.h"

/* Other programs' rules, in the kernel's order, as a dynamic array that is valid until the next
 * call. */
const struct rule *rules_foreign(void);

/*
 * The first adds the plan's rules that the kernel lacks, and the second deletes the rest. nftables
 * changes in between, so that no packet has a tag without a rule. They return false if they should
 * be tried again.
 */
bool rules_add(const struct plan *plan);
bool rules_prune(void);

/* Whether the kernel's rules can match DSCP, as those of Linux 6.12 and later can. */
bool rules_know_dscp(void);

void rules_finish(void);

#endif
