// SPDX-License-Identifier: GPL-2.0-or-later
/* The VXLAN devices of a plan. Braid's are those whose names are "braid" and eight hex digits. */
#ifndef BRAID_FORWARD_KERNEL_TUNNEL_H
#define BRAID_FORWARD_KERNEL_TUNNEL_H

#include "forward/plan/plan.h"

/* Returns false if it should be tried again. */
bool tunnels_apply(const struct plan *plan);
void tunnels_finish(void);

#endif
