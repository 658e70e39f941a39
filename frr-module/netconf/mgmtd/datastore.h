// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The half of NETCONF that is in mgmtd. It serves one change at a time, in the order of arrival,
 * and finishes a commit even if the session that asked for it is gone.
 *
 * NETCONF's candidate is not mgmtd's, which vtysh commits with every command. mgmtd's is used only
 * during a commit. Its lock keeps vtysh out while a session has locked running or the candidate;
 * the lock on mgmtd's running would also keep a restarted daemon from getting its configuration.
 */
#ifndef BRAID_NETCONF_MGMTD_DATASTORE_H
#define BRAID_NETCONF_MGMTD_DATASTORE_H

#include "lib/mgmt_msg.h"

#include "netconf/logic/locks.h"

struct client {
	uint32_t id;
	struct msg_conn *connection; /* NULL once it is gone */
	char user[NAME_SIZE], host[INET6_ADDRSTRLEN];
	time_t since;

	Braid__NetconfRequest *request; /* until it is answered */
	usec_t asked;
	struct faults faults;
};

extern struct datastore {
	struct client **clients; /* a dynamic array */
	struct locks locks;
	time_t locked_since[STORES];
} datastore;

/* datastore.c. Takes over the request. */
void datastore_receive(struct client *client, Braid__NetconfRequest *request);
void datastore_wake(void);
void datastore_finish(void);

/* socket.c. Answering frees the reply, which may be NULL, the request and the faults. */
void client_answer(struct client *client, Braid__NetconfReply *reply);
void client_disconnect(struct client *client);
void client_free(struct client *client);

/* show.c: the answers to HELLO and STATUS. */
void describe_modules(Braid__NetconfReply *reply);
void describe_sessions(Braid__NetconfReply *reply);

/* commit.c */

enum commit_kind { COMMIT_APPLY, COMMIT_CHECK, COMMIT_ROLL_BACK };

/* Takes mgmtd's two locks, unless vtysh or a daemon's start has them. */
bool commit_seize(void);
void commit_release(bool keep_vtysh_out);

/* After commit_seize(). Always ends by calling done from the event loop. */
void commit_start(const char *xml, enum commit_kind kind, struct faults *faults,
		  void (*done)(void));
void commit_finish(void);

/* startup.c: the part of frr.conf that is mgmtd's, as a dynamic string of XML; or NULL. */
char *startup_read(struct faults *faults);
void startup_erase(struct faults *faults);

#endif
