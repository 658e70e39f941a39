// SPDX-License-Identifier: GPL-2.0-or-later
/* The "debug braid" and "show debugging" commands. */

#include "braidd/debug.h"

#include "common/base.h"
#include "common/cli.h"

#include "frr-module/braidd/debug_clippy.c"

static struct debug *const flags[] = { &debug_forward, &debug_gateway,	&debug_probe, &debug_backup,
				       &debug_latency, &debug_disjoint, &debug_shard };

DEFPY(debug_braid, debug_braid_cmd,
      "[no] debug braid [<forward|gateway|probe|backup|latency|disjoint|shard>$part]",
      NO_STR DEBUG_STR BRAID_STR
      "Changes to routes, rules and nftables\n"
      "Rounds of checks\n"
      "Each probe and its outcome\n"
      "Requests for backup service, and side sessions\n"
      "Measurements of BGP next hops\n"
      "Rounds of exploration, and the paths found\n"
      "Versions of the block map, and which routers answer\n")
{
	for (size_t i = 0; i < array_size(flags); i++)
		if (!part || !strcmp(strrchr(flags[i]->conf, ' ') + 1, part))
			DEBUG_MODE_SET(flags[i], DEBUG_NODE2MODE(vty->node), !no);
	return CMD_SUCCESS;
}

DEFUN_NOSH(show_debugging_braid, show_debugging_braid_cmd,
	   "show debugging [braid]",
	   SHOW_STR DEBUG_STR BRAID_STR)
{
	vty_out(vty, "Braid debugging status:\n");
	cmd_show_lib_debugs(vty);
	return CMD_SUCCESS;
}

void braid_debug_init(void)
{
	for (size_t i = 0; i < array_size(flags); i++)
		debug_install(flags[i]);
	install_element(ENABLE_NODE, &debug_braid_cmd);
	install_element(CONFIG_NODE, &debug_braid_cmd);
	install_element(ENABLE_NODE, &show_debugging_braid_cmd);
}
