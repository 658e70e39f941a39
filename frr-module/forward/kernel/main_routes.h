// SPDX-License-Identifier: GPL-2.0-or-later
/* Other programs' routes in the main table, for state.c. They are read again when one changes. */
#ifndef BRAID_FORWARD_KERNEL_MAIN_ROUTES_H
#define BRAID_FORWARD_KERNEL_MAIN_ROUTES_H

#include "forward/plan/kernel_state.h"

/* Keeps state->routes up to date from now on, and calls "changed" after each later reading. */
void main_routes_follow(struct kernel_state *state, void (*changed)(void));

/* The kernel may have dropped the routes of this interface without notice; 0 stands for any. */
void main_routes_doubt(int ifindex);

void main_routes_finish(void);

#endif
