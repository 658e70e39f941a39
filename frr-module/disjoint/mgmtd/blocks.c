// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

BLOCK(disjoint, BRAID_DISJOINT_NODE(0), BRAID_NODE, "braid-disjoint", "disjoint",
      "Disjoint paths between edge routers\n");
BLOCK(disjoint_class, BRAID_DISJOINT_NODE(1), BRAID_DISJOINT_NODE(0), "braid-disjoint-class",
      "class CLASS", "A class of traffic with a policy of its own\nIts name\n");
