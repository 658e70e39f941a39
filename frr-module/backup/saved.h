// SPDX-License-Identifier: GPL-2.0-or-later
/* A desk as it is stored, and as bgpd is told of it. */
#ifndef BRAID_BACKUP_SAVED_H
#define BRAID_BACKUP_SAVED_H

#include "backup/desk.h"

/* wall is the wall clock's time at now. */
Braid__Backup__SavedRib *desk_save(const struct desk *desk, usec_t now, time_t wall);

/* For a desk that is yet to be configured. */
void desk_restore(struct desk *desk, const Braid__Backup__SavedRib *saved, usec_t now, time_t wall);

/* A session for each party that has a grant. */
Braid__Backup__RibSettings *desk_settings(const struct desk *desk, uint32_t table);

#endif
