// SPDX-License-Identifier: GPL-2.0-or-later
/* What braid's commands share, in braidd, mgmtd and vtysh. */
#ifndef BRAID_COMMON_CLI_H
#define BRAID_COMMON_CLI_H

#include <zebra.h>

#include "lib/command.h"
#include "lib/termtable.h"

#define BRAID_STR "Routing by measurement\n"

/* FRR would read "GB" in a command as the name of a variable, so the unit is one. */
#define VOLUME_STR "A number, with decimals if need be\nkB, MB, GB or TB, in powers of ten\n"

#define BRAID_NODE	   ((enum node_type)(ADDON_NODE_FIRST + 0))
#define BRAID_GATEWAY_NODE ((enum node_type)(ADDON_NODE_FIRST + 1))
#define BRAID_POLICY_NODE  ((enum node_type)(ADDON_NODE_FIRST + 2))
#define BRAID_MESH_NODE	   ((enum node_type)(ADDON_NODE_FIRST + 3))

/* Each of these features has the nodes 0 to 3. */
#define BRAID_BACKUP_NODE(n)   ((enum node_type)(ADDON_NODE_FIRST + 4 + (n)))
#define BRAID_LATENCY_NODE(n)  ((enum node_type)(ADDON_NODE_FIRST + 8 + (n)))
#define BRAID_DISJOINT_NODE(n) ((enum node_type)(ADDON_NODE_FIRST + 12 + (n)))
#define BRAID_SHARD_NODE(n)    ((enum node_type)(ADDON_NODE_FIRST + 16 + (n)))

/* Prints an error, and returns the status for it. */
int cli_refuse(struct vty *vty, const char *format, ...) PRINTFRR(2, 3);

/* The headings are separated by "|". Printing frees the table, and omits one without rows. */
struct ttable *cli_table(const char *headings);
void cli_table_print(struct vty *vty, struct ttable *table);

#endif
