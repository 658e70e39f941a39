// SPDX-License-Identifier: GPL-2.0-or-later
/* The connection to zebra. */
#ifndef BRAID_ZEBRA_CLIENT_H
#define BRAID_ZEBRA_CLIENT_H

#include "common/base.h"

#include "lib/zclient.h"

/* zebra has just connected ("fresh"), or has said what it can do. */
DECLARE_HOOK(zebra_changed, (bool fresh), (fresh));

void zebra_init(void);
void zebra_finish(void);

/*
 * In place of zebra_init(): makes a running zebra forget an earlier braidd's routes, which it would
 * put back into the kernel. It blocks, and is false if zebra does not answer.
 */
bool zebra_purge(void);

bool zebra_is_connected(void);

/* The most next hops that zebra installs for one route. */
unsigned int zebra_path_limit(void);

/* The kernel had MPLS when zebra started. */
bool zebra_has_mpls(void);

/* Every route has been sent: zebra may drop those left by an earlier braidd. */
void zebra_routes_complete(void);

#endif
