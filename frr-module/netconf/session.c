// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libnetconf2 reads from a file in memory, where it finds one checked message at a time, without
 * the <filter> or <config>. It writes straight to the client, except for its hello: in a process
 * of its own it would give every session the number 1.
 */

#include "netconf/server.h"

#include <sys/mman.h>

#include <libnetconf2/log.h>

#include "netconf/logic/framing.h"

static struct nc_session *session;
static struct nc_pollsession *poller;
static struct framing framing;
static int inbox, outbox;
static struct call *current;

static const struct {
	const char *name;
	void (*run)(struct call *call);
} operations[] = {
	{ "get", op_get },
	{ "get-config", op_get_config },
	{ "edit-config", op_edit_config },
	{ "copy-config", op_copy_config },
	{ "delete-config", op_delete_config },
	{ "validate", op_validate },
	{ "commit", op_commit },
	{ "cancel-commit", op_cancel_commit },
	{ "discard-changes", op_discard_changes },
	{ "lock", op_lock },
	{ "unlock", op_unlock },
	{ "kill-session", op_kill_session },
	{ "create-subscription", op_create_subscription },
};

/* Writes the tree as one framed message, and frees it. */
static void write_message(int fd, struct lyd_node *tree)
{
	char *text = xml_print(tree), *framed = framing_wrap(framing.chunked, text);

	if (dprintf(fd, "%s", framed) < 0)
		fatal("cannot send: %m");
	darr_free(framed);
	darr_free(text);
	lyd_free_all(tree);
}

static void fill_inbox(struct lyd_node *tree)
{
	if (ftruncate(inbox, 0) || lseek(inbox, 0, SEEK_SET))
		fatal("cannot store a message: %m");
	write_message(inbox, tree);
	lseek(inbox, 0, SEEK_SET);
}

static struct lyd_node *add_element(struct lyd_node *parent, const char *name, const char *text)
{
	struct lyd_node *element;

	if (lyd_new_opaq2(parent, parent ? NULL : server.context, name, text, NULL, NC_NS_BASE,
			  &element))
		memory_oom(0, "XML");
	return element;
}

static bool is_element(const struct lyd_node *element, const char *name)
{
	return !strcmp(LYD_NAME(element), name) && !strcmp(xml_namespace(element), NC_NS_BASE);
}

static struct nc_server_reply *reply_to(struct call *call)
{
	struct nc_server_reply *reply = NULL;
	Braid__NetconfFault **fault;

	darr_foreach_p (call->faults.list, fault)
		if (reply)
			nc_server_reply_add_err(reply, rpc_error(*fault));
		else
			reply = nc_server_reply_err(rpc_error(*fault));
	if (!reply && lyd_child(call->output))
		return nc_server_reply_data(call->output, call->defaults, NC_PARAMTYPE_FREE);
	lyd_free_all(call->output);
	return reply ?: nc_server_reply_ok();
}

static struct nc_server_reply *on_rpc(struct lyd_node *rpc, struct nc_session *from)
{
	if (!library_owns(rpc->schema->module)) {
		op_forward(current);
	} else if (!strcmp(LYD_NAME(rpc), "get-schema")) {
		if (!library_get_schema(current))
			return nc_clb_default_get_schema(rpc, session);
	} else if (!strcmp(LYD_NAME(rpc), "close-session")) {
		/* The locks are free by the time that the client has its answer. */
		link_tell(A_REQUEST(LEAVE), &current->faults);
		return nc_clb_default_close_session(rpc, session);
	} else {
		for (size_t i = 0; i < array_size(operations); i++)
			if (!strcmp(LYD_NAME(rpc), operations[i].name))
				operations[i].run(current);
	}
	return reply_to(current);
}

