// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

BLOCK(gateway, BRAID_GATEWAY_NODE, BRAID_NODE, "braid-gateway", "gateway GATEWAY",
      "An Internet gateway\nIts name\n");
BLOCK(policy, BRAID_POLICY_NODE, BRAID_NODE, "braid-policy", "policy POLICY",
      "A class of traffic with gateways of its own\nIts name\n");
