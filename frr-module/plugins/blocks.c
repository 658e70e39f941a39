// SPDX-License-Identifier: GPL-2.0-or-later
#include "plugins/blocks.h"

struct block *blocks;

BLOCK(router, BRAID_NODE, CONFIG_NODE, "braid", "router braid", ROUTER_STR BRAID_STR);
BLOCK(gateway, BRAID_GATEWAY_NODE, BRAID_NODE, "braid-gateway", "gateway GATEWAY",
      "An Internet gateway\nIts name\n");
BLOCK(policy, BRAID_POLICY_NODE, BRAID_NODE, "braid-policy", "policy POLICY",
      "A class of traffic with gateways of its own\nIts name\n");
BLOCK(mesh, BRAID_MESH_NODE, BRAID_NODE, "braid-mesh", "mesh",
      "Share gateways with the site's other routers\n");
