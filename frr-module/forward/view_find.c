// SPDX-License-Identifier: GPL-2.0-or-later
/* Searching a view. Apart from view.c, so that logic and its tests need no netlink. */

#include "forward/view.h"

static const struct view_link no_link;

const struct view_link *view_link(const struct view *view, const char *name)
{
	const struct view_link *link;

	darr_foreach_p (view->links, link)
		if (!strcmp(link->name, name))
			return link;
	return &no_link;
}

const struct view_link *view_link_by_index(const struct view *view, int ifindex)
{
	const struct view_link *link;

	darr_foreach_p (view->links, link)
		if (link->ifindex == ifindex)
			return link;
	return &no_link;
}
