// SPDX-License-Identifier: GPL-2.0-or-later
/* The few sysctls that braid needs. Each gets its old value back when it is no longer needed. */
#ifndef BRAID_FORWARD_KERNEL_SYSCTL_H
#define BRAID_FORWARD_KERNEL_SYSCTL_H

#include "forward/plan/plan.h"

struct sysctl {
	char path[96]; /* below /proc/sys/net */
	char original[16];
};

/* Reads a value below /proc/sys/net. Returns false if there is none. */
bool sysctl_read(const char *path, char *value, size_t size);

/*
 * Sets what the plan needs and restores the rest of held, a dynamic array that it keeps up to
 * date. Returns whether held changed.
 */
bool sysctl_apply(const struct plan *plan, struct sysctl **held);

#endif
