// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Passes a commit's changes of filters, route maps and key chains on to the running daemons that
 * are not behind mgmtd. It types them into each daemon's vty socket, as vtysh does. This runs in
 * mgmtd so that a rollback reaches those daemons too, when the client is gone.
 */
#ifndef BRAID_NETCONF_MGMTD_RELAY_H
#define BRAID_NETCONF_MGMTD_RELAY_H

#include "netconf/logic/relay_script.h"

/*
 * Returns the commands for the parts of a valid configuration that are relayed, as a dynamic
 * string. Returns NULL, with a fault, if the model allows something in them that has no command.
 */
char *relay_print(const struct lyd_node *tree, struct faults *faults);

/*
 * Reads every such daemon's configuration and, if none stands against the change and check_only is
 * false, sends it. One relay runs at a time; the change and the faults must outlast it. It always
 * ends by calling done from the event loop. After a fault, "sent" tells whether any daemon may have
 * a part of the change.
 */
void relay_start(const struct relay_change *change, bool check_only, struct faults *faults,
		 void (*done)(bool sent));

/* Abandons a relay that is under way, without calling its done(). */
void relay_finish(void);

#endif
