// SPDX-License-Identifier: GPL-2.0-or-later
/* YANG notifications. */
#ifndef BRAID_COMMON_NOTIFY_H
#define BRAID_COMMON_NOTIFY_H

struct field {
	const char *name, *value;
};

/*
 * Sends the notification of frr-braid that has this name. Each field is a leaf, with its value as
 * text, and the list ends with a field whose name is NULL. A leaf that the model refuses is left
 * out.
 */
void notify(const char *name, const struct field *fields);

#endif
