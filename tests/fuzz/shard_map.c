// SPDX-License-Identifier: GPL-2.0-or-later
/* The input as a state file's map, and as the lengths of the blocks that bgpd is told of. */

#include "fuzz.h"

#include "common/message.h"
#include "shard/logic/map.h"
#include "shard/bgpd/logic/orf.h"

static void use_blocks(const struct block *blocks)
{
	struct part part = {};

	for (size_t i = 0; i < darr_len(blocks); i++) {
		assert(blocks_find(blocks, block_stretch(&blocks[i]).end - 1) == i);
		if (i % 2)
			part_append(&part, block_stretch(&blocks[i]));
	}
	each_family (family) {
		struct orf_piece *pieces = orf_of(&part, family);

		darr_free(pieces);
	}
	part_free(&part);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	Braid__Shard__Map *message = braid__shard__map__unpack(NULL, size, bytes);
	uint32_t *lengths = NULL;
	struct block *blocks;
	struct map map = {};

	if (message && map_read(&map, message))
		use_blocks(map.blocks);
	for (size_t i = 0; i < size; i++)
		darr_push(lengths, bytes[i]);
	if (blocks_read(&blocks, lengths, size))
		use_blocks(blocks);
	darr_free(blocks);
	darr_free(lengths);
	map_free(&map);
	message_free(message);
	return 0;
}
