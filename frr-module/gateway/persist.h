// SPDX-License-Identifier: GPL-2.0-or-later
/* Lets a new braidd take over the ids and verdicts of the one before it. */
#ifndef BRAID_GATEWAY_PERSIST_H
#define BRAID_GATEWAY_PERSIST_H

#include "gateway/gateway.h"

/* Loads what the earlier braidd left. */
void persist_init(void);

/* Writes a change that is still unsaved, and frees what was loaded. */
void persist_finish(void);

/* Forgets the running state of an earlier braidd. */
void persist_purge(void);

/* Gives a new gateway its id, uplinks and verdicts, if the earlier braidd had it. */
bool persist_adopt(struct gateway *gateway);

/* Returns whether an earlier gateway that has not been adopted yet has this id. */
bool persist_holds_id(unsigned int id);

/* Lets go of the earlier gateways that have not been adopted. */
void persist_release(void);

/* Has the file written before the event loop sleeps again. */
void persist_note_change(void);

#endif
