// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The module that bgpd loads. It has a connection of its own to zebra, and a part for each feature.
 * All of common/base.h works here as in braidd, except braid_privs: use bgpd_privs.
 */
#ifndef BRAID_MODULES_BGPD_MODULE_H
#define BRAID_MODULES_BGPD_MODULE_H

#include "common/base.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_route.h"
#include "bgpd/bgp_table.h"
#include "lib/zclient.h"

/*
 * The module's routes are of another instance than braidd's, which is 0. When a client disconnects,
 * zebra removes the routes of its instance only.
 */
#define BGPD_ZEBRA_INSTANCE 1

struct bgpd_part {
	void (*start)(void);  /* bgpd is ready, and has yet to read its configuration */
	void (*finish)(void); /* bgpd is ending: it deletes its instances after this */
	struct bgpd_part *next;
};

/* For BGPD_PART(). The structure must last. Parts start and finish in no fixed order. */
void bgpd_part_add(struct bgpd_part *part);

/* Registers a file's start and finish functions with the module. Use it at most once in a file. */
#define BGPD_PART(start, finish)                                                                   \
	static void __attribute__((constructor)) add_part(void)                                    \
	{                                                                                          \
		static struct bgpd_part own_ = { start, finish };                                  \
                                                                                                   \
		bgpd_part_add(&own_);                                                              \
	}                                                                                          \
	MACRO_REQUIRE_SEMICOLON()

/* The module's connection to zebra; NULL if bgpd runs without zebra. */
extern struct zclient *bgpd_zebra;

/* zebra has just connected, and knows nothing of earlier requests. */
DECLARE_HOOK(bgpd_zebra_connected, (), ());

/* zebra has sent an update of a next hop or a redistributed route. */
DECLARE_HOOK(bgpd_zebra_message, (int command, struct stream *message), (command, message));

static inline afi_t family_afi(enum family family)
{
	return family2afi(family_af(family));
}

/* The best path that bgpd has selected for a prefix; NULL if there is none. */
static inline const struct bgp_path_info *selected_path(struct bgp_dest *dest)
{
	const struct bgp_path_info *path = bgp_dest_get_bgp_path_info(dest);

	while (path && !CHECK_FLAG(path->flags, BGP_PATH_SELECTED))
		path = path->next;
	return path;
}

/* Whether a message can be sent to zebra now. */
static inline bool bgpd_zebra_is_connected(void)
{
	return bgpd_zebra && bgpd_zebra->sock >= 0;
}

#endif
