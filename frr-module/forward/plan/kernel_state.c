// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/kernel_state.h"

static const struct kernel_link no_link;

const struct kernel_link *kernel_link(const struct kernel_state *kernel, const char *name)
{
	const struct kernel_link *link;

	darr_foreach_p (kernel->links, link)
		if (!strcmp(link->name, name))
			return link;
	return &no_link;
}

const struct kernel_link *kernel_link_by_index(const struct kernel_state *kernel, int ifindex)
{
	const struct kernel_link *link;

	darr_foreach_p (kernel->links, link)
		if (link->ifindex == ifindex)
			return link;
	return &no_link;
}
