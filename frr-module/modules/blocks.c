// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

struct block *blocks;

BLOCK(router, BRAID_NODE, CONFIG_NODE, "braid", "router braid", ROUTER_STR BRAID_STR);
