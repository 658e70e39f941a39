// SPDX-License-Identifier: GPL-2.0-or-later
/* What an earlier braidd did to the kernel, so that a later one can undo it. */
#ifndef BRAID_FORWARD_PERSIST_H
#define BRAID_FORWARD_PERSIST_H

#include "forward/kernel/sysctl.h"

/* Leaves the layout as it is if nothing was saved. The sysctls are a dynamic array. */
void forward_state_load(struct layout *layout, struct sysctl **sysctls);

/* A layout without a table removes the file. */
void forward_state_save(struct layout *layout, struct sysctl *sysctls);
void forward_state_close(void);

#endif
