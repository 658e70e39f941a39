// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * braid-netconf's connection to mgmtd. A session handles one request at a time, so calls block.
 * When the connection ends, which is also how a session is killed, the program ends.
 */
#ifndef BRAID_NETCONF_LINK_H
#define BRAID_NETCONF_LINK_H

#include "netconf/logic/fault.h"

/* Connects and returns the datastore's answer to HELLO, which the caller frees. Exits on failure.
 */
Braid__NetconfReply *link_open(const char *path_space, const char *host);

/* Disconnects, and frees the queued notifications. */
void link_close(void);

/* Returns the socket, to poll for notifications. */
int link_fd(void);

/* Returns the datastore's reply, which the caller frees; or NULL, after adding its faults. */
Braid__NetconfReply *link_ask(Braid__NetconfRequest request, struct faults *faults);

/* Sends a request as link_ask() does, and returns whether it succeeded. */
bool link_tell(Braid__NetconfRequest request, struct faults *faults);

#define A_REQUEST(what, ...)                                                                       \
	((Braid__NetconfRequest){ PROTOBUF_C_MESSAGE_INIT(&braid__netconf_request__descriptor),    \
				  .kind = REQUEST(what), __VA_ARGS__ })

/* These fetch the daemons' state and call their RPCs. They return dynamic strings of XML, or NULL.
 */
char *link_get_state(const char *xpath, struct faults *faults);
char *link_call(const char *xpath, const char *input, struct faults *faults);

/* Reads what mgmtd has sent unasked, when the connection is readable. */
void link_receive(void);

/* Takes the oldest queued notification, as JSON in a dynamic string. Returns NULL if none waits. */
char *link_next_notification(void);

#endif
