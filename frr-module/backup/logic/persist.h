// SPDX-License-Identifier: GPL-2.0-or-later
/* A service as it is stored, and as bgpd is told of it. */
#ifndef BRAID_BACKUP_LOGIC_PERSIST_H
#define BRAID_BACKUP_LOGIC_PERSIST_H

#include "backup/logic/service.h"

/* wall is the wall clock's time at now. */
Braid__Backup__SavedRib *service_save(const struct service *service, usec_t now, time_t wall);

/* For a service that is yet to be configured. */
void service_restore(struct service *service, const Braid__Backup__SavedRib *saved, usec_t now,
		     time_t wall);

/* A session for each peer that has a grant. */
Braid__Backup__RibSettings *service_settings(const struct service *service, uint32_t table);

#endif
