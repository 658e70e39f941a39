// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * mgmtd's half of a person's visit to a block; modules/vtysh/typing.c is the other.
 *
 * A traffic class that is half typed matches more than it is meant to, and connections that it
 * takes stay pinned. So before the header of a block with a class, vtysh says "hold". From then on
 * the session's commands edit a draft, which is validated after each. When the block is left,
 * vtysh says "commit", and the block is replaced in one transaction; or it says "discard".
 * Before any block is left it says "review", which prints the warnings of modules/mgmtd/rules.h.
 */
#ifndef BRAID_MODULES_MGMTD_VISIT_H
#define BRAID_MODULES_MGMTD_VISIT_H

#include "common/cli.h"

#include "lib/northbound.h"

/* Installs the hidden commands that vtysh sends. */
void visit_install(void);

/* Returns the session's draft, or NULL if its changes are not held back. */
struct nb_config *visit_draft(const struct vty *vty);

/* Makes the queued changes in the draft, unless the model refuses them. Returns the status. */
int visit_edit(struct vty *vty);

#endif
