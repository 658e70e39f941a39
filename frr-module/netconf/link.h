// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * braid-netconf's connection to mgmtd. A session handles one request at a time, so calls block.
 * When the connection ends, which is also how a session is killed, the program ends.
 */
#ifndef BRAID_NETCONF_LINK_H
#define BRAID_NETCONF_LINK_H

#include "netconf/logic/fault.h"

/* Gives the datastore's answer to HELLO. */
Braid__NetconfReply *link_open(const char *path_space, const char *host);
void link_close(void);
int link_fd(void);

/* The request's unset texts may be NULL. Gives NULL if the reply has faults. */
Braid__NetconfReply *link_ask(Braid__NetconfRequest request, struct faults *faults);

/* The same, where only success matters. */
bool link_tell(Braid__NetconfRequest request, struct faults *faults);

#define A_REQUEST(what, ...)                                                                       \
	((Braid__NetconfRequest){ PROTOBUF_C_MESSAGE_INIT(&braid__netconf_request__descriptor),    \
				  .kind = REQUEST(what), __VA_ARGS__ })

/* These give XML in a dynamic string, or NULL. */
char *link_get_state(const char *xpath, struct faults *faults);
char *link_call(const char *xpath, const char *input, struct faults *faults);

/* Reads what mgmtd has sent unasked, when the connection is readable. */
void link_receive(void);

/* The oldest notification that has come, as JSON in a dynamic string; or NULL. */
char *link_next_notification(void);

#endif
