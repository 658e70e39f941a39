// SPDX-License-Identifier: GPL-2.0-or-later
/* The datastore's socket. A connection is one of mgmtd's front end, whose handlers are wrapped. */

#include "netconf/mgmtd/datastore.h"

#include <pwd.h>
#include <sys/stat.h>

#include "lib/lib_errors.h"
#include "lib/libfrr.h"
#include "mgmtd/mgmt.h"

DEFINE_MTYPE_STATIC(BRAID, CLIENT, "NETCONF session");

static struct msg_server server = { .fd = -1 };
static struct msg_conn front_end; /* This keeps mgmtd's own handlers. */
static uint32_t last_id;

static struct client *client_of(const struct msg_conn *connection)
{
	struct client **client;

	darr_foreach_p (datastore.clients, client)
		if ((*client)->connection == connection)
			return *client;
	return NULL;
}

void client_answer(struct client *client, Braid__NetconfReply *reply)
{
	uint8_t *bytes;

	reply = reply ?: message_new(&braid__netconf_reply__descriptor);
	for (int i = 0; i < darr_ilen(client->faults.list); i++)
		message_append(reply, faults, client->faults.list[i]);
	darr_free(client->faults.list);
	/* mgmtd's framing has no empty message. */
	reply->session = client->id;
	bytes = message_pack(reply);
	if (client->connection)
		msg_conn_send_msg(client->connection, DATASTORE_MARKER, bytes, darr_len(bytes),
				  NULL, false);
	darr_free(bytes);
	message_free(reply);
	message_free(client->request);
	client->request = NULL;
}

void client_disconnect(struct client *client)
{
	if (client->connection)
		msg_conn_disconnect(client->connection, false);
}

void client_free(struct client *client)
{
	message_free(client->request);
	faults_clear(&client->faults);
	XFREE(MTYPE_CLIENT, client);
}

static void on_message(uint8_t marker, uint8_t *bytes, size_t size, struct msg_conn *connection)
{
	struct client *client = client_of(connection);
	Braid__NetconfRequest *request;

	if (marker == MGMT_MSG_VERSION_NATIVE) {
		front_end.handle_msg(marker, bytes, size, connection);
		return;
	}
	request = marker == DATASTORE_MARKER ? request_unpack(bytes, size) : NULL;
	if (client && request && !client->request) {
		datastore_receive(client, request);
	} else {
		/* A connection cannot be freed within its handler; the next read will do that. */
		message_free(request);
		shutdown(connection->fd, SHUT_RDWR);
	}
}

static int on_disconnect(struct msg_conn *connection)
{
	struct client *client = client_of(connection);

	if (client) {
		zlog_info("NETCONF: session %u of %s ends", client->id, client->user);
		client->connection = NULL;
	}
	datastore_wake();
	return front_end.notify_disconnect(connection);
}

static struct msg_conn *on_accept(int fd, union sockunion *from)
{
	struct client *client = XCALLOC(MTYPE_CLIENT, sizeof(*client));
	struct ucred peer = { .uid = (uid_t)-1 };
	socklen_t size = sizeof(peer);
	const struct passwd *user;

	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size);
	user = getpwuid(peer.uid);
	if (user)
		strlcpy(client->user, user->pw_name, sizeof(client->user));
	else
		snprintf(client->user, sizeof(client->user), "%u", peer.uid);
	client->id = ++last_id;
	client->since = time(NULL);
	client->connection = mgmt_fe_create_adapter(fd, from);
	front_end = *client->connection;
	client->connection->handle_msg = on_message;
	client->connection->notify_disconnect = on_disconnect;
	darr_push(datastore.clients, client);
	zlog_info("NETCONF: session %u of %s begins", client->id, client->user);
	return client->connection;
}

static int start(struct event_loop *loop)
{
	struct zprivs_ids_t ids;
	char path[MAXPATHLEN];

	braid_loop = loop;
	zprivs_get_ids(&ids);
	snprintf(path, sizeof(path), "%s/" DATASTORE_SOCKET, frr_runstatedir);
	if (msg_server_init(&server, path, loop, on_accept, "NETCONF", &mgmt_debug_fe))
		return 0;
	if (chown(path, -1, ids.gid_vty) || chmod(path, 0660))
		flog_err_sys(EC_LIB_SYSTEM_CALL, "NETCONF: cannot open %s to vtysh's group: %m",
			     path);
	return 0;
}

/* mgmtd has closed the connections by now. */
static int stop(void)
{
	if (server.fd >= 0)
		msg_server_cleanup(&server);
	datastore_finish();
	return 0;
}

__attribute__((constructor)) static void announce(void)
{
	hook_register(frr_late_init, start);
	hook_register(frr_early_fini, stop);
}
