// SPDX-License-Identifier: GPL-2.0-or-later
/* What an operator can tell a gateway to do, as RPCs and as commands that call them. */
#ifndef BRAID_GATEWAY_ACTIONS_H
#define BRAID_GATEWAY_ACTIONS_H

#include "common/model.h"

int rpc_set_quota_used(struct nb_cb_rpc_args *args);
int rpc_test_bandwidth(struct nb_cb_rpc_args *args);

void actions_init(void);

#endif
