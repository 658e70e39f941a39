// SPDX-License-Identifier: GPL-2.0-or-later
/* A neighbour's packets, each after a length byte; and the input as the body of each record. */

#include "fuzz.h"

#include "mesh/logic/dot.h"
#include "mesh/logic/member.h"

static uint64_t not_random(void)
{
	return 1;
}

static void discard(struct node *node, int link, uint32_t recipient, const Braid__Packet *packet)
{
	assert(braid__packet__get_packed_size(packet));
}

static void look_at_site(struct replica *replica)
{
	const struct site_gateway *gateway;
	uint32_t *scanners;
	struct site site;
	char *text;

	site_build(&site, replica, 1);
	scanners = site_choose_scanners(&site);
	darr_foreach_p (site.gateways, gateway)
		assert(attachment_cost(site_way_to(gateway, 0)) >= 0);
	text = site_to_dot(&site, 1);
	darr_free(text);
	darr_free(scanners);
	site_free(&site);
}

static void as_packets(const uint8_t *bytes, size_t size)
{
	struct member member = { { 1, 200 * MSEC, not_random, discard } };
	Braid__Interfaces interfaces = BRAID__INTERFACES__INIT;
	usec_t now = SEC;

	node_init(&member.node, now);
	node_set_links(&member.node, &(int){ 1 }, 1);
	node_publish(&member.node, BRAID__KIND__IFLS, &interfaces.base);
	for (size_t at = 0; at < size && at + 1 + bytes[at] <= size; at += 1 + bytes[at]) {
		node_receive(&member.node, 1, 2, bytes + at + 1, bytes[at], now);
		assert(member_poll(&member, now) >= now);
		now += 250 * MSEC;
	}
	look_at_site(&member.node.replica);
	member_free(&member);
}

static void as_bodies(const uint8_t *bytes, size_t size)
{
	Braid__Record record = BRAID__RECORD__INIT;
	struct replica replica;

	replica_init(&replica);
	record.body = (ProtobufCBinaryData){ size, (uint8_t *)bytes };
	for (record.kind = 0; record.kind < KINDS; record.kind++) {
		record.origin = record.kind != BRAID__KIND__CHGW;
		if (record_is_valid(&record))
			replica_put(&replica, &record, ++replica.version);
	}
	look_at_site(&replica);
	replica_free(&replica);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	as_packets(bytes, size);
	as_bodies(bytes, size);
	return 0;
}
