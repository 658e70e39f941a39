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

bool prefix_is_private(const struct prefix *prefix)
{
	static const char *const ranges[] = { "10.0.0.0/8",    "100.64.0.0/10",	 "169.254.0.0/16",
					      "172.16.0.0/12", "192.168.0.0/16", "fc00::/7",
					      "fe80::/10" };
	struct prefix range;

	for (size_t i = 0; i < array_size(ranges); i++)
		if (str2prefix(ranges[i], &range) && range.family == prefix->family &&
		    prefix_match(&range, prefix))
			return true;
	return false;
}
