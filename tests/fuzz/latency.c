// SPDX-License-Identifier: GPL-2.0-or-later
#include "fuzz.h"

#include "latency/bgpd/logic/wire.h"
#include "latency/exits/logic/packet.h"

static void read_nlri(const uint8_t *bytes, size_t size, enum family family, bool add_path)
{
	struct nlri nlri;

	for (size_t used; (used = nlri_decode(bytes, size, family, add_path, &nlri));
	     bytes += used, size -= used) {
		assert(used <= size && used == 4U * add_path + 4 + PSIZE(nlri.prefix.prefixlen));
		assert(nlri.prefix.prefixlen <= 8 * family_size(family) && nlri.label < 1 << 20);
		nlri_is_routable(&nlri);
	}
}

/* Sorting an UPDATE's attributes a second time changes nothing. */
static void sort_update(const uint8_t *bytes, size_t size)
{
	uint8_t *once = memcpy(malloc(size), bytes, size), *twice = malloc(size);

	update_put_nlri_first(once, size);
	update_put_nlri_first(memcpy(twice, once, size), size);
	assert(!memcmp(once, twice, size));
	free(once);
	free(twice);
}

static void read_answer(const uint8_t *bytes, size_t size, enum family family, bool tcp)
{
	struct ipaddr sender = address_from_bytes(family, (uint8_t[IPV6_MAX_BYTELEN]){ 1 });
	struct answer answer;

	if (answer_decode(&sender, tcp, bytes, size, &answer))
		assert(answer.expired ? !tcp : address_same(&answer.target, &sender));
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	uint8_t again[METRIC_TLV_SIZE];
	metric_t metric;

	if (size)
		sort_update(bytes, size);
	each_family (family) {
		read_nlri(bytes, size, family, false);
		read_nlri(bytes, size, family, true);
		read_answer(bytes, size, family, false);
		read_answer(bytes, size, family, true);
	}
	if (aigp_decode(bytes, size, DEFAULT_TLV_TYPE, &metric) == AIGP_WITH_METRIC) {
		aigp_encode(DEFAULT_TLV_TYPE, metric, again);
		assert(memmem(bytes, size, again, sizeof(again)));
	}
	return 0;
}
