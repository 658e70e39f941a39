// SPDX-License-Identifier: GPL-2.0-or-later
/* The parts of braid-netconf, which serves one session on its standard input and output. */
#ifndef BRAID_NETCONF_SERVER_H
#define BRAID_NETCONF_SERVER_H

#include "netconf/link.h"
#include "netconf/logic/xml.h"

#include <libnetconf2/session_server.h>

extern struct server {
	struct ly_ctx *context; /* It has mgmtd's models and those of NETCONF itself. */
	const char *path_space; /* NULL for the default FRR. */
	uint32_t id;		/* The session-id, which mgmtd assigns. */
} server;

/*
 * One request. Each op_ function below serves the operation of its name, and leaves either faults
 * or an output in the call. With neither, the reply is <ok/>.
 */
struct call {
	struct lyd_node *input;	  /* The operation, validated against its model. */
	struct lyd_node *content; /* Its <filter> or <config> as plain XML, or NULL. */
	struct faults faults;
	struct lyd_node *output;
	NC_WD_MODE defaults; /* How the output shows default values. */
};

/* main.c */

/* Logs why the session ends, and exits with status 1. */
__attribute__((noreturn, format(printf, 1, 2))) void fatal(const char *format, ...);

/* session.c stands between the client and libnetconf2. */

/* Sends the server's hello. The models must be loaded. */
void session_open(void);

/* Serves each message that these bytes complete. Returns false once the session has ended. */
bool session_receive(const char *bytes, size_t size);

/* Sends a notification to the client. The caller keeps the tree. */
void session_notify(struct lyd_node *notification);

/* Frees the session. */
void session_close(void);

/* rpc_error.c */

/* Returns a new <rpc-error> for the fault. */
struct lyd_node *rpc_error(const Braid__NetconfFault *fault);

/* library.c has the models, and the state that is the server's own. */

/* Makes server.context from the modules that mgmtd has listed. Exits if one cannot be loaded. */
void library_load(const Braid__NetconfReply *hello);

/* Returns the capabilities, ended by NULL. Free them with library_free_capabilities(). */
char **library_capabilities(void);
void library_free_capabilities(char **capabilities);

/* Whether the server implements this module itself, so that mgmtd is not asked about it. */
bool library_owns(const struct lys_module *module);

/* Adds to the tree the lists of models, sessions and streams, as far as the filter wants them. */
void library_add_state(struct call *call, struct lyd_node **tree);

/* Answers get-schema with the text of the model's file. Returns false if it has no such file. */
bool library_get_schema(struct call *call);

/* read.c */

/* Returns the datastore that the request's "source" or "target" parameter names. */
Braid__NetconfStore store_of(const struct call *call, const char *parameter);
void op_get(struct call *call);
void op_get_config(struct call *call);

/* write.c */
void op_edit_config(struct call *call);
void op_copy_config(struct call *call);
void op_delete_config(struct call *call);
void op_validate(struct call *call);
void op_commit(struct call *call);
void op_cancel_commit(struct call *call);
void op_discard_changes(struct call *call);
void op_lock(struct call *call);
void op_unlock(struct call *call);
void op_kill_session(struct call *call);

/* save.c */

/* Writes the running configuration of all daemons to frr.conf, or adds a fault. */
void save_running(struct faults *faults);

/* daemons.c has the daemons' own RPCs and notifications. */

/* Passes an RPC of one of mgmtd's models on to the daemon that implements it. */
void op_forward(struct call *call);
void op_create_subscription(struct call *call);

/* Sends the client the queued notifications that it has subscribed to, and drops the others. */
void notifications_deliver(void);

/* Frees the subscription. */
void notifications_finish(void);

#endif
