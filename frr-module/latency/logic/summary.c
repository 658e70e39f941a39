// SPDX-License-Identifier: GPL-2.0-or-later
/* The digests are on the wire, so they must not depend on the machine or the release. */

#include "latency/logic/summary.h"

#define FNV_START 2166136261U
#define FNV_PRIME 16777619U

static uint32_t hash_bytes(uint32_t hash, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		hash = (hash ^ bytes[i]) * FNV_PRIME;
	return hash;
}

static uint32_t hash_addresses(const struct selector *selector)
{
	uint8_t lengths[] = { selector->source_length, selector->destination_length };
	uint32_t hash = hash_bytes(FNV_START, lengths, sizeof(lengths));

	if (!lengths[0] && !lengths[1])
		return 0;
	hash = hash_bytes(hash, selector->source, PSIZE(lengths[0]));
	return hash_bytes(hash, selector->destination, PSIZE(lengths[1]));
}

static uint32_t hash_services(const struct selector *selector)
{
	uint32_t words[] = { selector->protocol,
			     selector->source_ports.first,
			     selector->source_ports.last,
			     selector->destination_ports.first,
			     selector->destination_ports.last,
			     selector->mark,
			     selector->mark_mask };
	uint32_t hash = FNV_START;

	if (!selector->protocol && !selector->mark_mask)
		return 0;
	for (size_t i = 0; i < array_size(words); i++)
		for (int shift = 24; shift >= 0; shift -= 8)
			hash = (hash ^ (words[i] >> shift & 0xff)) * FNV_PRIME;
	return hash;
}

static int compare_hashes(const void *a, const void *b)
{
	return numcmp(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* Returns 20 bits for the set of the selectors' hashes, or 0 if any selector takes everything. */
static uint64_t digest(const struct selector *selectors, uint32_t (*hash)(const struct selector *))
{
	size_t count = darr_len(selectors);
	uint32_t *hashes = NULL, sum = 0;
	bool everything = false;

	for (size_t i = 0; i < count; i++)
		darr_push(hashes, hash(&selectors[i]));
	if (!hashes)
		return 0;
	qsort(hashes, count, sizeof(*hashes), compare_hashes);
	for (size_t i = 0; i < count; i++) {
		everything |= !hashes[i];
		if (!i || hashes[i] != hashes[i - 1])
			sum = (sum ^ hashes[i]) * FNV_PRIME;
	}
	darr_free(hashes);
	return everything ? 0 : sum % SUMMARY_SERVICES + 1;
}

uint64_t summary_of_class(const struct selector *selectors)
{
	if (!darr_len(selectors))
		return SUMMARY_EMPTY;
	return (selectors->in[0] ? SUMMARY_LOCAL : 0) | (uint64_t)selectors->dscp_plus_one << 40 |
	       digest(selectors, hash_addresses) << 20 | digest(selectors, hash_services);
}
