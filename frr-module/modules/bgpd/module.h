// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The module that bgpd loads. It has a connection of its own to zebra, and a part for each
 * feature. common/base.h works here as in braidd, but for the privileges.
 */
#ifndef BRAID_MODULES_BGPD_MODULE_H
#define BRAID_MODULES_BGPD_MODULE_H

#include "common/base.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_route.h"
#include "bgpd/bgp_table.h"
#include "lib/zclient.h"

/* braidd's routes are instance 0. zebra removes an instance's routes when its client goes. */
#define BGPD_ZEBRA_INSTANCE 1

struct bgpd_part {
	void (*start)(void);  /* bgpd is ready, and has yet to read its configuration */
	void (*finish)(void); /* bgpd is ending: it deletes its instances after this */
	struct bgpd_part *next;
};

void bgpd_part_add(struct bgpd_part *part);

/* Once in a file, makes it a part of the module. */
#define BGPD_PART(start, finish)                                                                   \
	static void __attribute__((constructor)) add_part(void)                                    \
	{                                                                                          \
		static struct bgpd_part own_ = { start, finish };                                  \
                                                                                                   \
		bgpd_part_add(&own_);                                                              \
	}                                                                                          \
	MACRO_REQUIRE_SEMICOLON()

/* NULL if bgpd runs without zebra. */
extern struct zclient *bgpd_zebra;

/* zebra has just connected, and knows nothing of earlier requests. */
DECLARE_HOOK(bgpd_zebra_connected, (), ());

/* zebra has sent an update of a next hop or a redistributed route. */
DECLARE_HOOK(bgpd_zebra_message, (int command, struct stream *message), (command, message));

static inline afi_t family_afi(enum family family)
{
	return family2afi(family_af(family));
}

/* NULL if the prefix has no best path. */
static inline const struct bgp_path_info *selected_path(struct bgp_dest *dest)
{
	const struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest);

	while (path && !CHECK_FLAG(path->flags, BGP_PATH_SELECTED))
		path = path->next;
	return path;
}

static inline bool bgpd_zebra_is_connected(void)
{
	return bgpd_zebra && bgpd_zebra->sock >= 0;
}

#endif
