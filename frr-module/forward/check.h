// SPDX-License-Identifier: GPL-2.0-or-later
/* What "show braid check" finds in the kernel's rules, marks, routes and settings. */
#ifndef BRAID_FORWARD_CHECK_H
#define BRAID_FORWARD_CHECK_H

#include "common/check.h"
#include "forward/plan/plan.h"

void forward_check_init(void);

/* check_return.c: reports the exits whose replies cannot reach the LAN. */
void check_way_back(struct check_report *report, const struct plan *plan);

#endif
