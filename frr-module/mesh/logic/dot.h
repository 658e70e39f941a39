// SPDX-License-Identifier: GPL-2.0-or-later
/* The site as a Graphviz graph. */
#ifndef BRAID_MESH_LOGIC_DOT_H
#define BRAID_MESH_LOGIC_DOT_H

#include "mesh/logic/site.h"

/* Returns the graph of the reachable routers and their gateways, as text in a dynamic array. */
char *site_to_dot(const struct site *site, uint32_t master);

#endif
