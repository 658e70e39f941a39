// SPDX-License-Identifier: GPL-2.0-or-later
/* The paths as the plan's marker. */

#include "disjoint/logic/paths.h"

DEFINE_MTYPE_STATIC(BRAID, PATH_PLAN, "Braid disjoint forwarding");

static const struct path_plan *paths_of(const struct marker *marker)
{
	return container_of(marker, struct path_plan, marker);
}

static void add_chains(struct builder *builder, const struct marker *marker)
{
	paths_add_chains(builder, paths_of(marker));
}

static void flush_maps(char **commands, const char *table, const struct marker *marker)
{
	paths_flush_maps(commands, table, paths_of(marker));
}

static void change_elements(char **commands, const char *table, bool add,
			    const struct marker *marker, const struct marker *other)
{
	paths_change_elements(commands, table, add, paths_of(marker)->elements,
			      other ? paths_of(other)->elements : NULL);
}

static unsigned int tag_of(const struct marker *marker, const struct packet *packet, int in)
{
	unsigned int id = paths_choose(paths_of(marker), packet, in);

	return id ? TAG_PATH | id : 0;
}

static struct path_plan *new_paths(const struct marker_type *type)
{
	struct path_plan *paths = XCALLOC(MTYPE_PATH_PLAN, sizeof(*paths));

	paths->marker.type = type;
	return paths;
}

static struct marker *copy_elements(const struct marker *marker)
{
	struct path_plan *copy = new_paths(marker->type);
	const struct path_element *element;

	darr_foreach_p (paths_of(marker)->elements, element)
		darr_push(copy->elements, *element);
	return &copy->marker;
}

static void free_marker(struct marker *marker)
{
	struct path_plan *paths = container_of(marker, struct path_plan, marker);

	paths_free(paths);
	XFREE(MTYPE_PATH_PLAN, paths);
}

struct path_plan *plan_paths(struct plan *plan)
{
	static const struct marker_type type = { add_chains, flush_maps,    change_elements,
						 tag_of,     copy_elements, free_marker };

	if (!plan->marker)
		plan->marker = &new_paths(&type)->marker;
	return container_of(plan->marker, struct path_plan, marker);
}
