// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/server.h"

#include <sys/un.h>

#include "lib/config_paths.h"
#include "lib/mgmt_msg.h"
#include "lib/mgmt_msg_native.h"

static int fd = -1;
static uint64_t front_end_session, last_request;
static char **notifications;

static void transfer(void *bytes, size_t size, bool sending)
{
	while (size) {
		ssize_t done = sending ? write(fd, bytes, size) : read(fd, bytes, size);

		if (done <= 0 && (!done || errno != EINTR))
			fatal("the session was killed, or mgmtd has stopped");
		bytes = (char *)bytes + MAX(done, 0);
		size -= MAX(done, 0);
	}
}

static void send_message(uint8_t marker, uint8_t *bytes)
{
	struct mgmt_msg_hdr header = { MGMT_MSG_MARKER(marker), sizeof(header) + darr_len(bytes) };

	transfer(&header, sizeof(header), true);
	transfer(bytes, darr_len(bytes), true);
}

/* The text that follows the fixed part of one of mgmtd's messages. */
static char *text_at(const uint8_t *bytes, size_t offset)
{
	return darr_strdup(offset < darr_len(bytes) ? (const char *)bytes + offset : "");
}

/* Gives a dynamic array with a zero beyond its end, or NULL after queueing a notification. */
static uint8_t *receive(void)
{
	const struct mgmt_msg_notify_data *notice;
	struct mgmt_msg_hdr header;
	uint8_t *bytes = NULL;
	bool native;
	size_t size;

	transfer(&header, sizeof(header), false);
	native = header.marker == MGMT_MSG_MARKER(MGMT_MSG_VERSION_NATIVE);
	size = header.len - sizeof(header);
	if (!MGMT_MSG_IS_MARKER(header.marker) || header.len > INT32_MAX / 2 ||
	    header.len < sizeof(header) + (native ? sizeof(*notice) : 1))
		fatal("mgmtd sent a malformed message");
	darr_ensure_cap(bytes, size + 1);
	darr_setlen(bytes, size);
	transfer(bytes, size, false);
	bytes[size] = '\0';

	notice = (const void *)bytes;
	if (!native || notice->code != MGMT_MSG_CODE_NOTIFY)
		return bytes;
	if (notice->op == NOTIFY_OP_NOTIFICATION && notice->result_type == LYD_JSON) {
		char *json = text_at(bytes, sizeof(*notice) + notice->vsplit);

		darr_push(notifications, json);
	}
	darr_free(bytes);
	return NULL;
}

/* Sends and frees the request, and returns the reply as receive() does. */
static uint8_t *exchange(uint8_t marker, uint8_t *request)
{
	uint8_t *reply = NULL;

	send_message(marker, request);
	darr_free(request);
	while (!reply)
		reply = receive();
	return reply;
}

Braid__NetconfReply *link_ask(Braid__NetconfRequest request, struct faults *faults)
{
	Braid__NetconfReply *reply;
	uint8_t *bytes;

	/* The version also keeps the message from being empty, which mgmtd's framing forbids. */
	request.version = DATASTORE_VERSION;
	bytes = message_pack(&request);
	if (darr_len(bytes) + sizeof(struct mgmt_msg_hdr) > MGMT_MSG_MAX_MSG_ALLOC_LEN) {
		fault_add(faults, NC_ERR_TOO_BIG, "mgmtd takes no configuration above %d bytes",
			  MGMT_MSG_MAX_MSG_ALLOC_LEN);
		darr_free(bytes);
		return NULL;
	}
	bytes = exchange(DATASTORE_MARKER, bytes);
	reply = braid__netconf_reply__unpack(NULL, darr_len(bytes), bytes);
	darr_free(bytes);
	if (!reply)
		fatal("mgmtd sent a malformed reply");
	if (!reply->n_faults)
		return reply;
	for (size_t i = 0; i < reply->n_faults; i++)
		darr_push(faults->list, reply->faults[i]);
	reply->n_faults = 0;
	message_free(reply);
	return NULL;
}

bool link_tell(Braid__NetconfRequest request, struct faults *faults)
{
	Braid__NetconfReply *reply = link_ask(request, faults);
	bool good = reply != NULL;

	message_free(reply);
	return good;
}

