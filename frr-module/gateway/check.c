// SPDX-License-Identifier: GPL-2.0-or-later
/* The gateways' part of "show braid check": what keeps their verdicts from being trusted. */

#include "common/check.h"
#include "common/feature.h"
#include "gateway/gateway.h"
#include "gateway/local_faults.h"
#include "gateway/words.h"

#define NOTABLE_STALL (500 * MSEC)

static bool is_beyond_box(const struct path *path, const struct probe_target *target)
{
	return !address_is_set(&target->address) ||
	       !(address_same(&target->address, &path->uplink.via) ||
		 address_is_link_local(&target->address) ||
		 prefix_holds(&path->uplink.subnet, &target->address));
}

static bool checks_beyond_box(const struct path *path, enum group_id id)
{
	const struct probe_target *target;

	darr_foreach_p (path->targets[id], target)
		if (is_beyond_box(path, target))
			return true;
	return false;
}

static void check_reach(struct check_report *report, const struct path *path)
{
	if (checks_beyond_box(path, GROUP_TARGETS) || checks_beyond_box(path, GROUP_DNS))
		return;
	check_add(report, CHECK_WARNING, "noCheckBeyondBox",
		  "Gateway %s has no %s check beyond its box, so a dead line is %s.",
		  path->gateway->config.name, family_title(path->family),
		  darr_len(path->targets[GROUP_TARGETS]) ? "not noticed"
							 : "noticed only when users' flows fail");
	check_cure(report,
		   "Give it two targets beyond the provider, with \"ping-target ADDRESS\".");
}

static void check_sending(struct check_report *report, const struct path *path)
{
	char *target = NULL;

	for (enum group_id id = 0; id < GROUPS; id++) {
		const struct group *group = &path->health.groups[id];

		for (unsigned int i = 0; i < group->count; i++) {
			if (!check_cannot_be_sent(group, &group->checks[i]))
				continue;
			say_check(&path->targets[id][i], &target);
			check_add(report, CHECK_WARNING, "probesNotSent",
				  "This router cannot send gateway %s's probes to %s: %s.",
				  path->gateway->config.name, target, group->checks[i].error);
			check_cure(
				report,
				"Let the probes through the firewall's output chain, or give braidd more file descriptors or memory.");
			darr_free(target);
			return;
		}
	}
}

static void check_targets(struct check_report *report, const struct path *path)
{
	for (enum group_id id = GROUP_TARGETS; id <= GROUP_DNS; id++) {
		if (path->health.groups[id].excuse <= EXCUSE_LOCAL)
			continue;
		check_add(
			report, CHECK_WARNING, "silentTargets",
			"Gateway %s works, but its %s %s do not answer, so a failure would be noticed late.",
			path->gateway->config.name, family_title(path->family),
			id == GROUP_DNS ? "DNS servers" : "targets");
		check_cure(report, "Add one that answers.");
	}
}

static void check_mtu(struct check_report *report, const struct path *path)
{
	if (!path->mtu.search.found)
		return;
	check_add(
		report, CHECK_WARNING, "smallPathMtu",
		"Gateway %s drops %s packets above %u bytes. TCP's MSS is clamped, but other protocols may lose large packets.",
		path->gateway->config.name, family_title(path->family), path->mtu.search.found);
	check_cure(report, "Run \"ip link set %s mtu %u\".", path->gateway->config.interface,
		   path->mtu.search.found);
}

static int check_gateways(struct check_report *report)
{
	usec_t stall = local_stall(clock_now());

	each_gateway (gateway) {
		each_path (gateway, path) {
			if (!path->health.usable || path_has_remote_status(path))
				continue;
			check_reach(report, path);
			if (!path->health.table_full_since)
				check_sending(report, path);
			check_targets(report, path);
			check_mtu(report, path);
		}
	}
	if (stall >= NOTABLE_STALL) {
		check_add(
			report, CHECK_WARNING, "starved",
			"braidd has just been kept from running for %.1f s, and failover is late by as much.",
			(double)stall / SEC);
		check_cure(report, "Find what takes the router's processor time or memory.");
	}
	return 0;
}

static void start(void)
{
	hook_register(check_router, check_gateways);
}

ON_HOOK(feature_start, start);
