// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Backup, in braidd: a service for each backup RIB, the socket for requests, the state file, and
 * the channel to bgpd, whose module makes the side sessions and fills the tables
 * (backup/bgpd/backup.h).
 */
#ifndef BRAID_BACKUP_BACKUP_H
#define BRAID_BACKUP_BACKUP_H

#include "backup/logic/service.h"
#include "wire/endpoint.h"

#define BACKUP_PORT    6605
#define TABLE_STAND_IN (TABLE_BACKUP + BACKUP_RIBS_MAX)

enum { EC_BRAID_BACKUP = 0x42000101 };

struct backup {
	struct service *services;      /* dynamic array, in order of priority */
	Braid__Backup__Status *status; /* bgpd's last report; NULL while it is not heard */
	struct wire_counters counters;
};

extern struct backup backup;

/* Has the services polled, and bgpd and the state file brought up to date. */
void backup_wake(void);

/* Returns the part of bgpd's last report that is about a service, or NULL if there is none. */
const Braid__Backup__RibStatus *backup_status_of(const struct service *service);

/* socket.c */

/* Opens the socket if any service has a provider or a customer, and otherwise closes it. */
void backup_socket_update(void);

/* Closes the socket and forgets the neighbours' sessions. */
void backup_socket_close(void);

/* Returns why the socket cannot be opened, or NULL. */
const char *backup_socket_problem(void);

/* A service's send callbacks. An ask is dropped while there is no route to the provider. */
void backup_send_ask(struct service *service, const struct backup_peer *provider,
		     Braid__Backup__Ask *ask);
void backup_send_answer(struct service *service, const struct backup_peer *client,
			Braid__Backup__Answer *answer);

/* watch.c */

/* Starts and stops probes to match the services. A target that stays keeps its record. */
void backup_watch_configure(void);

/* Adds a service's targets, and the verdict on each family, to its settings for bgpd. */
void backup_watch_report(const struct service *service, Braid__Backup__RibSettings *settings);

/* Adds the text of each of a service's targets that does not answer to a JSON array. */
void backup_watch_describe(const struct service *service, struct json_object *list);

/* Stops all probes. */
void backup_watch_finish(void);

/* persist.c */

/* Reads the state file, and keeps its contents until backup_restore_done(). */
void backup_persist_init(void);

/* Gives a new service whatever the state file had under its name. */
void backup_restore(struct service *service, const char *name);

/* Discards what was read. Services that are configured later start empty. */
void backup_restore_done(void);

/* Writes the state file if the services have changed, or if the saved leases have grown old. */
void backup_save(usec_t now);

/* Completes any write of the state file. */
void backup_persist_finish(void);

/* check.c */

/* Returns what keeps a service from working, as a dynamic string; or NULL. */
char *backup_problem(const struct service *service);

/* Starts watching the services, to log a warning about any problem that lasts. */
void backup_check_soon(void);

/* These add backup's part to "show braid check", and stop the watching. */
void backup_check_init(void);
void backup_check_finish(void);

/* state.c: adds the members of braid-state's backup container to a JSON object. */
void backup_describe(struct json_object *json);

/* These register the part of the forwarding plan, the YANG state, the commands and the RPC. */
void backup_plan_init(void);
void backup_state_init(void);
void backup_show_init(void);
void backup_rpc_init(void);

#endif
