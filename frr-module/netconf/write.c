// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The operations that change a datastore. An edit reads the whole configuration, changes it, and
 * writes it back on condition that nobody else has written meanwhile.
 */

#include "netconf/server.h"

#include "common/model.h"
#include "netconf/logic/edit.h"
#include "netconf/logic/tree.h"

#define ATTEMPTS_MAX 20

struct change {
	Braid__NetconfStore store;
	char *whole; /* The new content as XML, or NULL to apply the request's <config>. */
	enum operation by_default;
	bool continue_on_error, test_only;
};

/* The new content as a dynamic string, or NULL if nothing is to be written. */
static char *edited(struct call *call, const struct change *change, const char *old)
{
	struct edit edit = { server.context, NULL, change->continue_on_error, &call->faults };
	char *xml = NULL;

	if (change->whole)
		return darr_strdup(change->whole);
	if (!tree_parse(server.context, old, &edit.tree, &call->faults))
		return NULL;
	edit_apply(&edit, call->content, change->by_default);
	if (change->continue_on_error || !faults_any(&call->faults))
		xml = xml_print(edit.tree);
	lyd_free_all(edit.tree);
	return xml;
}

/* Returns false if someone else changed the datastore meanwhile, so that it must be tried again. */
static bool attempt(struct call *call, const struct change *change)
{
	Braid__NetconfReply *old = link_ask(A_REQUEST(READ, .store = change->store), &call->faults);
	char *xml = old ? edited(call, change, old->config) : NULL;
	Braid__NetconfReply *reply = NULL;
	bool settled;

	if (xml && change->test_only)
		link_tell(A_REQUEST(CHECK, .config = xml), &call->faults);
	else if (xml)
		reply = link_ask(A_REQUEST(WRITE, .store = change->store, .config = xml,
					   .serial = old->serial),
				 &call->faults);
	settled = !reply || !reply->stale;
	message_free(reply);
	message_free(old);
	darr_free(xml);
	return settled;
}

static void make_change(struct call *call, const struct change *change)
{
	for (int i = 0; i < ATTEMPTS_MAX; i++) {
		if (attempt(call, change))
			return;
		faults_clear(&call->faults);
	}
	fault_add(&call->faults, NC_ERR_IN_USE, "Others keep changing %s: lock it first",
		  store_name(change->store));
}

void op_edit_config(struct call *call)
{
	const struct lyd_node *input = call->input;
	struct change change = {
		.store = store_of(call, "target"),
		.by_default = edit_operation(model_text(input, "default-operation")),
		.continue_on_error =
			!strcmp(model_text(input, "error-option"), "continue-on-error"),
		.test_only = !strcmp(model_text(input, "test-option"), "test-only"),
	};

	make_change(call, &change);
}

/* Takes the content from <source>, whether that is a datastore or a <config>. */
static void change_to_source(struct call *call, struct change change)
{
	Braid__NetconfReply *source = NULL;

	change.by_default = OP_REPLACE;
	if (!call->content) {
		source =
			link_ask(A_REQUEST(READ, .store = store_of(call, "source")), &call->faults);
		if (!source)
			return;
		change.whole = source->config;
	}
	make_change(call, &change);
	message_free(source);
}

/* FRR can save only what runs, so the candidate is saved once it has been committed. */
static void save_candidate(struct call *call)
{
	Braid__NetconfReply *candidate =
		link_ask(A_REQUEST(READ, .store = CANDIDATE), &call->faults);
	Braid__NetconfReply *running = link_ask(A_REQUEST(READ, .store = RUNNING), &call->faults);

	if (candidate && running && !strcmp(candidate->config, running->config))
		save_running(&call->faults);
	else if (candidate && running)
		fault_add(
			&call->faults, NC_ERR_OP_FAILED,
			"The candidate differs from running, and FRR can save only what runs: commit first");
	message_free(candidate);
	message_free(running);
}

void op_copy_config(struct call *call)
{
	Braid__NetconfStore source = store_of(call, "source"), target = store_of(call, "target");
	bool from_running = !call->content && source == RUNNING;

	if (!call->content && source == target)
		fault_add(&call->faults, NC_ERR_INVALID_VALUE, "Source and target are the same");
	else if (from_running && target == STARTUP)
		save_running(&call->faults);
	else if (!call->content && target == STARTUP)
		save_candidate(call);
	else if (from_running)
		op_discard_changes(call);
	else
		change_to_source(call, (struct change){ .store = target });
}

void op_validate(struct call *call)
{
	change_to_source(call, (struct change){ .store = RUNNING, .test_only = true });
}

void op_delete_config(struct call *call)
{
	link_tell(A_REQUEST(ERASE), &call->faults);
}

static char *text_of(const struct call *call, const char *name)
{
	return (char *)model_text(call->input, name);
}

/* The datastore would take an empty token for no token, so one is refused. */
static bool check_token(struct call *call, const char *name)
{
	return !text_of(call, name) || *text_of(call, name) ||
	       refuse(&call->faults, NC_ERR_INVALID_VALUE, "<%s> is empty", name);
}

void op_commit(struct call *call)
{
	const struct lyd_node *timeout = model_child(call->input, "confirm-timeout");
	bool confirmed = model_child(call->input, "confirmed");

	/* A client that gives these expects a rollback, which a plain commit would not have. */
	if (!confirmed && (text_of(call, "persist") || !(timeout->flags & LYD_DEFAULT)))
		fault_add(&call->faults, NC_ERR_MISSING_ELEM,
			  "<persist> and <confirm-timeout> need <confirmed>")
			->element = message_text("confirmed");
	else if (check_token(call, "persist") && check_token(call, "persist-id"))
		link_tell(A_REQUEST(COMMIT, .timeout = confirmed ? model_number(timeout, NULL) : 0,
				    .persist = text_of(call, "persist"),
				    .persist_id = text_of(call, "persist-id")),
			  &call->faults);
}

void op_cancel_commit(struct call *call)
{
	if (check_token(call, "persist-id"))
		link_tell(A_REQUEST(CANCEL, .persist_id = text_of(call, "persist-id")),
			  &call->faults);
}

void op_discard_changes(struct call *call)
{
	link_tell(A_REQUEST(DISCARD), &call->faults);
}

void op_lock(struct call *call)
{
	link_tell(A_REQUEST(LOCK, .store = store_of(call, "target")), &call->faults);
}

void op_unlock(struct call *call)
{
	link_tell(A_REQUEST(UNLOCK, .store = store_of(call, "target")), &call->faults);
}

void op_kill_session(struct call *call)
{
	link_tell(A_REQUEST(KILL, .session = model_number(call->input, "session-id")),
		  &call->faults);
}
