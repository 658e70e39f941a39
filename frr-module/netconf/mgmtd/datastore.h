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

/* One NETCONF session. */
struct client {
	uint32_t id;
	struct msg_conn *connection; /* It is NULL once the session has ended. */
	char user[NAME_SIZE], host[INET6_ADDRSTRLEN];
	time_t since;

	Braid__NetconfRequest *request; /* The request that waits for its answer, or NULL. */
	usec_t asked;
	struct faults faults;
};

extern struct datastore {
	struct client **clients; /* A dynamic array. */
	struct locks locks;
	time_t locked_since[STORES];
} datastore;

/* datastore.c */

/* Takes over the client's request, and answers it in its turn. */
void datastore_receive(struct client *client, Braid__NetconfRequest *request);

/* Has waiting requests, ended sessions and the deadline of a trial looked at soon. */
void datastore_wake(void);

/* Frees the clients and the datastores, when mgmtd ends. */
void datastore_finish(void);

/* socket.c */

/* Sends the reply, which may be NULL, with the client's faults. Frees both, and the request. */
void client_answer(struct client *client, Braid__NetconfReply *reply);

/* Closes the client's connection, which ends its braid-netconf. The datastore frees it later. */
void client_disconnect(struct client *client);

/* Frees a client that is no longer in the datastore's list. */
void client_free(struct client *client);

/* show.c */

/* Adds mgmtd's modules and their features to the answer to HELLO. */
void describe_modules(Braid__NetconfReply *reply);

/* Adds the sessions and the locks to the answer to STATUS. */
void describe_sessions(Braid__NetconfReply *reply);

/* commit.c */

enum commit_kind { COMMIT_APPLY, COMMIT_CHECK, COMMIT_ROLL_BACK };

/* Takes mgmtd's two locks. Returns false if vtysh or a starting daemon has one of them. */
bool commit_seize(void);

/* Gives up the lock on mgmtd's running, and that on its candidate unless vtysh is to stay out. */
void commit_release(bool keep_vtysh_out);

/*
 * Validates a whole configuration and, unless the kind is COMMIT_CHECK, makes it the running one.
 * commit_seize() must have succeeded. It always ends by calling done from the event loop; if it has
 * added faults by then, running is as it was.
 */
void commit_start(const char *xml, enum commit_kind kind, struct faults *faults,
		  void (*done)(void));

/* Abandons a commit that is under way, without calling its done(). */
void commit_finish(void);

/* startup.c */

/* Returns the part of frr.conf that is mgmtd's, as XML in a dynamic string; or NULL and a fault. */
char *startup_read(struct faults *faults);

/* Empties frr.conf, and keeps what it had as frr.conf.sav. Adds a fault if that fails. */
void startup_erase(struct faults *faults);

#endif
