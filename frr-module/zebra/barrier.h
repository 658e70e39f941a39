// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A barrier is a route that no packet uses, in a table that no rule leads to. It is sent after
 * other routes, and zebra keeps the order, so once the kernel has it the kernel has them all.
 */
#ifndef BRAID_ZEBRA_BARRIER_H
#define BRAID_ZEBRA_BARRIER_H

#include "common/base.h"

/* The low 24 bits count. */
static inline struct prefix barrier_prefix(uint32_t number)
{
	struct prefix prefix = { .family = AF_INET, .prefixlen = IPV4_MAX_BITLEN };

	prefix.u.prefix4.s_addr = htonl(10U << 24 | (number & 0xffffff));
	return prefix;
}

/* Never 0, which stands for none. */
static inline uint32_t barrier_next(uint32_t number)
{
	return number % 0xffffff + 1;
}

#endif