/* Answers a message that is kept from libnetconf2. The reply has the request's attributes. */
static void send_refusal(const struct faults *faults)
{
	struct lyd_node *request = xml_parse_root(framing.text, darr_len(framing.text));
	struct lyd_node *reply = add_element(NULL, "rpc-reply", NULL);
	const struct lyd_attr *attribute;
	Braid__NetconfFault **fault;

	LY_LIST_FOR (request ? xml_attributes(request) : NULL, attribute) {
		const struct ly_opaq_name *name = &attribute->name;
		char *full = darr_sprintf("%s%s%s", name->prefix ?: "", name->prefix ? ":" : "",
					  name->name);

		lyd_new_attr2(reply, name->module_ns, full, attribute->value, NULL);
		darr_free(full);
	}
	darr_foreach_p (faults->list, fault) {
		/* NETCONF 1.0 does not have this tag. */
		if (!framing.chunked && (*fault)->tag == NC_ERR_MALFORMED_MSG)
			(*fault)->tag = NC_ERR_OP_FAILED;
		lyd_insert_child(reply, rpc_error(*fault));
	}
	write_message(STDOUT_FILENO, reply);
	lyd_free_all(request);
}

static bool check_envelope(const struct lyd_node *envelope, struct faults *faults)
{
	const struct lyd_node *operation = lyd_child(envelope);
	const struct lys_module *module;

	if (!is_element(envelope, "rpc") || !operation || operation->next)
		return refuse(faults, NC_ERR_MALFORMED_MSG,
			      "A request is an <rpc> of %s with one operation", NC_NS_BASE);
	if (!xml_attribute(envelope, "message-id")) {
		Braid__NetconfFault *fault =
			fault_add(faults, NC_ERR_MISSING_ATTR, "An <rpc> needs a message-id");

		fault->element = message_text("rpc");
		fault->detail = message_text("message-id");
		return false;
	}
	module = ly_ctx_get_module_implemented_ns(server.context, xml_namespace(operation));
	if (!module || !lys_find_child(NULL, module, LYD_NAME(operation), 0, LYS_RPC, 0))
		return refuse(faults, NC_ERR_OP_NOT_SUPPORTED, "There is no operation <%s> in %s",
			      LYD_NAME(operation), xml_namespace(operation));
	return true;
}

/* Unlinks and returns the <filter> or <config>. The model demands a <config>, so an empty one
 * stays. */
static struct lyd_node *take_content(struct lyd_node *operation)
{
	const char *name = LYD_NAME(operation);
	bool filtered = is_element(operation, "get") || is_element(operation, "get-config") ||
			!strcmp(xml_namespace(operation), NC_NS_NOTIF);
	struct lyd_node *holder = operation, *content;

	if (!filtered && strcmp(xml_namespace(operation), NC_NS_BASE) != 0)
		return NULL;
	if (!filtered && strcmp(name, "edit-config") != 0)
		holder = xml_child(operation, "source");
	content = xml_child(holder, filtered ? "filter" : "config");
	if (!content)
		return NULL;
	lyd_unlink_tree(content);
	if (!filtered)
		add_element(holder, "config", NULL);
	return content;
}

/* Validates the operation here, since libnetconf2 would not say what is wrong with it, or where. */
static bool read_input(const struct lyd_node *operation, struct call *call)
{
	char *text = xml_print(operation);
	struct ly_in *in = NULL;
	bool good = !ly_in_new_memory(text, &in) &&
		    !lyd_parse_op(server.context, NULL, in, LYD_XML, LYD_TYPE_RPC_YANG, NULL,
				  &call->input) &&
		    !lyd_validate_op(call->input, NULL, LYD_TYPE_RPC_YANG, NULL);

	if (!good)
		faults_from_libyang(&call->faults, server.context);
	ly_in_free(in, false);
	darr_free(text);
	return good;
}

static bool serve_request(void)
{
	struct call call = { .defaults = NC_WD_EXPLICIT };
	struct lyd_node *envelope = xml_parse(framing.text, darr_len(framing.text), &call.faults);
	bool sound = envelope && check_envelope(envelope, &call.faults);
	int outcome = 0;

	ly_err_clean(server.context, NULL);
	if (sound)
		call.content = take_content(lyd_child(envelope));
	if (sound && read_input(lyd_child(envelope), &call)) {
		fill_inbox(envelope);
		current = &call;
		outcome = nc_ps_poll(poller, 0, NULL);
		current = NULL;
	} else {
		send_refusal(&call.faults);
		lyd_free_all(envelope);
	}
	lyd_free_all(call.input);
	lyd_free_all(call.content);
	faults_clear(&call.faults);
	return !(outcome & (NC_PSPOLL_SESSION_TERM | NC_PSPOLL_ERROR));
}

