// SPDX-License-Identifier: GPL-2.0-or-later
/* YANG notifications. */
#ifndef BRAID_COMMON_NOTIFY_H
#define BRAID_COMMON_NOTIFY_H

struct field {
	const char *name, *value;
};

/* Sends one of frr-braid's notifications. The fields end with one that has no name. */
void notify(const char *name, const struct field *fields);

#endif