/* The fixed parts of these requests and of their replies are all of one size. */
static uint8_t *ask_front_end(void *fixed, const char *first, const char *second)
{
	struct mgmt_msg_header *header = fixed;
	uint8_t *bytes = NULL;

	header->refer_id = front_end_session;
	header->req_id = ++last_request;
	header->vsplit = second ? strlen(first) + 1 : 0;
	memcpy(darr_append_n(bytes, sizeof(struct mgmt_msg_rpc)), fixed,
	       sizeof(struct mgmt_msg_rpc));
	memcpy(darr_append_n(bytes, strlen(first) + 1), first, strlen(first) + 1);
	if (second)
		memcpy(darr_append_n(bytes, strlen(second) + 1), second, strlen(second) + 1);
	return exchange(MGMT_MSG_VERSION_NATIVE, bytes);
}

/* Frees the reply, and returns its text; or NULL and a fault, if it is an error. */
static char *result_of(uint8_t *reply, const char *xpath, struct faults *faults)
{
	const struct mgmt_msg_error *error = (const void *)reply;
	const struct mgmt_msg_tree_data *data = (const void *)reply;
	char *text = text_at(reply, sizeof(*error));
	Braid__NetconfFault *fault = NULL;

	if (error->code == MGMT_MSG_CODE_ERROR && error->error == -ENOENT)
		fault = fault_add(faults, NC_ERR_OP_NOT_SUPPORTED,
				  "No daemon offers this to mgmtd");
	else if (error->code == MGMT_MSG_CODE_ERROR)
		fault = fault_add(faults, NC_ERR_OP_FAILED, "%s", text);
	else if (data->code == MGMT_MSG_CODE_TREE_DATA && data->partial_error)
		fault = fault_add(faults, NC_ERR_OP_FAILED,
				  "A daemon did not give all of its state; mgmtd's log says why");
	if (fault) {
		fault->path = message_text(xpath);
		darr_free(text);
	}
	darr_free(reply);
	return text;
}

char *link_get_state(const char *xpath, struct faults *faults)
{
	struct mgmt_msg_get_data request = { .code = MGMT_MSG_CODE_GET_DATA,
					     .result_type = LYD_XML,
					     .flags = GET_DATA_FLAG_STATE,
					     .datastore = MGMT_MSG_DATASTORE_OPERATIONAL };

	return result_of(ask_front_end(&request, xpath, NULL), xpath, faults);
}

char *link_call(const char *xpath, const char *input, struct faults *faults)
{
	struct mgmt_msg_rpc request = { .code = MGMT_MSG_CODE_RPC, .request_type = LYD_XML };

	return result_of(ask_front_end(&request, xpath, input), xpath, faults);
}

Braid__NetconfReply *link_open(const char *path_space, const char *host)
{
	struct mgmt_msg_session_req request = { .code = MGMT_MSG_CODE_SESSION_REQ };
	struct sockaddr_un address = { AF_UNIX };
	struct faults faults = {};
	Braid__NetconfReply *hello;
	uint8_t *reply;

	if (snprintf(address.sun_path, sizeof(address.sun_path), "%s%s%s/%s", FRR_RUNSTATE_PATH,
		     path_space ? "/" : "", path_space ?: "",
		     DATASTORE_SOCKET) >= sizeof(address.sun_path))
		fatal("the name of the path space is too long");
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof(address))) {
		if (errno == EACCES)
			fatal("access denied: NETCONF is for the members of group " VTY_GROUP);
		fatal("mgmtd is not running, or not with braid's module: %s: %m", address.sun_path);
	}
	reply = ask_front_end(&request, "netconf", NULL);
	front_end_session = ((struct mgmt_msg_header *)reply)->refer_id;
	darr_free(reply);

	hello = link_ask(A_REQUEST(HELLO, .host = (char *)host), &faults);
	if (!hello)
		fatal("%s", faults.list[0]->message);
	return hello;
}

void link_close(void)
{
	close(fd);
	darr_free_free(notifications);
}

int link_fd(void)
{
	return fd;
}

void link_receive(void)
{
	if (receive())
		fatal("mgmtd answered what nobody asked");
}

char *link_next_notification(void)
{
	char *json = darr_len(notifications) ? notifications[0] : NULL;

	if (json)
		darr_remove(notifications, 0);
	return json;
}
