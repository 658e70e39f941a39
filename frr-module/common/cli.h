// SPDX-License-Identifier: GPL-2.0-or-later
/* What braid's commands share, in braidd, mgmtd and vtysh. */
#ifndef BRAID_COMMON_CLI_H
#define BRAID_COMMON_CLI_H

#include <zebra.h>

#include "lib/command.h"
#include "lib/termtable.h"

#define BRAID_STR "Routing by measurement\n"

/*
 * The help for an amount and its unit. The unit is a variable, not a choice of keywords, because
 * FRR would read a keyword such as "GB" as the name of a variable.
 */
#define VOLUME_STR                                                                                 \
	"A number, with decimals if need be\nkB, MB, GB or TB, in powers of ten; or KiB to TiB\n"

/* At the end of frr.conf, vtysh tells braidd to forget the earlier faults, and then each new one.
 */
#define FAULTS_END_COMMAND "XBRAID_no_faults"
#define FAULT_COMMAND	   "XBRAID_fault"

#define BRAID_NODE	   ((enum node_type)(ADDON_NODE_FIRST + 0))
#define BRAID_GATEWAY_NODE ((enum node_type)(ADDON_NODE_FIRST + 1))
#define BRAID_POLICY_NODE  ((enum node_type)(ADDON_NODE_FIRST + 2))
#define BRAID_MESH_NODE	   ((enum node_type)(ADDON_NODE_FIRST + 3))

/* Each of these features has four CLI nodes, so n is from 0 to 3. */
#define BRAID_BACKUP_NODE(n)   ((enum node_type)(ADDON_NODE_FIRST + 4 + (n)))
#define BRAID_LATENCY_NODE(n)  ((enum node_type)(ADDON_NODE_FIRST + 8 + (n)))
#define BRAID_DISJOINT_NODE(n) ((enum node_type)(ADDON_NODE_FIRST + 12 + (n)))
#define BRAID_SHARD_NODE(n)    ((enum node_type)(ADDON_NODE_FIRST + 16 + (n)))

/* Prints "% " and the message as one line. Returns the status that the command should return. */
int cli_refuse(struct vty *vty, const char *format, ...) PRINTFRR(2, 3);

/* A new table for a "show" command. The headings are separated by "|", and may not contain "%". */
struct ttable *cli_table(const char *headings);

/* Prints the table, unless it has only its headings, and frees it. */
void cli_table_print(struct vty *vty, struct ttable *table);

#endif
