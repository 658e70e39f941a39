// SPDX-License-Identifier: GPL-2.0-or-later
/* The parts of braid-netconf, which serves one session on its standard input and output. */
#ifndef BRAID_NETCONF_SERVER_H
#define BRAID_NETCONF_SERVER_H

#include "netconf/link.h"
#include "netconf/logic/xml.h"

#include <libnetconf2/session_server.h>

extern struct server {
	struct ly_ctx *context;
	const char *path_space;
	uint32_t id;
} server;

/* One request. With no fault and no output, the reply is <ok/>. */
struct call {
	struct lyd_node *input;	  /* validated */
	struct lyd_node *content; /* its <filter> or <config>, as plain XML */
	struct faults faults;
	struct lyd_node *output;
	NC_WD_MODE defaults;
};

/* main.c: logs why the session ends, and ends it. */
__attribute__((noreturn, format(printf, 1, 2))) void fatal(const char *format, ...);

/* session.c: between the client and libnetconf2. A function that returns false ends the session. */
void session_open(void);
bool session_receive(const char *bytes, size_t size);
void session_notify(struct lyd_node *notification);
void session_close(void);

/* rpc_error.c */
struct lyd_node *rpc_error(const Braid__NetconfFault *fault);

/* library.c: the models, and the state that is the server's own. */
void library_load(const Braid__NetconfReply *hello);
char **library_capabilities(void);
void library_free_capabilities(char **capabilities);
bool library_owns(const struct lys_module *module);
void library_add_state(struct call *call, struct lyd_node **tree);

/* read.c. A datastore is named by the only child of <source> or <target>. */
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
void save_running(struct faults *faults);

/* daemons.c: their RPCs and notifications. */
void op_forward(struct call *call);
void op_create_subscription(struct call *call);
void notifications_deliver(void);
void notifications_finish(void);

#endif
