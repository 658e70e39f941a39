// SPDX-License-Identifier: GPL-2.0-or-later
/* Why a gateway is in its state, in words for a person. */

#include "gateway/gateway.h"
#include "gateway/usage_store.h"
#include "gateway/drain.h"
#include "gateway/words.h"

static void say_fault(const struct path *path, char **text)
{
	const char *interface = path->gateway->config.interface;
	const char *family = family_title(path->family);

	switch (path->uplink.fault) {
	case UPLINK_FINE:
		text_add(text, "%s is not in use on this gateway", family);
		break;
	case UPLINK_NO_INTERFACE_SET:
		text_add(text, "no interface is configured");
		break;
	case UPLINK_NO_INTERFACE:
		text_add(text, "interface %s does not exist", interface);
		break;
	case UPLINK_DISABLED:
		text_add(text, "link down: interface %s is shut down", interface);
		break;
	case UPLINK_NO_CARRIER:
		text_add(text, "link down: interface %s has no carrier", interface);
		break;
	case UPLINK_NO_ADDRESS:
		text_add(text, "interface %s has no %s address", interface, family);
		break;
	case UPLINK_NO_NEXT_HOP:
		text_add(
			text,
			"no address is configured, and %s has no %s default route to learn it from",
			interface, family);
		break;
	case UPLINK_OWN_ADDRESS:
		text_add(text, "%pIA is this router's own address", &path->uplink.via);
		break;
	case UPLINK_DUPLICATE:
		text_add(text, "another gateway on %s has the same next hop", interface);
		break;
	}
}

static void say_silent_checks(const struct path *path, enum group_id id, char **text)
{
	const struct group *group = &path->health.groups[id];
	const char *separator = "";

	for (unsigned int i = 0; i < group->count; i++) {
		const struct check *check = &group->checks[i];

		if (!check_is_failing(check))
			continue;
		text_add(text, "%s", separator);
		say_check(&path->targets[id][i], text);
		if (check->error[0])
			text_add(text, " (%s)", check->error);
		separator = ", ";
	}
}

static void say_failure(const struct path *path, char **text)
{
	const struct health *health = &path->health;
	const struct group *echo = &health->groups[GROUP_ECHO], *failed;
	enum group_id id = 0;

	while (id < GROUPS &&
	       !(health_group_decides(health, id) && health->groups[id].verdict == VERDICT_FAIL))
		id++;
	if (id == GROUPS) {
		text_add(text, "new flows get no answers from beyond the gateway");
		return;
	}
	failed = &health->groups[id];

	if (failed->passes) {
		text_add(text, "%s again: %u of %u checks passed",
			 id == GROUP_DNS ? "DNS answers" : "answering", failed->passes,
			 health->config.rise);
		return;
	}
	if (id == GROUP_ECHO || (echo->failures && (id == GROUP_TARGETS || health_is_dead(health) ||
						    health_primary_group(health) == GROUP_DNS)))
		text_add(text, "the gateway %pIA does not answer ping%s", &path->uplink.via,
			 id == GROUP_ECHO ? "" : "; ");
	if (id == GROUP_ECHO)
		return;

	if (failed->quorum > 1)
		text_add(text, "fewer than %u targets answer: ", failed->quorum);
	text_add(text, "no answer from ");
	say_silent_checks(path, id, text);
	if (health->fell_silent && !path->vigilant)
		text_add(text, "; traffic gets no replies");
	if (health->table_full_since)
		text_add(text, "; this router's connection table is full");
}

static void say_flaw(const struct health *health, char **text)
{
	const struct quality *quality =
		&group_best(&health->groups[health_primary_group(health)])->quality;
	const struct health_config *config = &health->config;

	if (health->flaw == FLAW_LOSS)
		text_add(text,
			 "packet loss is too high: %.0f%% of the last %u probes, limit %.3g%%",
			 quality_loss(quality, false) * 100, quality->count,
			 config->loss_limit * 100);
	else if (health->flaw == FLAW_DELAY)
		text_add(text, "delay is too high: %lld ms, limit %lld ms",
			 (long long)(quality->rtt / MSEC), (long long)(config->delay_limit / MSEC));
	else
		text_add(text, "jitter is too high: %lld ms, limit %lld ms",
			 (long long)(quality->jitter / MSEC),
			 (long long)(config->jitter_limit / MSEC));
}

