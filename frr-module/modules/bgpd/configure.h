// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd is not behind mgmtd, so braid's model holds the few settings of bgpd that its features need,
 * and the module makes them. They are kept out of bgpd's own configuration: otherwise frr.conf
 * would have them twice, and frr-reload.py would delete them from a file that has them once.
 */
#ifndef BRAID_MODULES_BGPD_CONFIGURE_H
#define BRAID_MODULES_BGPD_CONFIGURE_H

#include "modules/bgpd/module.h"

#include "lib/command.h"

/* Runs one of bgpd's commands in a block of an instance, such as BGP_NODE. Logs a refusal. */
void bgpd_command(struct bgp *bgp, enum node_type node, const char *format, ...) PRINTFRR(3, 4);

/*
 * Called with true just before bgpd prints its configuration, and with false just after. Nothing
 * else runs in between, so a feature can hide what it has made by changing bgpd's structures.
 */
DECLARE_HOOK(bgpd_hide_settings, (bool hide), (hide));

#endif
