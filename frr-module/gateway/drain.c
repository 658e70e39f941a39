// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/drain.h"

#include "common/feature.h"
#include "forward/kernel/flow_dump.h"

/* A count reads the whole connection table, so a large table is counted less often. */
#define COUNT_EVERY SEC
#define IDLE_EVERY  (10 * SEC) /* when nothing is left; connections from outside may yet come */
#define REST_FACTOR 20

struct drain {
	char gateway[NAME_SIZE]; /* empty if the gateway with this id is not drained */
	usec_t allowed;		 /* 0 if there is no deadline */
	usec_t ends_at;		 /* 0 if there is none, or it has passed */
	bool counting, counted;
	uint64_t left, seen;
};

static struct drain drains[EXITS_MAX + 1]; /* by id */
static usec_t count_began;		   /* 0 unless a count is under way */
static struct event *t_count, *t_deadline;

#define each_drain(d)                                                                              \
	for (struct drain * (d) = drains; (d) <= drains + EXITS_MAX; (d)++)                        \
		if ((d)->gateway[0])

static void start_count(struct event *event);

static void on_flow(struct flow_reader *reader, const struct flow *flow)
{
	drains[flow->exit].seen++;
}

static void on_counted(struct flow_reader *reader, int error)
{
	usec_t now = clock_now(), pause = USEC_NEVER;

	each_drain(drain)
	{
		if (drain->counting && !error) {
			drain->left = drain->seen;
			drain->counted = true;
		}
		pause = MIN(pause, drain->left || !drain->counted ? COUNT_EVERY : IDLE_EVERY);
	}
	if (pause != USEC_NEVER && error != ECANCELED)
		timer_at(now + MAX(pause, REST_FACTOR * (now - count_began)), start_count, NULL,
			 &t_count);
	count_began = 0;
}

static void start_count(struct event *event)
{
	static struct flow_reader reader = { on_flow, on_counted };

	if (count_began)
		return;
	each_drain(drain)
	{
		drain->seen = 0;
		drain->counting = true;
	}
	count_began = clock_now();
	flow_dump_request(&reader);
}

static void watch_deadlines(struct event *event)
{
	usec_t next = USEC_NEVER;

	each_drain(drain)
	{
		if (drain->ends_at > clock_now()) {
			next = MIN(next, drain->ends_at);
		} else if (drain->ends_at) {
			zlog_notice(
				"gateway %s: its drain's deadline has come, so its connections end",
				drain->gateway);
			drain->ends_at = 0;
			each_family (family)
				forward_flush(drain - drains, family, FLUSH_OUTBOUND);
			forward_changed();
		}
	}
	timer_at(next, watch_deadlines, NULL, &t_deadline);
}

/* A deadline runs from the commit that sets or changes it. */
static int on_configure(const struct lyd_node *braid)
{
	uint64_t drained = 0;

	model_each (braid, "gateway", node) {
		const struct gateway *gateway = gateway_find(model_text(node, "name"));
		usec_t allowed = (usec_t)model_number(node, "drain-deadline") * SEC;
		struct drain *drain;

		if (!gateway || !gateway->config.drain)
			continue;
		drained |= exit_bit(gateway->id);
		drain = &drains[gateway->id];
		if (strcmp(drain->gateway, gateway->config.name) != 0) {
			*drain = (struct drain){};
			strlcpy(drain->gateway, gateway->config.name, sizeof(drain->gateway));
			timer_at(0, start_count, NULL, &t_count);
		}
		if (drain->allowed != allowed)
			drain->ends_at = allowed ? clock_now() + allowed : 0;
		drain->allowed = allowed;
	}
	each_drain(drain) if (!(drained & exit_bit(drain - drains))) *drain = (struct drain){};
	timer_at(0, watch_deadlines, NULL, &t_deadline);
	return 0;
}

static long seconds_left(const struct drain *drain)
{
	return (long)((MAX(drain->ends_at - clock_now(), 0) + SEC - 1) / SEC);
}

void drain_describe(const struct gateway *gateway, struct json_object *json)
{
	const struct drain *drain = &drains[gateway->id];

	if (!drain->gateway[0])
		return;
	json = json_add_object(json, "drain");
	if (drain->counted)
		json_object_int_add(json, "connections", (int64_t)drain->left);
	if (drain->allowed)
		json_object_int_add(json, "endsInS", seconds_left(drain));
}

void drain_say(const struct gateway *gateway, char **text)
{
	const struct drain *drain = &drains[gateway->id];

	if (drain->counted)
		text_add(text, ", and %" PRIu64 " %s left", drain->left,
			 drain->left == 1 ? "is" : "are");
	if (drain->counted && drain->left && drain->ends_at)
		text_add(text, ", for %ld s more", seconds_left(drain));
}

static void drain_start(void)
{
	hook_register_prio(model_configure, HOOK_DEFAULT_PRIORITY + 1, on_configure);
}

static void drain_stop(void)
{
	event_cancel(&t_count);
	event_cancel(&t_deadline);
}

ON_HOOK(feature_start, drain_start);
ON_HOOK(feature_stop, drain_stop);
