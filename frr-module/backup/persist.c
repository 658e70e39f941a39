// SPDX-License-Identifier: GPL-2.0-or-later
/* Grants and operators' decisions are saved, so that they outlast a restart or a reboot. */

#include "backup/backup.h"

#include "backup/logic/persist.h"
#include "common/store.h"

/* To spare flash, a lease that is merely renewed is written only this many times in its length. */
#define SAVES_PER_LEASE 4

static struct store store = { "braidd-backup.state", &braid__backup__saved__descriptor, true };
static Braid__Backup__Saved *loaded;
static uint8_t *last_saved;
static usec_t saved_at;

/* With a wall time of 0, the leases' ends are left out. */
static Braid__Backup__Saved *all_saved(usec_t now, time_t wall)
{
	Braid__Backup__Saved *saved = message_new(&braid__backup__saved__descriptor);
	const struct service *service;

	darr_foreach_p (backup.services, service)
		if (darr_len(service->providers) || darr_len(service->clients) ||
		    darr_len(service->decisions))
			message_append(saved, ribs, service_save(service, now, wall));
	return saved;
}

void backup_save(usec_t now)
{
	Braid__Backup__Saved *saved = all_saved(now, 0);
	bool due = message_changed(saved, &last_saved);
	const struct service *service;

	darr_foreach_p (backup.services, service)
		due |= saved->n_ribs &&
		       now - saved_at > MIN(service->config.lease / SAVES_PER_LEASE, 24 * HOUR);
	message_free(saved);
	if (!due)
		return;
	saved = all_saved(now, time(NULL));
	store_save(&store, &saved->base);
	message_free(saved);
	saved_at = now;
}

void backup_restore(struct service *service, const char *name)
{
	for (size_t i = 0; loaded && i < loaded->n_ribs; i++)
		if (!strcmp(loaded->ribs[i]->name, name))
			service_restore(service, loaded->ribs[i], clock_now(), time(NULL));
}

void backup_restore_done(void)
{
	message_free(loaded);
	loaded = NULL;
}

void backup_persist_init(void)
{
	loaded = (Braid__Backup__Saved *)store_load(&store);
}

void backup_persist_finish(void)
{
	backup_restore_done();
	darr_free(last_saved);
	store_close(&store);
}
