// SPDX-License-Identifier: GPL-2.0-or-later
/* Troubles of this router that make every line look dead. */
#ifndef BRAID_GATEWAY_LOCAL_FAULTS_H
#define BRAID_GATEWAY_LOCAL_FAULTS_H

#include "common/base.h"

/* Returns since when the kernel's connection table has been full, or 0 if it has room. */
usec_t local_table_full_since(usec_t now);

/* Notes by how much a timer has just run late. */
void local_note_lateness(usec_t lateness, usec_t now);

/* Returns the longest that the daemon was kept from running in the last few seconds. */
usec_t local_stall(usec_t now);

/* Closes the files that are kept open. */
void local_faults_finish(void);

#endif
