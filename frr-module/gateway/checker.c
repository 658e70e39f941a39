// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/checker.h"

#include "gateway/leases.h"
#include "gateway/local_faults.h"
#include "gateway/path_mtu.h"
#include "probe/neighbor.h"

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

/* A provider's own servers are nearer than this, and many good ones are no farther. */
#define HORIZON_MAX 6

struct probe_path checker_probe_path(const struct path *path)
{
	/* Replies do not come back through a tunnel, so only the mark holds probes to one. */
	struct probe_path way = { path->family,
				  path->gateway->config.tunnelled ? 0 : path->uplink.ifindex,
				  forward_probe_mark(path->gateway->id), path->uplink.source };
	const struct probe_target *server;

	darr_foreach_p (path->targets[GROUP_DNS], server)
		if (way.server_count < PROBE_SERVERS_MAX)
			way.servers[way.server_count++] = server->address;
	return way;
}

/* A reply from nearer than the targets may be the provider's own. The box's always is. */
unsigned int checker_horizon(const struct path *path)
{
	return path->target_hops ? MIN(path->target_hops - 1, HORIZON_MAX) : 1;
}

static void note_distance(struct path *path, int hops)
{
	unsigned int before = checker_horizon(path);

	if (hops < 0 || (path->target_hops && path->target_hops <= hops + 1))
		return;
	path->target_hops = hops + 1;
	if (checker_horizon(path) != before)
		forward_changed();
}

static void on_result(const struct probe_result *result, void *arg)
{
	struct path *path = arg;
	struct pending_probe done;
	usec_t now = clock_now();
	unsigned int i = 0;
	bool delayed;

	while (path->pending[i].probe != result->probe)
		i++;
	done = path->pending[i];
	darr_remove(path->pending, i);

	/* The kernel cannot time an HTTP check, which needs the daemon at every step. */
	delayed = result->delayed ||
		  (path->targets[done.group][done.index].kind == PROBE_HTTP && local_stall(now));
	if (done.group == GROUP_TARGETS)
		note_distance(path, result->hops);
	health_result(&path->health,
		      &(struct health_result){ done.group, done.index, done.asked, result->answered,
					       delayed ? -1 : result->rtt, result->fault,
					       result->error },
		      now);
	checker_poll(path);
}

static void send_probes(struct path *path, enum group_id group, uint32_t which, usec_t now)
{
	struct probe_path way = checker_probe_path(path);
	const struct group *round = &path->health.groups[group];
	usec_t lifetime = group_probe_lifetime(round);

	DEBUGD(&debug_gateway, "gateway %s (%s): group %d, %u rounds failed, alarm %d, probes %#x",
	       path->gateway->config.name, family_title(path->family), group, round->failures,
	       path->health.alarm.stage, which);
	for (unsigned int index = 0; which >> index; index++) {
		struct pending_probe sent = { NULL, group, index, now };

		if (!(which >> index & 1))
			continue;
		sent.probe =
			probe_start(&way, &path->targets[group][index], lifetime, on_result, path);
		darr_push(path->pending, sent);
	}
}

/*
 * A turn of the event loop runs timers first and reads sockets afterwards, and a probe's result
 * comes at the start of the next. So the answers that the kernel had two runs of this timer ago
 * have surely been seen. A timeout waits for that, however long the daemon is held up.
 */
static void on_timer(struct event *event)
{
	struct path *path = EVENT_ARG(event);
	usec_t now = clock_now();

	local_note_lateness(now - path->due, now);
	path->woken[2] = path->woken[1];
	path->woken[1] = path->woken[0];
	path->woken[0] = now;
	checker_poll(path);
}

static void poll_at(struct path *path, usec_t when)
{
	path->due = MAX(when, clock_now());
	timer_at(when, on_timer, path, &path->t_poll);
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
	path_mtu_stop(path);
}

static bool is_peer(const struct path *other, const struct path *path)
{
	return other != path && other->health.usable && !path_has_remote_status(other);
}

static void consult_peers(const struct path *path, usec_t now)
{
	each_gateway (gateway) {
		struct path *other = &gateway->paths[path->family];

		if (!is_peer(other, path))
			continue;
		health_ask_now(&other->health);
		poll_at(other, now);
	}
}

static struct health_actions poll_health(struct path *path, usec_t now)
{
	const struct health *lines[EXITS_MAX];
	struct peers peers = { lines };
	struct health *health = &path->health;

	each_gateway (gateway)
		if (is_peer(&gateway->paths[path->family], path))
			lines[peers.count++] = &gateway->paths[path->family].health;
	if (!any_gateway_works(path->family))
		health->stranded_at = now;
	health->testing = path->gateway->under_test;
	health->table_full_since = local_table_full_since(now);
	health->stall = local_stall(now);
	return health_poll(health, &peers, now, path->woken[2]);
}

void checker_poll(struct path *path)
{
	struct health_actions actions;
	usec_t now = clock_now();

	if (path_has_remote_status(path)) {
		cancel_probes(path);
		event_cancel(&path->t_poll);
		path_assess(path);
		return;
	}
	actions = poll_health(path, now);
	for (enum group_id group = 0; group < GROUPS; group++)
		if (actions.probes[group])
			send_probes(path, group, actions.probes[group], now);
	if (actions.consult)
		consult_peers(path, now);
	if (actions.solicit && path->uplink.ethernet && !path->gateway->config.tunnelled) {
		struct probe_path way = checker_probe_path(path);

		neighbor_solicit(&way, &path->uplink.mac, &path->uplink.via);
	}
	path_mtu_review(path, now);
	poll_at(path, health_next(&path->health));
	path_assess(path);
}

static void list_targets(const struct path *path, struct probe_target *targets[GROUPS])
{
	const struct probe_target *check;

	darr_foreach_p (path->gateway->config.checks, check)
		if (check_is_for(check, path->family))
			darr_push(targets[check->kind == PROBE_DNS ? GROUP_DNS : GROUP_TARGETS],
				  *check);
	for (unsigned int i = 0; i < path->lease.count; i++) {
		struct probe_target *server = darr_appendz(targets[GROUP_DNS]);

		server->kind = PROBE_DNS;
		server->address = path->lease.addresses[i];
		strlcpy(server->text, path->gateway->config.dns_name, sizeof(server->text));
	}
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

	leases_read(path);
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
	unsigned int quorum =
		MIN(MAX(gateway->config.quorum, 1U), darr_len(path->targets[GROUP_TARGETS]));
	usec_t now = clock_now();

	health->config = gateway->config.health;
	health->config.up_kbps = gateway_kbps(gateway, true);
	health->config.down_kbps = gateway_kbps(gateway, false);
	health->config.dns_from_lease = path->lease.count;
	if (gateway_is_metered(&gateway->config))
		health->config.thrifty_interval = thrifty_interval(path);

	changed |= quorum != health->groups[GROUP_TARGETS].quorum;
	if (changed || moved || usable != was_usable)
		cancel_probes(path);
	if (changed || moved) {
		health_set_checks(health, path->targets, quorum, !moved, now);
		path->target_hops = 0;
		forward_changed();
	}
	if (moved)
		path->mtu.search.found = 0;
	health_set_usable(health, usable, now);

	if (usable && (moved || !was_usable)) {
		health_judge(health, now);
		poll_at(path, now + FIRST_PROBE_DELAY);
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
