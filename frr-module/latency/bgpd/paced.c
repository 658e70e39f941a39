// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * With "unicast-metric", a new metric changes a unicast route, and peers count that as a flap. So
 * unicast has its own copy of each metric, which follows the family's only as fast as is safe.
 */

#include "latency/bgpd/latency.h"

/* Changes that come together, as they do while a session starts, count as one. */
#define GATHER (2 * SEC)

DEFINE_MTYPE_STATIC(BRAID, PACED, "Braid latency unicast metric");

#define NO_METRIC (-1)

PREDECL_HASH(paces);
PREDECL_DLIST(waiting);

struct pace {
	struct paces_item item;
	struct waiting_item waits; /* while a change is held back, or the prefix has no metric */
	struct prefix prefix;
	int64_t told, wanted; /* a metric, or NO_METRIC */
	usec_t differs_since, rested_at;
};

static int compare(const struct pace *a, const struct pace *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static uint32_t hash(const struct pace *pace)
{
	return prefix_hash_key(&pace->prefix);
}

DECLARE_HASH(paces, struct pace, item, compare, hash);
/* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): it takes a list's head for an item */
DECLARE_DLIST(waiting, struct pace, waits);

static struct paces_head paces = INIT_HASH(paces);
static struct waiting_head waiting = INIT_DLIST(waiting);

static struct pace *find(const struct prefix *prefix)
{
	struct pace key = {};

	prefix_copy(&key.prefix, prefix);
	return paces_find(&paces, &key);
}

void paced_set(const struct prefix *prefix, const metric_t *metric)
{
	struct pace *pace;

	if (!latency_settings.med && !latency_settings.aigp)
		return;
	pace = find(prefix);
	if (!pace) {
		pace = XCALLOC(MTYPE_PACED, sizeof(*pace));
		prefix_copy(&pace->prefix, prefix);
		pace->told = pace->wanted = NO_METRIC;
		paces_add(&paces, pace);
	}
	if (pace->told == pace->wanted)
		pace->differs_since = clock_now();
	pace->wanted = metric ? (int64_t)*metric : NO_METRIC;
	if (!waiting_anywhere(pace))
		waiting_add_tail(&waiting, pace);
}

bool paced_metric(const struct prefix *prefix, metric_t *metric)
{
	const struct pace *pace = find(prefix);

	if (!pace || pace->told == NO_METRIC)
		return false;
	*metric = (metric_t)pace->told;
	return true;
}

void paced_review(bool at_once)
{
	usec_t now = clock_now();
	struct pace *pace;

	frr_each_safe (waiting, &waiting, pace) {
		if (pace->told != pace->wanted &&
		    (at_once || now >= pace->differs_since + GATHER) &&
		    metric_may_change(&pace->rested_at, now)) {
			pace->told = pace->wanted;
			announce_again(&pace->prefix, SAFI_UNICAST);
		}

		/* A prefix that has left the family is remembered, in case it comes and goes. */
		if (pace->told != pace->wanted ||
		    (pace->told == NO_METRIC && now < pace->rested_at))
			continue;
		waiting_del(&waiting, pace);
		if (pace->told == NO_METRIC) {
			paces_del(&paces, pace);
			XFREE(MTYPE_PACED, pace);
		}
	}
}

void paced_forget(void)
{
	struct pace *pace;

	while (waiting_pop(&waiting))
		continue;
	while ((pace = paces_pop(&paces)))
		XFREE(MTYPE_PACED, pace);
}
