// SPDX-License-Identifier: GPL-2.0-or-later
/* Starts a round of exploration on request, as an RPC and as a command. */

#include "disjoint/disjoint.h"

#include "common/cli.h"

#include "frr-module/disjoint/rpc_clippy.c"

/* A target of 0 means all edge routers. Returns why no round can begin, or NULL. */
static const char *explore(uint32_t target)
{
	if (!disjoint.running || !disjoint.config.explorer.edge)
		return "Only an edge router explores";
	if (target == disjoint.explorer.id)
		return "That is this router's own id";
	explorer_explore(&disjoint.explorer, target, clock_now());
	disjoint_settle();
	return NULL;
}

DEFPY(braid_disjoint_explore, braid_disjoint_explore_cmd,
      "braid disjoint explore [(1-4294967295)$destination]",
      BRAID_STR "Disjoint paths between edge routers\n"
      "Begin a round now\n"
      "Only for the paths to this edge router\n")
{
	const char *why = explore(destination);

	return why ? cli_refuse(vty, "%s", why) : CMD_SUCCESS;
}

static int rpc_explore(struct nb_cb_rpc_args *args)
{
	const char *why = explore(model_number(args->input, "destination"));

	if (why)
		strlcpy(args->errmsg, why, args->errmsg_len);
	return why ? NB_ERR_RESOURCE : NB_OK;
}

void disjoint_rpc_init(void)
{
	model_add_rpc("explore-disjoint", rpc_explore);
	install_element(ENABLE_NODE, &braid_disjoint_explore_cmd);
}
