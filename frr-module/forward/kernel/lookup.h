// SPDX-License-Identifier: GPL-2.0-or-later
/* Which RIB answers for a packet. The kernel is asked, so the answer cannot differ from its own. */
#ifndef BRAID_FORWARD_KERNEL_LOOKUP_H
#define BRAID_FORWARD_KERNEL_LOOKUP_H

#include "forward/plan/plan.h"

/* Adds the answer, and the RIBs that were passed over on the way, to a JSON object. */
void lookup_describe(const struct plan *plan, struct packet packet, struct json_object *json);

#endif
