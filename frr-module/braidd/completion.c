// SPDX-License-Identifier: GPL-2.0-or-later
/* Completes interface names. mgmtd has braid's commands, but does not know the interfaces. */

#include "common/cli.h"
#include "common/feature.h"

#include <net/if.h>

static void complete_interface(vector completions, struct cmd_token *token)
{
	struct if_nameindex *interfaces = if_nameindex();

	for (struct if_nameindex *each = interfaces; each && each->if_name; each++)
		vector_set(completions, XSTRDUP(MTYPE_COMPLETION, each->if_name));
	if (interfaces)
		if_freenameindex(interfaces);
}

static void install_completion(void)
{
	static const struct cmd_variable_handler completers[] = {
		{ .tokenname = "IFNAME", .completions = complete_interface },
		{},
	};

	cmd_variable_handler_register(completers);
}

ON_HOOK(feature_start, install_completion);
