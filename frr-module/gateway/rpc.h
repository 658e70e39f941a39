// SPDX-License-Identifier: GPL-2.0-or-later
/* What an operator can tell a gateway to do, as RPCs and as commands that call them. */
#ifndef BRAID_GATEWAY_RPC_H
#define BRAID_GATEWAY_RPC_H

#include "common/model.h"

/* Registers the RPCs, and installs their commands. */
void gateway_rpc_init(void);

#endif
