// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/config.h"

#include "common/message.h"
#include "forward/plan/plan.h"
#include "latency/logic/summary.h"

/* The class is Expedited Forwarding unless "match" says otherwise. */
#define DSCP_EF 46

static void read_settings(Braid__LatencySettings *settings, const struct lyd_node *node)
{
	braid__latency_settings__init(settings);
	settings->safi = model_number(node, "safi");
	settings->tlv_type = model_number(node, "tlv-type");
	settings->hysteresis = model_number(node, "hysteresis");
	settings->threshold = model_number(node, "threshold");
	model_each (node, "unicast-metric", entry) {
		settings->med |= !strcmp(model_text(entry, NULL), "med");
		settings->aigp |= !strcmp(model_text(entry, NULL), "aigp");
	}
	model_each (node, "accept-metric", entry) {
		settings->accept_med |= !strcmp(model_text(entry, NULL), "med");
		settings->accept_aigp |= !strcmp(model_text(entry, NULL), "aigp");
	}
}

static void read_exits(struct latency_config *config, const struct lyd_node *node)
{
	config->exits = (struct exits_config){
		.mode = model_enum(node, "mode"),
		.probe_rate = model_number(node, "probe-rate"),
		.tcp_port = model_number(node, "tcp-port"),
		.sample_group = model_number(node, "sample-group"),
		.sources = { model_address(node, "ipv4-source"),
			     model_address(node, "ipv6-source") },
	};
	model_each (node, "limit", entry) {
		struct exit_limit *limit = darr_appendz(config->exits.limits);

		model_copy(entry, "interface", limit->interface, sizeof(limit->interface));
		limit->rate = (double)model_number(entry, "rate") * 1e6;
	}
	config->settings.busy_prefixes = config->exits.mode ? model_number(node, "prefixes") : 0;
	config->settings.any_preference = model_flag(node, "ignore-local-preference");
}

static uint64_t summarise(const struct traffic_class *class, enum family family)
{
	struct selector *selectors = NULL;
	uint64_t summary;

	class_expand(class, family, &selectors);
	summary = summary_of_class(selectors);
	darr_free(selectors);
	return summary;
}

static Braid__LatencyFamily *read_family(const struct lyd_node *node)
{
	Braid__LatencyFamily *family = message_new(&braid__latency_family__descriptor);

	model_each (node, "neighbor", entry) {
		Braid__LatencyNeighbor *neighbor =
			message_new(&braid__latency_neighbor__descriptor);
		struct ipaddr address = model_address(entry, "address");

		neighbor->address = message_address(&address);
		neighbor->ipv6 = !strcmp(model_text(entry, "family"), "ipv6");
		neighbor->next_hop_self = model_flag(entry, "next-hop-self");
		neighbor->route_map_in = message_text(model_text(entry, "route-map-in") ?: "");
		neighbor->route_map_out = message_text(model_text(entry, "route-map-out") ?: "");
		message_append(family, neighbors, neighbor);
	}
	model_each (node, "network", entry)
		message_append(family, networks, message_text(model_text(entry, NULL)));
	return family;
}

void latency_config_read(struct latency_config *config, const struct lyd_node *braid)
{
	const struct lyd_node *node = model_child(braid, "latency");
	const struct lyd_node *match = model_child(node, "match");
	struct layout layout;

	latency_config_free(config);
	*config = (struct latency_config){
		.present = node,
		.family = read_family(node),
		.meter = {
			.window = (usec_t)model_number(node, "base-window") * SEC,
			.threshold = model_number(node, "threshold"),
			.jitter_weight = model_number(node, "jitter-weight"),
			.loss_penalty = model_number(node, "loss-penalty"),
			.basis = model_enum(node, "metric"),
		},
		.interval = (usec_t)model_number(node, "probe-interval") * MSEC,
		.mpls_allowed = model_flag(node, "mpls"),
		.class = { .has_dscp = true, .dscp = DSCP_EF },
	};
	if (lyd_child(match))
		class_read(&config->class, match);
	read_settings(&config->settings, node);
	read_exits(config, model_child(node, "egress"));
	config->settings.ipv4_class = summarise(&config->class, IPV4);
	config->settings.ipv6_class = summarise(&config->class, IPV6);
	layout_read(&layout, braid);
	config->settings.table = node ? layout.first_table + TABLE_LATENCY : 0;
}

void latency_config_free(struct latency_config *config)
{
	class_free(&config->class);
	message_free(config->family);
	config->family = NULL;
	darr_free(config->exits.limits);
}
