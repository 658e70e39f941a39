// SPDX-License-Identifier: GPL-2.0-or-later
/* What an operator can tell a gateway to do, as RPCs and as commands that call them. */
#ifndef BRAID_GATEWAY_ACTIONS_H
#define BRAID_GATEWAY_ACTIONS_H

#include "common/model.h"

void actions_init(void);

#endif
