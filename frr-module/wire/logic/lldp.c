// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/logic/lldp.h"

enum { TLV_END, TLV_CHASSIS, TLV_PORT, TLV_TIME_TO_LIVE, TLV_SYSTEM_NAME = 5, TLV_PRIVATE = 127 };

#define LENGTH_BITS 9
#define LENGTH_MAX  511
#define NAME_MAX_   255

#define CHASSIS_IS_ADDRESS 5
#define PORT_IS_NAME	   5
#define IANA_IPV4	   1

/* A locally administered company id, and a subtype: no OUI is assigned to braid. */
static const uint8_t private_head[] = { 0x02, 0xb7, 0x1d, 1 };

static void put_tlv(uint8_t **bytes, unsigned int type, const uint8_t *head, size_t head_size,
		    const void *value, size_t value_size)
{
	size_t length = head_size + value_size;
	uint8_t *at = darr_append_n(*bytes, 2 + length);

	assert(length <= LENGTH_MAX);
	at[0] = type << 1 | length >> 8;
	at[1] = length & 0xff;
	if (head_size)
		memcpy(at + 2, head, head_size);
	if (value_size)
		memcpy(at + 2 + head_size, value, value_size);
}

uint8_t *lldp_encode(const struct lldp *lldp)
{
	uint16_t seconds = htons(lldp->seconds_to_live);
	uint8_t *bytes = NULL;

	put_tlv(&bytes, TLV_CHASSIS, (uint8_t[]){ CHASSIS_IS_ADDRESS, IANA_IPV4 }, 2,
		&lldp->chassis, sizeof(lldp->chassis));
	put_tlv(&bytes, TLV_PORT, (uint8_t[]){ PORT_IS_NAME }, 1, lldp->port, strlen(lldp->port));
	put_tlv(&bytes, TLV_TIME_TO_LIVE, NULL, 0, &seconds, sizeof(seconds));
	put_tlv(&bytes, TLV_SYSTEM_NAME, NULL, 0, lldp->system_name,
		strnlen(lldp->system_name, NAME_MAX_));
	put_tlv(&bytes, TLV_PRIVATE, private_head, sizeof(private_head), lldp->envelope,
		lldp->envelope_size);
	put_tlv(&bytes, TLV_END, NULL, 0, NULL, 0);
	return bytes;
}

bool lldp_find_envelope(const uint8_t *bytes, size_t size, const uint8_t **envelope,
			size_t *envelope_size)
{
	*envelope = NULL;
	while (size >= 2) {
		unsigned int type = bytes[0] >> 1;
		size_t length = (bytes[0] << 8 | bytes[1]) & ((1 << LENGTH_BITS) - 1);

		if (type == TLV_END)
			return true;
		if (length > size - 2)
			return false;
		if (type == TLV_PRIVATE && length >= sizeof(private_head) &&
		    !memcmp(bytes + 2, private_head, sizeof(private_head))) {
			*envelope = bytes + 2 + sizeof(private_head);
			*envelope_size = length - sizeof(private_head);
		}
		bytes += 2 + length;
		size -= 2 + length;
	}
	return !size;
}
