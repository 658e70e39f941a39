// SPDX-License-Identifier: GPL-2.0-or-later
/* The "latency" block, as plain data. */
#ifndef BRAID_LATENCY_CONFIG_H
#define BRAID_LATENCY_CONFIG_H

#include "forward/plan/class.h"
#include "latency/latency.pb-c.h"
#include "latency/logic/meter.h"

struct exit_limit {
	char interface[IFNAMSIZ];
	double rate; /* bits a second */
};

struct exits_config {
	enum { EXITS_OFF, EXITS_CHOOSE, EXITS_REPORT } mode; /* the numbers are the model's */
	unsigned int probe_rate;			     /* probes a second */
	uint16_t tcp_port, sample_group;
	struct ipaddr sources[FAMILIES]; /* of probes; none for each session's own address */
	struct exit_limit *limits;	 /* dynamic array */
};

struct latency_config {
	bool present;
	Braid__LatencySettings settings; /* for bgpd; its table is 0 without the block */
	Braid__LatencyFamily *family;	 /* for bgpd: the neighbors and the networks */
	struct meter_settings meter;
	usec_t interval; /* between probes to one next hop */
	bool mpls_allowed;
	struct traffic_class class;
	struct exits_config exits;
};

/* Replaces the configuration with that in braid, the top container, which may be NULL. */
void latency_config_read(struct latency_config *config, const struct lyd_node *braid);

/* Frees the traffic class, the family and the limits. */
void latency_config_free(struct latency_config *config);

#endif
