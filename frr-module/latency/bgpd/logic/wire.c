// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/bgpd/logic/wire.h"

#define PATH_ID_SIZE	4
#define LABEL_SIZE	3
#define TLV_HEADER_SIZE 3

/* RFC 7311's own TLV. */
#define STANDARD_TYPE 1
#define STANDARD_SIZE 11

#define MP_REACH_NLRI	14
#define MP_UNREACH_NLRI 15
#define FLAG_TRANSITIVE 0x40
#define FLAG_PARTIAL	0x20
#define FLAG_LONG	0x10

struct cursor {
	const uint8_t *bytes;
	size_t left;
};

/* NULL if there are too few. */
static const uint8_t *take(struct cursor *cursor, size_t size)
{
	const uint8_t *taken = cursor->bytes;

	if (size > cursor->left)
		return NULL;
	cursor->bytes += size;
	cursor->left -= size;
	return taken;
}

static bool take_number(struct cursor *cursor, size_t size, uint64_t *number)
{
	const uint8_t *bytes = take(cursor, size);

	*number = 0;
	for (size_t i = 0; bytes && i < size; i++)
		*number = *number << 8 | bytes[i];
	return bytes;
}

/* RFC 8277, 2.2: there is one label, whatever its bottom-of-stack bit says. */
size_t nlri_decode(const uint8_t *bytes, size_t size, enum family family, bool add_path,
		   struct nlri *out)
{
	struct cursor cursor = { bytes, size };
	uint64_t path_id = 0, bits, label;
	const uint8_t *address;

	if ((add_path && !take_number(&cursor, PATH_ID_SIZE, &path_id)) ||
	    !take_number(&cursor, 1, &bits) || !take_number(&cursor, LABEL_SIZE, &label) ||
	    bits < 8 * LABEL_SIZE || bits > 8 * (LABEL_SIZE + family_size(family)))
		return 0;
	bits -= 8 * LABEL_SIZE;
	address = take(&cursor, PSIZE(bits));
	if (!address)
		return 0;

	*out = (struct nlri){ path_id, label >> 4, { family_af(family), bits } };
	memcpy(&out->prefix.u, address, PSIZE(bits));
	apply_mask(&out->prefix);
	return size - cursor.left;
}

bool nlri_is_routable(const struct nlri *nlri)
{
	const struct prefix *prefix = &nlri->prefix;

	if (prefix->family == AF_INET)
		return !IN_CLASSD(ntohl(prefix->u.prefix4.s_addr));
	return !IN6_IS_ADDR_MULTICAST(&prefix->u.prefix6) &&
	       !IN6_IS_ADDR_LINKLOCAL(&prefix->u.prefix6);
}

enum aigp_verdict aigp_decode(const uint8_t *bytes, size_t size, uint8_t type, metric_t *metric)
{
	enum aigp_verdict verdict = AIGP_WITHOUT_METRIC;
	struct cursor cursor = { bytes, size };
	bool standard_seen = false;

	while (cursor.left) {
		uint64_t kind, length, value;

		if (!take_number(&cursor, 1, &kind) || !take_number(&cursor, 2, &length) ||
		    length < TLV_HEADER_SIZE ||
		    !take_number(&cursor, length - TLV_HEADER_SIZE, &value))
			return AIGP_MALFORMED;
		if (kind == STANDARD_TYPE) {
			if (length != STANDARD_SIZE || (!standard_seen && value == UINT64_MAX))
				return AIGP_MALFORMED;
			standard_seen = true;
		} else if (kind == type && length != METRIC_TLV_SIZE) {
			return AIGP_MALFORMED;
		} else if (kind == type && verdict != AIGP_WITH_METRIC) {
			*metric = value;
			verdict = AIGP_WITH_METRIC;
		}
	}
	return verdict;
}

void aigp_encode(uint8_t type, metric_t metric, uint8_t out[METRIC_TLV_SIZE])
{
	uint32_t value = htonl(metric);

	out[0] = type;
	out[1] = 0;
	out[2] = METRIC_TLV_SIZE;
	memcpy(out + TLV_HEADER_SIZE, &value, sizeof(value));
}

static void reverse(uint8_t *from, uint8_t *to)
{
	for (; to - from > 1; from++) {
		uint8_t first = *from;

		*from = *--to;
		*to = first;
	}
}

void update_put_nlri_first(uint8_t *bytes, size_t size)
{
	struct cursor cursor = { bytes, size };
	unsigned int moved = 0;
	uint64_t length, flags, type;
	uint8_t *front;

	if (!take_number(&cursor, 2, &length) || !take(&cursor, length) ||
	    !take_number(&cursor, 2, &length) || length > cursor.left)
		return;
	cursor.left = length;
	front = bytes + (cursor.bytes - bytes);

	/* A third such attribute repeats one, which ends the session anyway. */
	for (uint8_t *start = front, *end; moved < 2; start = end) {
		if (!take_number(&cursor, 1, &flags) || !take_number(&cursor, 1, &type) ||
		    !take_number(&cursor, flags & FLAG_LONG ? 2 : 1, &length) ||
		    !take(&cursor, length))
			return;
		end = bytes + (cursor.bytes - bytes);
		if (type != MP_REACH_NLRI && type != MP_UNREACH_NLRI)
			continue;

		/* Wrong flags here must end the session (5.3). bgpd would skip a partial one. */
		if (flags & FLAG_TRANSITIVE)
			*start &= ~FLAG_PARTIAL;
		if (start != front) {
			reverse(front, start);
			reverse(start, end);
			reverse(front, end);
		}
		front += end - start;
		moved++;
	}
}
