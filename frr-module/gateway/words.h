// SPDX-License-Identifier: GPL-2.0-or-later
/* Small pieces of text for a person. */
#ifndef BRAID_GATEWAY_WORDS_H
#define BRAID_GATEWAY_WORDS_H

#include "probe/probe.h"

struct phrase {
	char text[32];
};

/* Returns a volume in the unit that suits it, such as "12.5 GB". */
struct phrase say_bytes(uint64_t bytes);

/* Returns a rate in the unit that suits it, such as "300 Mbit/s". */
struct phrase say_rate(double kbps);

/* Replaces whatever is not printable ASCII, in text that another router chose. */
void make_printable(char *text);

/* These add to a text: "192.0.2.1 port 443", and "TCP target 192.0.2.1 port 443". */
void say_target(const struct probe_target *target, char **text);
void say_check(const struct probe_target *target, char **text);

#endif
