// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One pass over a message before any parser sees it, to refuse what would cost a parser too much
 * time, memory or stack. Whether the XML is well-formed is left to libyang.
 */
#ifndef BRAID_NETCONF_LOGIC_GUARD_H
#define BRAID_NETCONF_LOGIC_GUARD_H

#include "netconf/logic/fault.h"

#define DEPTH_MAX    64
#define ELEMENTS_MAX 100000
#define TAG_SIZE_MAX 4096

/* libyang copies a namespace into each element that could need it. */
#define NAMESPACE_SIZE_MAX 256

/* Returns false, with a fault, if the message exceeds a limit or has a DTD or a zero byte. */
bool guard_check(const char *text, size_t size, struct faults *faults);

struct root_tag {
	size_t end; /* The offset of its ">" or "/>". */
	bool has_default_namespace;
};

/* Finds the first start tag, unless it is cut short or exceeds a limit. */
bool guard_root(const char *text, size_t size, struct root_tag *root);

#endif
