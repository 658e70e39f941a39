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

/* Lets go of the earlier gateways that have not been adopted. */
void restart_release(void);

void restart_note_change(void);

#endif
