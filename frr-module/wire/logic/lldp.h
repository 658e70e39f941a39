// SPDX-License-Identifier: GPL-2.0-or-later
/* LLDP frames (IEEE 802.1AB), from the first TLV on. One TLV of braid's own holds an envelope. */
#ifndef BRAID_WIRE_LOGIC_LLDP_H
#define BRAID_WIRE_LOGIC_LLDP_H

#include "common/base.h"

#define LLDP_ETHERTYPE 0x88cc
#define LLDP_ADDRESS   0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e

struct lldp {
	struct in_addr chassis;
	const char *port, *system_name;
	uint16_t seconds_to_live;
	const uint8_t *envelope;
	size_t envelope_size;
};

/* Returns the TLVs of a frame as a dynamic array. */
uint8_t *lldp_encode(const struct lldp *lldp);

/*
 * Finds the envelope; it stays NULL in another program's frame. Nothing else is read, since
 * nothing else is authenticated. Returns false if the frame is malformed.
 */
bool lldp_find_envelope(const uint8_t *bytes, size_t size, const uint8_t **envelope,
			size_t *envelope_size);

#endif
