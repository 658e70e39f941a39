// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * NETCONF has two halves. sshd starts one braid-netconf for each session, as the user who logged
 * in; it reads whatever the client sends. What sessions share, and what must outlast them, is
 * with the datastore, inside mgmtd: the candidate, the locks and the timer of a confirmed commit.
 *
 * Between them is a connection of mgmtd's front end, on a socket that group frrvty may open. It
 * carries mgmtd's own messages for state, RPCs and notifications, and those of netconf.proto under
 * a marker of their own.
 */
#ifndef BRAID_NETCONF_LOGIC_PROTOCOL_H
#define BRAID_NETCONF_LOGIC_PROTOCOL_H

#include "common/message.h"
#include "netconf/netconf.pb-c.h"

#define DATASTORE_SOCKET  "mgmtd_netconf.sock"
#define DATASTORE_MARKER  0x42
#define DATASTORE_VERSION 1

#define REQUEST(kind) BRAID__NETCONF_REQUEST__KIND__##kind

#define RUNNING	  BRAID__NETCONF_STORE__RUNNING
#define CANDIDATE BRAID__NETCONF_STORE__CANDIDATE
#define STARTUP	  BRAID__NETCONF_STORE__STARTUP
#define STORES	  3

/* Returns a new request, or NULL if the bytes are malformed or name no datastore. */
static inline Braid__NetconfRequest *request_unpack(const uint8_t *bytes, size_t size)
{
	Braid__NetconfRequest *request = braid__netconf_request__unpack(NULL, size, bytes);

	if (!request || (unsigned int)request->store < STORES)
		return request;
	message_free(request);
	return NULL;
}

/* Returns the datastore's name in NETCONF. */
static inline const char *store_name(Braid__NetconfStore store)
{
	return store == RUNNING ? "running" : store == CANDIDATE ? "candidate" : "startup";
}

#endif
