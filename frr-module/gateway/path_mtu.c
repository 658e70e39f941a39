// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/path_mtu.h"

#include "gateway/checker.h"
#include "gateway/logic/pace.h"
#include "gateway/persist.h"

/* The times between searches. A search costs 3 kB while all is well, and 15 kB under a clamp. */
#define IN_USE_GAP	   (5 * SEC)
#define IDLE_GAP	   (5 * MINUTE)
#define METERED_IN_USE_GAP (10 * MINUTE)
#define METERED_IDLE_GAP   (24 * HOUR)
#define CLAMPED_SLOWDOWN   6

/* A full-sized ping takes this much longer than a small one at 128 kbit/s. */
#define MARGIN (200 * MSEC)

/* A host may refuse large pings by itself, so after a miss this many are asked at once. */
#define HOSTS_MAX 3

static void send_trial(struct path *path);

static void report(const struct path *path)
{
	const struct mtu_search *search = &path->mtu.search;
	const char *name = path->gateway->config.name, *family = family_title(path->family);

	if (search->found)
		zlog_warn("gateway %s (%s) drops packets above %u bytes; clamping TCP's MSS to %u",
			  name, family, search->found, mtu_mss(search, path->family));
	else
		zlog_notice("gateway %s (%s) carries full-sized packets again", name, family);
	forward_changed();
	persist_note_change();
}

static void cancel_pings(struct path *path)
{
	struct mtu_ping *ping;

	darr_foreach_p (path->mtu.pings, ping)
		probe_cancel(ping->probe);
	darr_free(path->mtu.pings);
}

static void on_result(const struct probe_result *result, void *arg)
{
	struct path *path = arg;
	struct path_mtu *mtu = &path->mtu;
	unsigned int i = 0, before = mtu->search.found;
	bool large;

	while (mtu->pings[i].probe != result->probe)
		i++;
	large = mtu->pings[i].large;
	darr_remove(mtu->pings, i);
	mtu->small_answered |= result->answered && !large;
	if (darr_len(mtu->pings) && !(large && result->answered))
		return;

	/* A full queue drops large packets and still finds room for small ones. */
	cancel_pings(path);
	if (large && result->answered)
		mtu_result(&mtu->search, MTU_LARGE_ANSWERED);
	else if (mtu->small_answered && !pace_is_busy(&path->health, clock_now()))
		mtu_result(&mtu->search, MTU_ONLY_SMALL_ANSWERED);
	else
		mtu_result(&mtu->search, MTU_NONE_ANSWERED);
	if (mtu->search.found != before)
		report(path);
	if (mtu->search.trial)
		send_trial(path);
}

static void ping_host(struct path *path, const struct ipaddr *host, usec_t lifetime)
{
	struct probe_target target = { PROBE_ECHO, *host };
	struct probe_path way = checker_probe_path(path);

	for (int large = 1; large >= 0; large--) {
		way.size = large ? path->mtu.search.trial : 0;
		*darr_append(path->mtu.pings) =
			(struct mtu_ping){ probe_start(&way, &target, lifetime, on_result, path),
					   large };
	}
}

/* The targets are the best hosts to ask. DNS servers are asked only if no target has an address. */
static void send_trial(struct path *path)
{
	struct mtu_search *search = &path->mtu.search;
	bool is_first = !search->misses && !search->silences && !search->passed &&
			search->failed > search->full;
	unsigned int hosts = 0, wanted = is_first ? 1 : HOSTS_MAX, i;

	path->mtu.small_answered = false;
	for (enum group_id id = GROUP_TARGETS; id <= GROUP_DNS && !hosts; id++) {
		const struct group *group = &path->health.groups[id];
		usec_t lifetime = group_timeout(group, group_all(group), MARGIN);

		darr_foreach_i (path->targets[id], i) {
			const struct probe_target *target = &path->targets[id][i];

			if (hosts == wanted || !address_is_set(&target->address) ||
			    prefix_holds(&path->uplink.subnet, &target->address) ||
			    (target->kind == PROBE_ECHO && check_is_failing(&group->checks[i])))
				continue;
			ping_host(path, &target->address, lifetime);
			hosts++;
		}
	}
	if (!hosts)
		search->trial = 0;
}

static usec_t search_gap(const struct path *path, usec_t now)
{
	const struct health *health = &path->health;
	const struct group *targets = &health->groups[GROUP_TARGETS];
	bool in_use = pace_is_in_use(health, now);
	usec_t gap;

	/* An HTTP target that connects and then hangs is the usual sign of a black hole. */
	for (unsigned int i = 0; i < targets->count && !path->mtu.search.found; i++)
		in_use |= targets->checks[i].misled;
	if (gateway_is_metered(&path->gateway->config))
		gap = in_use ? METERED_IN_USE_GAP : METERED_IDLE_GAP;
	else
		gap = MAX(in_use ? IN_USE_GAP : IDLE_GAP, health->config.interval);
	return path->mtu.search.found ? CLAMPED_SLOWDOWN * gap : gap;
}

void path_mtu_review(struct path *path, usec_t now)
{
	struct path_mtu *mtu = &path->mtu;
	const struct health *health = &path->health;
	unsigned int before = mtu->search.found;

	if (mtu->search.trial || !health->usable || health->state == HEALTH_PROBING ||
	    health->table_full_since || pace_is_busy(health, now) ||
	    path->gateway->config.tunnelled ||
	    (mtu->started && now - mtu->started < search_gap(path, now)))
		return;
	mtu->started = now;
	mtu_start(&mtu->search, path->family,
		  kernel_link_by_index(kernel_state_get(), path->uplink.ifindex)->mtu);
	if (mtu->search.found != before)
		report(path);
	if (mtu->search.trial)
		send_trial(path);
}

void path_mtu_stop(struct path *path)
{
	cancel_pings(path);
	path->mtu.search.trial = 0;
	path->mtu.started = 0;
}
