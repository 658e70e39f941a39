// SPDX-License-Identifier: GPL-2.0-or-later
/* The family's parts of an UPDATE: labelled NLRI, and the metric's TLV in the AIGP attribute. */
#ifndef BRAID_LATENCY_BGPD_LOGIC_WIRE_H
#define BRAID_LATENCY_BGPD_LOGIC_WIRE_H

#include "latency/logic/metric.h"

/* IANA has assigned no numbers, so these are experimental. The model has the same defaults. */
#define DEFAULT_SAFI	 241
#define DEFAULT_TLV_TYPE 241

/* An experimental, non-transitive extended community: the next hop takes part. */
#define CAPABLE_TYPE	0xc0
#define CAPABLE_SUBTYPE 0xf1

/* An experimental, transitive one: the next hop's class, as in logic/summary.h. */
#define CLASS_TYPE    0x80
#define CLASS_SUBTYPE 0xf2

#define METRIC_TLV_SIZE 7

struct nlri {
	uint32_t path_id;
	uint32_t label;
	struct prefix prefix;
};

/* Reads one NLRI, and returns its size in bytes, or 0 if it is malformed. */
size_t nlri_decode(const uint8_t *bytes, size_t size, enum family family, bool add_path,
		   struct nlri *out);

/* False for multicast and link-local prefixes, which are ignored. */
bool nlri_is_routable(const struct nlri *nlri);

enum aigp_verdict { AIGP_MALFORMED, AIGP_WITHOUT_METRIC, AIGP_WITH_METRIC };

/* Reads the metric from the attribute's value. Of several TLVs of the type, the first counts. */
enum aigp_verdict aigp_decode(const uint8_t *bytes, size_t size, uint8_t type, metric_t *metric);

/* Writes the metric's TLV. */
void aigp_encode(uint8_t type, metric_t metric, uint8_t out[METRIC_TLV_SIZE]);

/*
 * Moves MP_REACH_NLRI and MP_UNREACH_NLRI to the front of an UPDATE's attributes, where RFC 7606
 * asks senders to put them. The bytes are the message without its header, and may be malformed.
 */
void update_put_nlri_first(uint8_t *bytes, size_t size);

#endif
