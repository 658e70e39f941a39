// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

BLOCK(mesh, BRAID_MESH_NODE, BRAID_NODE, "braid-mesh", "mesh",
      "Share gateways with the site's other routers\n");
