// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/blocks.h"

BLOCK(latency, BRAID_LATENCY_NODE(0), BRAID_NODE, "braid-latency", "latency",
      "Send a class of traffic by BGP's fastest measured paths\n");
