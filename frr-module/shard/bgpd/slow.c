// SPDX-License-Identifier: GPL-2.0-or-later
/* The slow table: every route that touches the part. */

#include "shard/bgpd/shard.h"

#define NODES_PER_TURN 2000

/* The walk waits for zebra while so many routes are queued. */
#define BACKLOG_MAX 10000

static struct exporter *exporter;
static uint32_t table, wanted_table;
static struct part part, wanted_part;

/* The addresses for which zebra's table may be out of date, and that the walk has yet to cover. */
static struct part unsure;
static struct walk walk;
static struct event *t_walk;

static void walk_some(struct event *event);

static void go_over(struct part more)
{
	struct part all = part_union(&unsure, &more);

	if (more.edges)
		walk = (struct walk){};
	part_free(&unsure);
	part_free(&more);
	unsure = all;
	event_add_event(braid_loop, walk_some, NULL, 0, &t_walk);
}

static void resend(void)
{
	go_over(part_copy(&part));
}

static void take_part(const struct part *next)
{
	go_over(part_difference(&part, next));
	part_free(&part);
	part = part_copy(next);
}

static void visit(struct route_node *route)
{
	source_export(exporter, &route->p,
		      part_touches(&part, stretch_of(&route->p)) ? route : NULL);
}

static void walk_some(struct event *event)
{
	if (export_backlog() > (unsure.edges ? BACKLOG_MAX : 0) &&
	    (unsure.edges || table != wanted_table)) {
		timer_at(clock_now() + 10 * MSEC, walk_some, NULL, &t_walk);
	} else if (unsure.edges) {
		if (walk_on(&walk, &bgpd_source, &unsure, NODES_PER_TURN, visit))
			part_free(&unsure);
		event_add_event(braid_loop, walk_some, NULL, 0, &t_walk);
	} else if (table != wanted_table) {
		if (exporter)
			export_free(exporter);
		table = wanted_table;
		exporter = table ? export_new_stream(table, resend) : NULL;
		take_part(&wanted_part);
	}
}

void slow_set(uint32_t new_table, const struct part *new_part)
{
	wanted_table = new_table;
	part_free(&wanted_part);
	if (wanted_table)
		wanted_part = part_copy(new_part);
	take_part(table == wanted_table ? &wanted_part : &(struct part){});
}

void slow_route_changed(const struct prefix *prefix, struct bgp_path_info *selected)
{
	struct stretch stretch = stretch_of(prefix);

	if (part_touches(&part, stretch))
		export_set_path(exporter, prefix, selected);
	else if (part_touches(&unsure, stretch))
		export_set_path(exporter, prefix, NULL);
}

bool slow_is_current(void)
{
	return table == wanted_table && !unsure.edges;
}

void slow_finish(void)
{
	event_cancel(&t_walk);
	part_free(&part);
	part_free(&wanted_part);
	part_free(&unsure);
}