static void accept_hello(void)
{
	static const char *const taken_over[] = { "/ietf-netconf:close-session",
						  "/ietf-netconf-monitoring:get-schema" };
	struct faults faults = {};
	struct lyd_node *hello = xml_parse(framing.text, darr_len(framing.text), &faults);

	if (!hello)
		fatal("bad hello: %s", faults.list[0]->message);
	if (!is_element(hello, "hello"))
		fatal("the first message must be a <hello> of " NC_NS_BASE);
	fill_inbox(hello);
	if (nc_accept_inout(inbox, outbox, "", server.context, &session) != NC_MSG_HELLO)
		fatal("bad hello: it needs base:1.0 or base:1.1 as a capability, and no session-id");
	if (dup2(STDOUT_FILENO, outbox) < 0 || !(poller = nc_ps_new()) ||
	    nc_ps_add_session(poller, session))
		fatal("cannot start the session");
	for (size_t i = 0; i < array_size(taken_over); i++)
		((struct lysc_node *)lys_find_path(server.context, NULL, taken_over[i], false))
			->priv = on_rpc;
	framing.chunked = nc_session_get_version(session);
}

bool session_receive(const char *bytes, size_t size)
{
	while (size) {
		enum framing_event event = framing_feed(&framing, &bytes, &size);
		struct faults faults = {};

		if (event == FRAMING_BROKEN)
			fatal("the chunks are not framed as RFC 6242 says");
		if (event == FRAMING_TOO_BIG && !session)
			fatal("bad hello: it has more than %d bytes", MESSAGE_SIZE_MAX);
		if (event == FRAMING_TOO_BIG) {
			fault_add(&faults, NC_ERR_TOO_BIG, "The message has more than %d bytes",
				  MESSAGE_SIZE_MAX);
			send_refusal(&faults);
			faults_clear(&faults);
		} else if (event == FRAMING_MESSAGE && !session) {
			accept_hello();
		} else if (event == FRAMING_MESSAGE && !serve_request()) {
			return false;
		}
	}
	return true;
}

void session_notify(struct lyd_node *notification)
{
	struct nc_server_notif *message;
	char *now = NULL;

	if (!nc_session_get_notif_status(session))
		nc_session_inc_notif_status(session);
	ly_time_time2str(time(NULL), NULL, &now);
	message = nc_server_notif_new(notification, now, NC_PARAMTYPE_CONST);
	if (!message || nc_server_notif_send(session, message, -1) != NC_MSG_NOTIF)
		fatal("cannot send a notification");
	nc_server_notif_free(message);
	free(now);
}

/* libnetconf2's log is dropped: the client gets the errors that concern it as rpc-errors. */
static void on_log(const struct nc_session *about, NC_VERB_LEVEL level, const char *text)
{
}

void session_open(void)
{
	struct lyd_node *hello = add_element(NULL, "hello", NULL);
	struct lyd_node *list = add_element(hello, "capabilities", NULL);
	char **capabilities, id[16];

	inbox = memfd_create("inbox", MFD_CLOEXEC);
	outbox = memfd_create("outbox", MFD_CLOEXEC);
	if (inbox < 0 || outbox < 0 || nc_server_init())
		fatal("cannot start libnetconf2");
	nc_set_print_clb_session(on_log);
	nc_set_global_rpc_clb(on_rpc);
	/* libnetconf2's own function for this cannot offer trim without report-all-tagged. */
	nc_server_set_capability("urn:ietf:params:netconf:capability:with-defaults:1.0"
				 "?basic-mode=explicit&also-supported=report-all,trim");
	nc_server_set_capability("urn:ietf:params:netconf:capability:notification:1.0");
	nc_server_set_capability("urn:ietf:params:netconf:capability:interleave:1.0");

	capabilities = library_capabilities();
	for (char **capability = capabilities; *capability; capability++)
		add_element(list, "capability", *capability);
	library_free_capabilities(capabilities);
	snprintf(id, sizeof(id), "%u", server.id);
	add_element(hello, "session-id", id);
	write_message(STDOUT_FILENO, hello);
}

void session_close(void)
{
	nc_ps_free(poller);
	nc_session_free(session, NULL);
	nc_server_destroy();
	framing_finish(&framing);
}
