// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Backup, in braidd: a service for each backup RIB, the socket for requests, the state file, and
 * the channel to bgpd, whose module makes the side sessions and fills the tables
 * (backup/bgpd/backup.h).
 */
#ifndef BRAID_BACKUP_BACKUP_H
#define BRAID_BACKUP_BACKUP_H

#include "backup/logic/service.h"
#include "wire/logic/envelope.h"

#define BACKUP_PORT    6605
#define TABLE_STAND_IN (TABLE_BACKUP + BACKUP_RIBS_MAX)

enum { EC_BRAID_BACKUP = 0x42000101 };

struct backup {
	struct service *services;      /* dynamic array, in order of priority */
	Braid__Backup__Status *status; /* bgpd's; NULL while it is not heard */
	int socket_error;
	uint64_t verdicts[WIRE_VERDICTS];
};

extern struct backup backup;

/* Has the services polled, and bgpd and the state file brought up to date. */
void backup_wake(void);

/* NULL if bgpd has said nothing of it. */
const Braid__Backup__RibStatus *backup_status_of(const struct service *service);

/* socket.c. The socket is open only while there is a provider or a customer. */
void backup_socket_update(void);
void backup_socket_close(void);
void backup_send_ask(struct service *service, const struct backup_peer *provider,
		     Braid__Backup__Ask *ask);
void backup_send_answer(struct service *service, const struct backup_peer *client,
			Braid__Backup__Answer *answer);

void backup_plan_init(void);
void backup_show_init(void);
void backup_rpc_init(void);

#endif
