// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/bgpd/latency.h"

#include "bgpd/bgp_label.h"
#include "bgpd/bgp_packet.h"

#define COMPLAINT_GAP (10 * SEC)

/* RFC 7606, 5.3: NLRI that cannot be read end the session, since nothing can be withdrawn. */
static int on_nlri(struct peer *peer, struct attr *attr, struct bgp_nlri *packet)
{
	bool add_path = bgp_addpath_encode_rx(peer, packet->afi, SAFI_PERFORMANCE);
	enum family family = packet->afi == AFI_IP ? IPV4 : IPV6;
	struct attr plain;
	struct nlri nlri;

	/* RFC 4760, 3: a NEXT_HOP attribute is for the UPDATE's other routes. */
	if (attr) {
		plain = *attr;
		plain.nexthop = plain.mp_nexthop_global_in;
		UNSET_FLAG(plain.flag, ATTR_FLAG_BIT(BGP_ATTR_NEXT_HOP));
		if (family == IPV6 && !BGP_ATTR_MP_NEXTHOP_LEN_IP6(attr))
			attr = NULL;
	}
	for (size_t at = 0, size; at < packet->length; at += size) {
		mpls_label_t label;

		size = nlri_decode(packet->nlri + at, packet->length - at, family, add_path, &nlri);
		if (!size)
			return BGP_NLRI_PARSE_ERROR_PACKET_LENGTH;
		if (!nlri_is_routable(&nlri))
			continue;

		label = mpls_lse_encode(nlri.label, 0, 0, 1);
		bgp_set_valid_label(&label);
		if (attr)
			bgp_update(peer, &nlri.prefix, nlri.path_id, &plain, packet->afi,
				   SAFI_PERFORMANCE, ZEBRA_ROUTE_BGP, BGP_ROUTE_NORMAL, NULL,
				   &label, 1, 0, NULL);
		else
			bgp_withdraw(peer, &nlri.prefix, nlri.path_id, packet->afi,
				     SAFI_PERFORMANCE, ZEBRA_ROUTE_BGP, BGP_ROUTE_NORMAL, NULL,
				     &label, 1);
		if (CHECK_FLAG(peer->sflags, PEER_STATUS_PREFIX_OVERFLOW))
			return BGP_NLRI_PARSE_ERROR_PREFIX_OVERFLOW;
	}
	return BGP_NLRI_PARSE_OK;
}

/* RFC 7311, 3.2: a malformed attribute is discarded, and the route stays. */
static int on_aigp(struct peer *peer, struct attr *attr, const uint8_t *value, size_t length)
{
	static usec_t quiet_until;
	enum aigp_verdict verdict;
	metric_t metric = 0;

	if (!peer_has_family(peer, IPV4) && !peer_has_family(peer, IPV6))
		return 0;
	verdict = aigp_decode(value, length, latency_settings.tlv_type, &metric);
	if (verdict == AIGP_MALFORMED && clock_now() >= quiet_until) {
		quiet_until = clock_now() + COMPLAINT_GAP;
		zlog_warn("latency: %s sent a malformed AIGP attribute", peer->host);
	}
	if (verdict != AIGP_WITH_METRIC)
		return 0;
	attr->has_performance = true;
	attr->performance = metric;
	return 1;
}

static int put_tlv(const struct attr *attr, struct stream *stream)
{
	uint8_t tlv[METRIC_TLV_SIZE];

	aigp_encode(latency_settings.tlv_type, attr->performance, tlv);
	stream_put(stream, tlv, sizeof(tlv));
	return 0;
}

/*
 * A session with the family outlives a bad attribute, and bgpd reads no further than that. So the
 * routes of any other family must come before it, or they would stay as they were (RFC 7606, 3).
 */
static int on_packet(struct peer *peer, uint8_t type, bgp_size_t size, struct stream *packet)
{
	if (type == BGP_MSG_UPDATE && (peer_has_family(peer, IPV4) || peer_has_family(peer, IPV6)))
		update_put_nlri_first(stream_pnt(packet), STREAM_READABLE(packet));
	return 0;
}

void wire_start(void)
{
	/* Dumps and BMP come first, so they have the packet as it was received. */
	hook_register_prio(bgp_packet_dump, HOOK_DEFAULT_PRIORITY + 1, on_packet);
	hook_register(bgp_performance_nlri, on_nlri);
	hook_register(bgp_aigp_receive, on_aigp);
	hook_register(bgp_aigp_send, put_tlv);
}
