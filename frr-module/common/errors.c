// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/base.h"

static struct log_ref errors[] = {
	{
		.code = EC_BRAID_KERNEL,
		.title = "The kernel refused a request",
		.description =
			"braidd could not read or change rules, nftables, connection tracking or a sysctl. It tries again every few seconds.",
		.suggestion =
			"Check that the kernel has policy routing, nf_tables with ct, fib and nat, and nf_conntrack_netlink, and that braidd has CAP_NET_ADMIN.",
	},
	{
		.code = EC_BRAID_ROUTE,
		.title = "zebra could not install a route",
		.description = "One of braid's routes was refused. braidd sends it again.",
		.suggestion =
			"Look for zebra's own message, and check that no \"ip protocol braid route-map\" denies the route.",
	},
	{
		.code = EC_BRAID_STORE_DAMAGED,
		.title = "A state file could not be read",
		.description =
			"The file is damaged or was written by a later release. It was renamed, and braidd started without it.",
		.suggestion =
			"If it held quota counts, take them from the provider and enter them with \"braid gateway NAME quota-used\".",
	},
	{
		.code = EC_BRAID_STORE_WRITE,
		.title = "A state file could not be written",
		.description =
			"The earlier version of the file is intact. braidd keeps the state in memory and tries again.",
		.suggestion = "Free some space, or let user frr write to the folder.",
	},
	{
		.code = EC_BRAID_HOOK,
		.title = "The event hook failed",
		.description =
			"The hook could not be started, exited with an error, ran out of time or fell too far behind.",
		.suggestion =
			"Run the program by hand as user frr, with the variables that the manual lists.",
	},
	{
		.code = EC_BRAID_QUOTA,
		.title = "A quota is nearly or wholly used",
		.description =
			"A gateway has carried the share of its quota at which it warns, or all of it.",
		.suggestion = "Raise the quota, correct the count, or wait for the reset.",
	},
	{
		.code = EC_BRAID_MESH,
		.title = "The mesh cannot open a socket",
		.description = "braidd cannot hear other routers, and uses only its own gateways.",
		.suggestion =
			"Stop whatever has UDP port 6603, and check that the kernel has packet sockets; braidd tries again by itself.",
	},
	{
		.code = EC_BRAID_STARTUP_FAULT,
		.title = "A part of frr.conf was not loaded",
		.description =
			"A line in \"router braid\" was wrong at start, and the router runs without its block.",
		.suggestion =
			"Correct the line and reload. Do not \"write memory\" first: that saves the configuration without the block.",
	},
	{ .code = END_FERR },
};

void errors_init(void)
{
	log_ref_add(errors);
}
