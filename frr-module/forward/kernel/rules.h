// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's policy rules. zebra's own lack suppress_prefixlength, mark masks and ports, and
 * vanish with their client, so braid writes them itself. Its rules carry its protocol number, and
 * it never touches others.
 */
#ifndef BRAID_FORWARD_KERNEL_RULES_H
#define BRAID_FORWARD_KERNEL_RULES_H

#include "forward/plan/plan.h"

/* Makes the kernel's rules those of the plan. Returns false if that should be tried again. */
bool rules_apply(const struct plan *plan);

void rules_finish(void);

#endif
