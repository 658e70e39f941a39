// SPDX-License-Identifier: GPL-2.0-or-later
/* Probes the next hops that bgpd names. */

#include "latency/latency.h"

#include "probe/probe.h"

/* A probe with a TTL of 1 shows that a next hop is adjacent. Once that is known, few are sent. */
#define NEAR_EVERY	8
#define NEAR_LOSSES_MAX 3

DEFINE_MTYPE_STATIC(BRAID, TARGET, "Braid latency target");

static void forget_probe(struct target *target, const struct probe *probe)
{
	unsigned int i;

	darr_foreach_i (target->probes, i) {
		if (target->probes[i] == probe) {
			darr_remove(target->probes, i);
			return;
		}
	}
}

static void on_answer(const struct probe_result *result, void *arg)
{
	struct target *target = arg;

	forget_probe(target, result->probe);
	if (!meter_add(&target->meter, &latency.config.meter, clock_now(),
		       result->answered ? result->rtt : METER_LOST))
		return;
	if (target->meter.silent)
		zlog_notice("latency: %pIA does not answer", &target->address);
	else
		DEBUGD(&debug_latency, "the metric to %pIA is %u", &target->address,
		       target->meter.metric);
	latency_report_soon();
}

static void on_near_answer(const struct probe_result *result, void *arg)
{
	struct target *target = arg;
	bool before = target->adjacent;

	forget_probe(target, result->probe);
	target->near_losses = result->answered ? 0 : target->near_losses + 1;
	target->adjacent = result->answered || (before && target->near_losses < NEAR_LOSSES_MAX);
	if (target->adjacent != before)
		latency_report_soon();
}

static void send_probe(struct target *target, uint8_t ttl, probe_done *done)
{
	struct probe_target echo = { PROBE_ECHO, target->address };
	struct probe_path path = {
		.family = address_family(&target->address),
		.ifindex = target->ifindex,
		.source = target->source,
		.dscp = PROBE_DSCP,
		.ttl = ttl,
	};
	struct probe *probe =
		probe_start(&path, &echo, MAX(4 * latency.config.interval, SEC), done, target);

	darr_push(target->probes, probe);
}

static void on_round(struct event *event)
{
	struct target *target = EVENT_ARG(event);
	bool in_doubt =
		target->meter.answers < METER_WARM_UP || (target->adjacent && target->near_losses);

	timer_at(clock_now() + latency.config.interval, on_round, target, &target->t_round);
	send_probe(target, 0, on_answer);
	if (!target->connected && (in_doubt || ++target->rounds % NEAR_EVERY == 0))
		send_probe(target, 1, on_near_answer);
}

static struct target *target_new(const Braid__LatencyTarget *wanted)
{
	struct target *target = XCALLOC(MTYPE_TARGET, sizeof(*target));

	target->address = message_read_address(wanted->address);
	target->ifindex = (int)wanted->ifindex;
	target->way = wanted->way;
	target->adjacent = target->connected = wanted->connected;
	meter_init(&target->meter);
	timer_at(clock_now() + (usec_t)(random_u64() % latency.config.interval), on_round, target,
		 &target->t_round);
	return target;
}

static void target_free(struct target *target)
{
	struct probe **probe;

	darr_foreach_p (target->probes, probe)
		probe_cancel(*probe);
	darr_free(target->probes);
	event_cancel(&target->t_round);
	XFREE(MTYPE_TARGET, target);
}

static struct target *take_over(struct target **old, const Braid__LatencyTarget *wanted)
{
	struct ipaddr address = message_read_address(wanted->address);
	unsigned int i;

	darr_foreach_i (old, i) {
		struct target *target = old[i];

		if (target && target->way == wanted->way &&
		    address_same(&target->address, &address)) {
			old[i] = NULL;
			return target;
		}
	}
	return NULL;
}

static int compare_targets(const void *a, const void *b)
{
	const struct target *first = *(struct target *const *)a,
			    *second = *(struct target *const *)b;

	return ipaddr_cmp(&first->address, &second->address)
		       ?: numcmp(first->ifindex, second->ifindex);
}

void targets_set(Braid__LatencyTarget *const *wanted, size_t count)
{
	struct target **old = latency.targets, **each;

	latency.targets = NULL;
	for (size_t i = 0; i < count && i < TARGETS_MAX; i++) {
		struct target *target;

		if (!message_read_address(wanted[i]->address).ipa_type)
			continue;
		target = take_over(old, wanted[i]) ?: target_new(wanted[i]);
		target->source = message_read_address(wanted[i]->source);
		target->neighbour = wanted[i]->neighbour;
		darr_push(latency.targets, target);
	}
	darr_foreach_p (old, each)
		if (*each)
			target_free(*each);
	darr_free(old);
	if (latency.targets)
		qsort(latency.targets, darr_len(latency.targets), sizeof(*each), compare_targets);
}
