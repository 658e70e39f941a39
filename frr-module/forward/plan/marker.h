// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A marker is a feature's own part of the nftables table: chains and maps that mark packets for
 * that feature's RIBs. The plan carries it without knowing what is in it.
 *
 * The maps' elements are apart from the chains, because they are many and change often. They are
 * added and deleted one by one, while a change to the chains replaces those.
 */
#ifndef BRAID_FORWARD_PLAN_MARKER_H
#define BRAID_FORWARD_PLAN_MARKER_H

#include "forward/plan/class.h"

struct builder;
struct marker;

struct marker_type {
	/* Declares the maps and writes the chains. */
	void (*add_chains)(struct builder *builder, const struct marker *marker);

	/* Appends commands that empty all of the marker's maps. */
	void (*flush_maps)(char **commands, const char *table, const struct marker *marker);

	/* Appends commands that add or delete the elements which the other marker, or NULL, lacks.
	 */
	void (*change_elements)(char **commands, const char *table, bool add,
				const struct marker *marker, const struct marker *other);

	/* The tag that the chains give a packet that comes in by this interface; 0 for none. */
	unsigned int (*tag_of)(const struct marker *marker, const struct packet *packet, int in);

	/* A new marker with the same elements, to compare a later one with. */
	struct marker *(*copy_elements)(const struct marker *marker);
	void (*free)(struct marker *marker);
};

/* The feature embeds this in a structure of its own. */
struct marker {
	const struct marker_type *type;
};

/* Frees a marker, if there is one, and clears the pointer. */
static inline void marker_free(struct marker **marker)
{
	if (*marker)
		(*marker)->type->free(*marker);
	*marker = NULL;
}

#endif
