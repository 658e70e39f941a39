// SPDX-License-Identifier: GPL-2.0-or-later
/* A service as it is stored. */
#ifndef BRAID_BACKUP_LOGIC_PERSIST_H
#define BRAID_BACKUP_LOGIC_PERSIST_H

#include "backup/logic/service.h"

/*
 * Returns the service's peers and decisions as a message, which the caller frees. wall is the wall
 * clock's time at now; if it is 0, the leases' ends are left out.
 */
Braid__Backup__SavedRib *service_save(const struct service *service, usec_t now, time_t wall);

/*
 * Fills a service that is not yet configured from a saved message. Malformed entries are skipped.
 */
void service_restore(struct service *service, const Braid__Backup__SavedRib *saved, usec_t now,
		     time_t wall);

#endif
