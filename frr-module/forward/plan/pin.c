// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/pin.h"

#include <endian.h>

/* nftables takes the labels for one number in the host's byte order. */
static unsigned int byte_of(unsigned int label)
{
	return __BYTE_ORDER == __LITTLE_ENDIAN ? label / 8 : LABELS_SIZE - 1 - label / 8;
}

unsigned int pin_from_labels(const struct layout *layout, const uint8_t labels[LABELS_SIZE])
{
	unsigned int pin = 0;

	for (unsigned int bit = 0, label = layout->first_label; bit < PIN_BITS; bit++, label++)
		pin |= (labels[byte_of(label)] >> label % 8 & 1U) << bit;
	return pin;
}

void pin_to_labels(const struct layout *layout, unsigned int pin, uint8_t labels[LABELS_SIZE])
{
	memset(labels, 0, LABELS_SIZE);
	for (unsigned int bit = 0, label = layout->first_label; bit < PIN_BITS; bit++, label++)
		labels[byte_of(label)] |= (pin >> bit & 1U) << label % 8;
}

enum flush pin_flushed_by(unsigned int pin, uint8_t protocol, bool settled)
{
	if (!(pin & PIN_SET) || (pin & PIN_PROBE))
		return 0;
	if (pin & (PIN_INBOUND | PIN_BOUND))
		return FLUSH_INBOUND;
	return (protocol == IPPROTO_TCP ? FLUSH_TCP : FLUSH_DATAGRAMS) |
	       (settled ? 0 : FLUSH_UNTRANSLATED);
}
