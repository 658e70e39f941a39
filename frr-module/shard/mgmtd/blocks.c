// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

BLOCK(shard, BRAID_SHARD_NODE(0), BRAID_NODE, "braid-shard", "shard",
      "Share a table that is too big for one router\n");
