// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A connection's pin says which exit it uses. It is kept in thirteen of the connection's 128
 * labels, which few other programs touch, and not in its mark, which many overwrite or compare
 * whole.
 *
 * A connection that is older than braid's table has no room for labels. If its mark is free, its
 * pin goes there, at the place of the packet's tag. That is also where the first release kept all.
 */
#ifndef BRAID_FORWARD_PLAN_PIN_H
#define BRAID_FORWARD_PLAN_PIN_H

#include "forward/plan/plan.h"

#define LABELS_SIZE 16 /* bytes */
#define PIN_BITS    13

enum {
	PIN_ID = 0x3f,
	PIN_PROBE = 0x40,
	PIN_INBOUND = 0x80, /* it was opened from outside */
	PIN_IN_MARK = 0xff, /* the bits that fit in a mark */
	PIN_IPV6 = 0x100,
	PIN_SET = 0x200,
	PIN_KEY = 0x3ff, /* the bits that say where a packet goes */

	/* Only the router's own connections have these. */
	PIN_BOUND = 0x400, /* the program chose the source address, so it never moves */
	PIN_MOVED = 0x800, /* it has another uplink's source, which is translated */

	PIN_ANSWERED = 0x1000, /* it has had a reply from the Internet; see ruleset_evidence.c */
	PIN_ALL = 0x1fff,
};

/* Which of an exit's connections to forget. */
enum flush {
	FLUSH_DATAGRAMS = 1 << 0, /* outbound ones other than TCP */
	FLUSH_TCP = 1 << 1,
	FLUSH_INBOUND = 1 << 2,	     /* those opened from outside, and those of bound sockets */
	FLUSH_UNTRANSLATED = 1 << 3, /* outbound ones with no answer, and their own source */
	FLUSH_UNANSWERED = 1 << 4,   /* outbound ones with no answer */
	FLUSH_OUTBOUND = FLUSH_DATAGRAMS | FLUSH_TCP,
	FLUSH_ALL = FLUSH_OUTBOUND | FLUSH_INBOUND,
};

static inline unsigned int pin_of_exit(const struct exit *exit)
{
	return PIN_SET | (exit->family == IPV6 ? PIN_IPV6 : 0) | exit->id;
}

/* Reads a pin from a connection's labels, as netlink gives them. */
unsigned int pin_from_labels(const struct layout *layout, const uint8_t labels[LABELS_SIZE]);

/* Writes labels that hold nothing but this pin. */
void pin_to_labels(const struct layout *layout, unsigned int pin, uint8_t labels[LABELS_SIZE]);

/* The flushes that would take a connection. "settled" is: answered, or with a translated source. */
enum flush pin_flushed_by(unsigned int pin, uint8_t protocol, bool settled);

#endif
