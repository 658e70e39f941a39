// SPDX-License-Identifier: GPL-2.0-or-later
/* Lets a new braidd take over the ids and verdicts of the one before it. */
#ifndef BRAID_GATEWAY_RESTART_H
#define BRAID_GATEWAY_RESTART_H

#include "gateway/gateway.h"

void restart_init(void);
void restart_finish(void);

/* Gives a new gateway its id, uplinks and verdicts, if the earlier braidd had it. */
bool restart_adopt(struct gateway *gateway);
bool restart_holds_id(unsigned int id);

/* Lets go of the earlier gateways that are not to be adopted. */
void restart_release_unless(bool (*keep)(const char *name, const struct lyd_node *braid),
			    const struct lyd_node *braid);

void restart_note_change(void);

#endif
