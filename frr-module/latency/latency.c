// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/latency.h"

#include "common/feature.h"
#include "latency/exits/exits.h"

/* Each report makes bgpd walk its table, so changes that come together travel together. */
#define REPORT_GAP (20 * MSEC)

/* Nothing announces a change to the sysctls of MPLS. */
#define MPLS_REVIEW (2 * SEC)

struct latency latency;

static const struct channel channel;
static bool configuration_known;
static struct event *t_report, *t_mpls;

void latency_send(const Braid__LatencyToBgpd *message)
{
	channel_send(&channel, &message->base);
}

static void send_settings(void)
{
	Braid__LatencyToBgpd message = BRAID__LATENCY_TO_BGPD__INIT;

	message.settings = &latency.config.settings;
	message.family = latency.config.family;
	if (configuration_known)
		latency_send(&message);
}

static void send_report(struct event *event)
{
	Braid__LatencyFigure figures[TARGETS_MAX], *pointers[TARGETS_MAX];
	Braid__LatencyToBgpd message = BRAID__LATENCY_TO_BGPD__INIT;
	Braid__LatencyReport report = BRAID__LATENCY_REPORT__INIT;
	struct target **each;

	darr_foreach_p (latency.targets, each) {
		const struct target *target = *each;
		Braid__LatencyFigure *figure = &figures[report.n_figures];

		if (target->meter.metric == METRIC_UNKNOWN && !target->meter.silent)
			continue;
		braid__latency_figure__init(figure);
		figure->address = address_to_message(&target->address);
		figure->ifindex = target->ifindex;
		figure->way = target->way;
		figure->metric = target->meter.metric;
		figure->silent = target->meter.silent;
		figure->adjacent = target->adjacent;
		pointers[report.n_figures++] = figure;
	}
	report.figures = pointers;
	report.label_limit = latency.label_limit;
	message.report = &report;
	latency_send(&message);
}

void latency_report_soon(void)
{
	if (!t_report && latency.heard)
		timer_at(clock_now() + REPORT_GAP, send_report, NULL, &t_report);
}

static void review_mpls(struct event *event)
{
	uint32_t before = latency.label_limit;

	mpls_review();
	if (latency.label_limit != before)
		latency_report_soon();
	timer_at(clock_now() + MPLS_REVIEW, review_mpls, NULL, &t_mpls);
}

static void receive(const ProtobufCMessage *base)
{
	const Braid__LatencyToBraidd *message = (const Braid__LatencyToBraidd *)base;

	if (!latency.config.present)
		return;
	latency.heard_at = clock_now();
	if (message->counts)
		latency.counts = *message->counts;
	if (message->busy)
		exits_set_prefixes(message->busy);
	if (!message->targets)
		return;
	latency.heard = true;
	latency.left_out = message->targets->left_out;
	targets_set(message->targets->targets, message->targets->n_targets);
	review_mpls(NULL);
	latency_report_soon();
}

static const struct channel channel = { CHANNEL_LATENCY, LATENCY_MESSAGES_VERSION,
					&braid__latency_to_braidd__descriptor, receive,
					send_settings };

static void stop_measuring(void)
{
	targets_set(NULL, 0);
	latency.heard = false;
	latency.counts = (Braid__LatencyCounts){};
	event_cancel(&t_report);
	event_cancel(&t_mpls);
}

static int on_configure(const struct lyd_node *braid)
{
	latency_config_read(&latency.config, braid);
	if (latency.config.present)
		review_mpls(NULL);
	else
		stop_measuring();
	exits_configure();
	configuration_known = true;
	send_settings();
	return 0;
}

static void latency_start(void)
{
	channel_open(&channel);
	latency_state_init();
	latency_show_init();
	latency_check_init();
	hook_register(model_configure, on_configure);
	latency_plan_init();
	traffic_init();
	exits_show_init();
}

static void latency_stop(void)
{
	stop_measuring();
	exits_stop();
	latency_config_free(&latency.config);
}

ON_HOOK(feature_start, latency_start);
ON_HOOK(feature_stop, latency_stop);
