// SPDX-License-Identifier: GPL-2.0-or-later
/* Before FRR's vrf.h, which would define some of its names. */
#include <linux/rtnetlink.h>

#include "latency/latency.h"

#include "common/feature.h"
#include "forward/forward.h"

#define DSCP_EF 46

/* Each report makes bgpd walk its table, so changes that come together travel together. */
#define REPORT_GAP (20 * MSEC)

/* Nothing announces a change to the sysctls of MPLS. */
#define MPLS_REVIEW (2 * SEC)

struct latency latency;

static const struct channel channel;
static bool configuration_known;
static struct event *t_report, *t_mpls;

static void send_settings(void)
{
	Braid__LatencyToBgpd message = BRAID__LATENCY_TO_BGPD__INIT;

	message.settings = &latency.settings;
	if (configuration_known)
		channel_send(&channel, &message.base);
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
	channel_send(&channel, &message.base);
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

	if (!latency.settings.table)
		return;
	latency.heard_at = clock_now();
	if (message->counts)
		latency.counts = *message->counts;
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

static void read_settings(const struct lyd_node *braid, const struct lyd_node *node)
{
	Braid__LatencySettings *settings = &latency.settings;
	struct layout layout;

	layout_read(&layout, braid);
	braid__latency_settings__init(settings);
	settings->table = node ? layout.first_table + TABLE_LATENCY : 0;
	settings->safi = model_number(node, "safi");
	settings->tlv_type = model_number(node, "tlv-type");
	settings->hysteresis = model_number(node, "hysteresis");
	settings->threshold = model_number(node, "threshold");
	model_each (node, "unicast-metric", entry) {
		settings->med |= !strcmp(model_text(entry, NULL), "med");
		settings->aigp |= !strcmp(model_text(entry, NULL), "aigp");
	}
}

static void read_class(const struct lyd_node *match)
{
	class_free(&latency.class);
	latency.class = (struct traffic_class){ .has_dscp = true, .dscp = DSCP_EF };
	if (lyd_child(match))
		class_read(&latency.class, match);
}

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
	const struct lyd_node *node = model_child(braid, "latency");

	read_settings(braid, node);
	read_class(model_child(node, "match"));
	latency.interval = (usec_t)model_number(node, "probe-interval") * MSEC;
	latency.mpls_allowed = model_flag(node, "mpls");
	latency.meter = (struct meter_settings){
		.window = (usec_t)model_number(node, "base-window") * SEC,
		.threshold = latency.settings.threshold,
		.jitter_weight = model_number(node, "jitter-weight"),
		.loss_penalty = model_number(node, "loss-penalty"),
	};
	if (node)
		review_mpls(NULL);
	else
		stop_measuring();
	configuration_known = true;
	send_settings();
	return 0;
}

/* Probes, their replies and the sessions must keep to the links, whatever the class. */
static void exempt_control_traffic(struct plan *plan, enum family family)
{
	struct rib *rib = plan_add_rib(plan, family, BAND_LATENCY, 0, "latency-probes");

	rib->table = RT_TABLE_MAIN;
	rib->action = RIB_LOOK_UP_SPECIFIC;
	darr_push(rib->selectors,
		  ((struct selector){ .in = "lo", .dscp_plus_one = PROBE_DSCP + 1 }));
}

static int on_plan(struct plan *plan)
{
	if (!latency.settings.table)
		return 0;
	each_family (family) {
		struct selector *selectors = NULL;
		struct rib *rib;

		class_expand(&latency.class, family, &selectors);
		if (!selectors)
			continue;
		rib = plan_add_rib(plan, family, BAND_LATENCY, TABLE_LATENCY, "latency");
		rib->place = 1;
		rib->from_bgp = true;
		rib->selectors = selectors;
		if (!latency.class.has_dscp || latency.class.dscp == PROBE_DSCP)
			exempt_control_traffic(plan, family);
	}
	return 0;
}

static void latency_start(void)
{
	channel_open(&channel);
	latency_show_init();
	hook_register(model_configure, on_configure);
	hook_register(forward_plan, on_plan);
}

static void latency_stop(void)
{
	stop_measuring();
	class_free(&latency.class);
}

ON_HOOK(feature_start, latency_start);
ON_HOOK(feature_stop, latency_stop);
