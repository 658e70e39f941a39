// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A part as an outbound route filter (RFC 5291 and 5292).
 *
 * The filter permits all, and denies what lies wholly in the gaps of the part. So a route that
 * covers any of the part gets through, and a filter that has only half arrived denies nothing
 * that is wanted.
 */
#ifndef BRAID_SHARD_BGPD_LOGIC_ORF_H
#define BRAID_SHARD_BGPD_LOGIC_ORF_H

#include "shard/logic/space.h"

/* What fits in a ROUTE-REFRESH message of 4096 bytes. */
#define ORF_PIECE_MAX 4000

struct orf_piece {
	uint8_t bytes[ORF_PIECE_MAX];
	size_t size;
};

/* Returns a dynamic array with the entries of each message. The first removes the old filter. */
struct orf_piece *orf_of(const struct part *part, enum family family);

#endif