static void say_excuse(const struct path *path, enum group_id id, char **text)
{
	static const char *const subjects[GROUPS] = { "its targets do", "its DNS servers do",
						      "the gateway does" };

	switch (path->health.groups[id].excuse) {
	case EXCUSE_NONE:
	case EXCUSE_LOCAL:
		text_add(text, "not checked: this router cannot send its probes to ");
		say_silent_checks(path, id, text);
		break;
	case EXCUSE_SHARED:
		text_add(text, "%s not answer, but neither do they by the other gateways",
			 subjects[id]);
		break;
	case EXCUSE_NEW_FLOWS:
	case EXCUSE_OPEN_FLOWS:
		text_add(text, "%s not answer, but traffic gets replies", subjects[id]);
		break;
	}
}

static void say_well(const struct path *path, char **text)
{
	const struct health *health = &path->health;
	bool dns = health_group_decides(health, GROUP_DNS);
	enum group_id excused = 0;

	while (excused < GROUPS && !health->groups[excused].excuse)
		excused++;
	if (health->table_full_since)
		text_add(text,
			 "not checked: this router's connection table is full (nf_conntrack_max)");
	else if (health->suspect)
		text_add(text, "suspect: its latest probes have had no answer");
	else if (excused < GROUPS)
		say_excuse(path, excused, text);
	else if (health->flows.on_trial)
		text_add(text, "on trial: no new flow has been answered since it failed");
	else if (health->groups[GROUP_TARGETS].count)
		text_add(text, dns ? "DNS and targets answer" : "targets answer");
	else if (dns)
		text_add(text,
			 health->config.dns_from_lease ? "the lease's DNS answers" : "DNS answers");
	else if (health->groups[GROUP_ECHO].count)
		text_add(text, "the gateway answers ping; nothing beyond it is checked");
	else
		text_add(text, "the link is up; nothing else is checked");
}

static void say_quota(const struct gateway *gateway, char **text)
{
	enum quota_direction direction = 0;
	const struct quota_config *quota;
	uint64_t used;

	while (direction + 1 < QUOTA_DIRECTIONS && gateway->levels[direction] != QUOTA_EXHAUSTED)
		direction++;
	quota = &gateway->config.quotas[direction];
	used = gateway_used(gateway, direction);

	text_add(text, "%s%s quota is used up: %s of %s",
		 used < quota->limit ? "today's part of " : "",
		 direction == QUOTA_TOTAL    ? "the"
		 : direction == QUOTA_UPLOAD ? "the upload"
					     : "the download",
		 say_bytes(used).text, say_bytes(quota_allowance(quota, time(NULL))).text);
}

static void say_state(const struct path *path, char **text)
{
	const struct health *health = &path->health;

	switch (path->status.state) {
	case STATE_PROBING:
		text_add(text, "waiting for %u checks in a row to pass", health->config.rise);
		break;
	case STATE_UP:
		say_well(path, text);
		break;
	case STATE_DEGRADED:
		say_flaw(health, text);
		break;
	case STATE_HELD:
		text_add(text, "flapping: held down for %lld s more, after %u failures",
			 (long long)((health->held_until - clock_now() + SEC - 1) / SEC),
			 health->flaps);
		break;
	case STATE_DOWN:
		if (health->usable)
			say_failure(path, text);
		else
			say_fault(path, text);
		break;
	case STATE_DRAINED:
		text_add(text, "drained by the operator; open connections go on");
		drain_say(path->gateway, text);
		break;
	case STATE_OVER_QUOTA:
	case STATES:
		say_quota(path->gateway, text);
		break;
	}
}

void path_reason(const struct path *path, char reason[REASON_SIZE])
{
	char *text = NULL;

	if (path_has_remote_status(path) && path->status.state == path->remote_status.status.state)
		text_add(&text, "%s", path->remote_status.reason);
	else
		say_state(path, &text);
	if (path->status.suspect && path->status.state != STATE_UP && !path_has_remote_status(path))
		text_add(&text, "; suspect");
	if (path->mtu.search.found && path->health.usable)
		text_add(&text,
			 "; drops packets above %u bytes (path MTU), so TCP's MSS is clamped to %u",
			 path->mtu.search.found, mtu_mss(&path->mtu.search, path->family));
	strlcpy(reason, text, REASON_SIZE);
	darr_free(text);
}
