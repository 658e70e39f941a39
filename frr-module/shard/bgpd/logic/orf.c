// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/bgpd/logic/orf.h"

/* An entry's first byte. */
enum { ADD_PERMIT = 0x00, ADD_DENY = 0x20, REMOVE_ALL = 0x80 };

#define LAST_SEQUENCE INT32_MAX

/* It matches the prefix and all longer ones. */
static void add_entry(struct orf_piece **pieces, uint8_t action, uint32_t sequence,
		      const struct prefix *prefix)
{
	uint8_t head[] = { action,
			   sequence >> 24,
			   sequence >> 16,
			   sequence >> 8,
			   sequence,
			   0,
			   8 * family_size(af_family(prefix->family)),
			   prefix->prefixlen };
	size_t size = PSIZE(prefix->prefixlen);
	struct orf_piece *piece = &(*pieces)[darr_len(*pieces) - 1];

	if (piece->size + sizeof(head) + size > sizeof(piece->bytes))
		piece = darr_appendz(*pieces);
	memcpy(piece->bytes + piece->size, head, sizeof(head));
	memcpy(piece->bytes + piece->size + sizeof(head), prefix->u.val, size);
	piece->size += sizeof(head) + size;
}

struct orf_piece *orf_of(const struct part *part, enum family family)
{
	struct stretch whole = stretch_of_family(family);
	struct part all = part_everything(), gaps = part_difference(&all, part);
	struct orf_piece *pieces = NULL;
	uint32_t sequence = 0;

	darr_push(pieces, ((struct orf_piece){ { REMOVE_ALL }, 1 }));
	darr_appendz(pieces);
	add_entry(&pieces, ADD_PERMIT, LAST_SEQUENCE,
		  &(struct prefix){ .family = family_af(family) });
	for (size_t i = 0; i < darr_len(gaps.edges); i += 2) {
		struct stretch gap = { MAX(gaps.edges[i], whole.start),
				       MIN(gaps.edges[i + 1], whole.end) };

		while (gap.start < gap.end) {
			struct prefix prefix = stretch_take(&gap);

			add_entry(&pieces, ADD_DENY, ++sequence, &prefix);
		}
	}
	part_free(&all);
	part_free(&gaps);
	return pieces;
}
