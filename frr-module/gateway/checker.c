// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/checker.h"

/*
 * What an idle metered gateway may spend on probes, in bytes a second: 20 MB a month. That leaves
 * a third of the promised 30 MB for headers that a provider may count, and for retries.
 */
#define PROBE_BUDGET 7.4

/*
 * Rounds that far apart each find the neighbour caches stale: two solicitations and two answers,
 * for DNS and again for the targets.
 */
#define DISCOVERY_BYTES (2 * 4 * 72)

/* A new uplink's first probes wait for zebra to install its route. */
#define FIRST_PROBE_DELAY (20 * MSEC)

struct probe_path checker_probe_path(const struct path *path)
{
	/* Replies do not come back through a tunnel, so its probes are held to it by the mark
	 * alone. */
	struct probe_path way = { path->family,
				  path->gateway->config.tunnelled ? 0 : path->uplink.ifindex,
				  forward_probe_mark(path->gateway->id), path->uplink.source };
	const struct probe_target *server;

	darr_foreach_p (path->targets[GROUP_DNS], server)
		if (way.server_count < PROBE_SERVERS_MAX)
			way.servers[way.server_count++] = server->address;
	return way;
}

static void on_result(const struct probe_result *result, void *arg)
{
	struct path *path = arg;
	struct pending_probe done;
	unsigned int i = 0;

	while (path->pending[i].probe != result->probe)
		i++;
	done = path->pending[i];
	darr_remove(path->pending, i);

	if (result->answered)
		health_answer(&path->health, done.group, done.index, result->sent,
			      result->sent + result->rtt);
	else
		health_miss(&path->health, done.group, done.index, result->sent, result->error);
	checker_poll(path);
}

static void send_probes(struct path *path, enum group_id group, uint32_t which)
{
	struct probe_path way = checker_probe_path(path);
	const struct group *round = &path->health.groups[group];
	usec_t lifetime = group_probe_lifetime(round);

	DEBUGD(&debug_gateway, "gateway %s (%s): %s round of group %d, after %u failed, probes %#x",
	       path->gateway->config.name, family_title(path->family),
	       round->urgent ? "urgent" : "ordinary", group, round->failures, which);
	for (unsigned int index = 0; which >> index; index++) {
		struct pending_probe sent = { NULL, group, index };

		if (!(which >> index & 1))
			continue;
		sent.probe =
			probe_start(&way, &path->targets[group][index], lifetime, on_result, path);
		darr_push(path->pending, sent);
	}
}

static void on_timer(struct event *event)
{
	checker_poll(EVENT_ARG(event));
}

static bool any_gateway_works(enum family family)
{
	each_gateway (gateway)
		if (rank_works(gateway->paths[family].status.rank))
			return true;
	return false;
}

static void cancel_probes(struct path *path)
{
	struct pending_probe *pending;

	darr_foreach_p (path->pending, pending)
		probe_cancel(pending->probe);
	darr_free(path->pending);
}

void checker_poll(struct path *path)
{
	uint32_t probes[GROUPS];

	if (path_has_remote_status(path)) {
		cancel_probes(path);
		event_cancel(&path->t_poll);
		path_assess(path);
		return;
	}
	path->health.stranded = !any_gateway_works(path->family);
	path->health.testing = path->gateway->under_test;
	health_poll(&path->health, clock_now(), probes);
	for (enum group_id group = 0; group < GROUPS; group++)
		if (probes[group])
			send_probes(path, group, probes[group]);
	timer_at(health_next(&path->health), on_timer, path, &path->t_poll);
	path_assess(path);
}

static void list_targets(const struct path *path, struct probe_target *targets[GROUPS])
{
	const struct probe_target *check;

	darr_foreach_p (path->gateway->config.checks, check)
		if (check_is_for(check, path->family))
			darr_push(targets[check->kind == PROBE_DNS ? GROUP_DNS : GROUP_TARGETS],
				  *check);
	if (address_is_set(&path->uplink.via) && address_family(&path->uplink.via) == path->family)
		darr_appendz(targets[GROUP_ECHO])->address = path->uplink.via;
}

static bool same_targets(const struct probe_target *a, const struct probe_target *b)
{
	unsigned int i;

	if (darr_len(a) != darr_len(b))
		return false;
	darr_foreach_i (a, i)
		if (a[i].kind != b[i].kind || !address_same(&a[i].address, &b[i].address) ||
		    a[i].port != b[i].port || strcmp(a[i].text, b[i].text) != 0)
			return false;
	return true;
}

/* Returns whether they changed. */
static bool update_targets(struct path *path)
{
	struct probe_target *targets[GROUPS] = {};
	bool changed = false;

	list_targets(path, targets);
	for (enum group_id group = 0; group < GROUPS; group++) {
		changed |= !same_targets(targets[group], path->targets[group]);
		darr_free(path->targets[group]);
		path->targets[group] = targets[group];
	}
	return changed;
}

static usec_t thrifty_interval(const struct path *path)
{
	const struct probe_target *target;
	unsigned int bytes = path->family == IPV6 ? DISCOVERY_BYTES : 0, families = 0;

	for (enum group_id group = 0; group < GROUPS; group++)
		darr_foreach_p (path->targets[group], target)
			bytes += probe_cost(target, path->family);
	each_path (path->gateway, each)
		families += each->uplink.wanted;
	return MAX((usec_t)(bytes * families / PROBE_BUDGET * SEC), SEC);
}

void checker_update(struct path *path, bool moved)
{
	const struct gateway *gateway = path->gateway;
	struct health *health = &path->health;
	bool usable = path->uplink.wanted && !path->uplink.fault && !gateway_is_over_quota(gateway);
	bool changed = update_targets(path), was_usable = health->usable;
	unsigned int counts[GROUPS], quorums[GROUPS] = { [GROUP_TARGETS] = gateway->config.quorum };
	usec_t now = clock_now();

	health->config = gateway->config.health;
	health->config.up_kbps = gateway_kbps(gateway, true);
	health->config.down_kbps = gateway_kbps(gateway, false);
	if (gateway_is_metered(&gateway->config))
		health->config.thrifty_interval = thrifty_interval(path);

	for (enum group_id group = 0; group < GROUPS; group++)
		counts[group] = darr_len(path->targets[group]);
	changed |= MIN(quorums[GROUP_TARGETS], counts[GROUP_TARGETS]) !=
		   health->groups[GROUP_TARGETS].quorum;
	if (changed || moved || usable != was_usable)
		cancel_probes(path);
	if (changed || moved)
		health_set_checks(health, counts, quorums, !moved, now);
	health_set_usable(health, usable, now);

	if (usable && (moved || !was_usable)) {
		health_judge(health, now);
		timer_at(now + FIRST_PROBE_DELAY, on_timer, path, &path->t_poll);
		path_assess(path);
	} else {
		checker_poll(path);
	}
}

void checker_resume(struct path *path)
{
	checker_stop(path);
	if (!path->uplink.fault)
		health_adopt(&path->health, status_health(path->status), 0, clock_now());
	checker_update(path, false);
}

void checker_stop(struct path *path)
{
	cancel_probes(path);
	event_cancel(&path->t_poll);
	for (enum group_id group = 0; group < GROUPS; group++)
		darr_free(path->targets[group]);
}
