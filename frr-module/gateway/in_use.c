// SPDX-License-Identifier: GPL-2.0-or-later
/* Announces a change in the set of gateways that get new flows, once it has settled. */

#include "gateway/events.h"

#include "common/feature.h"

/* A gateway that is only suspected loses its share for a moment, which is no event. */
#define SETTLE (500 * MSEC)

/* The names are a dynamic text, with the largest share first; NULL if there are none. */
struct usage_set {
	char *names;
	struct ipaddr source; /* of the first: what dynamic DNS must follow */
};

static struct usage_set announced[FAMILIES], seen[FAMILIES];
static struct event *t_look;

/* A dead gateway has a share when there is no other, but carries nothing. */
static bool is_in_use(const struct path *path)
{
	return path->share > 0 && path->status.rank <= RANK_OVER_QUOTA;
}

static const struct gateway *leader(enum family family)
{
	const struct gateway *first = NULL;

	each_gateway (gateway)
		if (is_in_use(&gateway->paths[family]) &&
		    (!first || gateway->paths[family].share > first->paths[family].share))
			first = gateway;
	return first;
}

static struct usage_set present_set(enum family family)
{
	const struct gateway *first = leader(family);
	struct usage_set set = {};

	if (!first)
		return set;
	set.source = first->paths[family].uplink.source;
	text_add(&set.names, "%s", first->config.name);
	each_gateway (gateway)
		if (gateway != first && is_in_use(&gateway->paths[family]))
			text_add(&set.names, " %s", gateway->config.name);
	return set;
}

static bool same(const struct usage_set *a, const struct usage_set *b)
{
	return !strcmp(a->names ?: "", b->names ?: "") && address_same(&a->source, &b->source);
}

static void look(struct event *event)
{
	each_family (family) {
		struct usage_set now = present_set(family);

		if (!same(&now, &seen[family])) {
			timer_at(clock_now() + SETTLE, look, NULL, &t_look);
		} else if (!same(&now, &announced[family])) {
			event_in_use(family, leader(family), now.names ?: "",
				     announced[family].names ?: "");
			darr_free(announced[family].names);
			announced[family] = present_set(family);
		}
		darr_free(seen[family].names);
		seen[family] = now;
	}
}

static int on_plan(struct plan *plan)
{
	if (!t_look)
		timer_at(clock_now() + SETTLE / 10, look, NULL, &t_look);
	return 0;
}

static void in_use_start(void)
{
	hook_register(forward_plan, on_plan);
}

static void in_use_stop(void)
{
	event_cancel(&t_look);
	each_family (family) {
		darr_free(announced[family].names);
		darr_free(seen[family].names);
	}
}

ON_HOOK(feature_start, in_use_start);
ON_HOOK(feature_stop, in_use_stop);
