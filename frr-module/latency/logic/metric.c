// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/logic/metric.h"

/* With the usual damping, a change of attributes costs 500 of 2000, which halves in 15 minutes. */
#define CHANGES_AT_ONCE 3
#define CHANGE_GAP	(10 * MINUTE)

metric_t metric_add(metric_t a, metric_t b)
{
	return MIN((uint64_t)a + b, (uint64_t)METRIC_UNKNOWN);
}

static int64_t margin(metric_t metric, unsigned int percent, int64_t floor)
{
	return MAX((int64_t)metric * percent / 100, floor);
}

bool metric_moved(metric_t told, metric_t now, unsigned int percent)
{
	if (told == METRIC_UNKNOWN || now == METRIC_UNKNOWN)
		return told != now;
	return llabs((int64_t)now - told) > margin(told, percent, THRESHOLD_FLOOR);
}

static enum obstacle find_obstacle(const struct path_facts *facts, metric_t total)
{
	if (facts->own_address)
		return OBSTACLE_OWN_ADDRESS;
	if (facts->null_routed)
		return OBSTACLE_NULL_ROUTE;
	if (facts->to_hop == METRIC_UNKNOWN || facts->reach == REACH_NONE)
		return facts->silent ? OBSTACLE_SILENT : OBSTACLE_UNMEASURED;
	if (total == METRIC_UNKNOWN)
		return OBSTACLE_NO_METRIC;
	if (facts->is_default)
		return OBSTACLE_DEFAULT;
	if (facts->ipv6_by_ipv4)
		return OBSTACLE_FAMILY;
	if (facts->other_class)
		return OBSTACLE_CLASS;
	if (facts->reach == REACH_ADJACENT || (facts->reach == REACH_LABELLED && facts->mpls))
		return OBSTACLE_NONE;
	return OBSTACLE_DISTANT;
}

struct price price_path(const struct path_facts *facts)
{
	metric_t total = metric_add(facts->received, facts->to_hop);

	return (struct price){ facts->received, facts->to_hop, total, find_obstacle(facts, total) };
}

static int64_t handicapped(const struct price *price, unsigned int hysteresis)
{
	return price->total -
	       (price->incumbent ? margin(price->total, hysteresis, HYSTERESIS_FLOOR) : 0);
}

int price_compare(const struct price *a, const struct price *b, unsigned int hysteresis)
{
	/* 1. A path without a total comes last. */
	if (a->total == METRIC_UNKNOWN || b->total == METRIC_UNKNOWN)
		return numcmp(b->total, a->total);

	/* 2. A path that packets may take beats one that they may not. */
	if (!a->obstacle != !b->obstacle)
		return a->obstacle ? -1 : 1;

	/* 3. The lower total wins, but the path in use has a head start. */
	return numcmp(handicapped(b, hysteresis), handicapped(a, hysteresis));
}

metric_t price_to_advertise(const struct price *price)
{
	return price->obstacle ? METRIC_UNKNOWN : price->total;
}

bool metric_may_change(usec_t *rested_at, usec_t now)
{
	if (*rested_at > now + (CHANGES_AT_ONCE - 1) * CHANGE_GAP)
		return false;
	*rested_at = MAX(*rested_at, now) + CHANGE_GAP;
	return true;
}

const char *obstacle_text(enum obstacle obstacle)
{
	static const char *const texts[] = {
		[OBSTACLE_NONE] = "",
		[OBSTACLE_OWN_ADDRESS] = "the address is this router's own",
		[OBSTACLE_SILENT] = "the next hop does not answer probes",
		[OBSTACLE_UNMEASURED] = "the next hop is not measured",
		[OBSTACLE_NO_METRIC] = "it has no metric, or a router on its way cannot use it",
		[OBSTACLE_DEFAULT] = "a default route could loop",
		[OBSTACLE_FAMILY] = "Linux cannot send IPv6 to an IPv4 next hop",
		[OBSTACLE_DISTANT] =
			"it could loop: the next hop is neither adjacent nor at the end of an LSP",
		[OBSTACLE_NULL_ROUTE] = "unicast has a null route for the prefix",
		[OBSTACLE_CLASS] = "it could loop: the next hop's class does not cover ours",
	};

	return texts[obstacle];
}
