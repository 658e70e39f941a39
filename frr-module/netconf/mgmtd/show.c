// SPDX-License-Identifier: GPL-2.0-or-later
/* What the datastore tells of itself, to sessions and to vtysh. */

#include "netconf/mgmtd/datastore.h"

#include "modules/mgmtd/edit.h"

#include "frr-module/netconf/mgmtd/show_clippy.c"

#define NETCONF_STR "NETCONF sessions, their locks, and a commit that waits to be confirmed\n"

void describe_modules(Braid__NetconfReply *reply)
{
	const struct lys_module *module;
	uint32_t next = 0;

	while ((module = ly_ctx_get_module_iter(ly_native_ctx, &next))) {
		const struct lysp_feature *feature = NULL;
		Braid__NetconfModule *entry;
		uint32_t submodule = 0;

		if (!module->implemented)
			continue;
		entry = message_append(reply, modules,
				       message_new(&braid__netconf_module__descriptor));
		entry->name = message_text(module->name);
		entry->revision = message_text(module->revision ?: "");
		while ((feature = lysp_feature_next(feature, module->parsed, &submodule)))
			if (feature->flags & LYS_FENABLED)
				message_append(entry, features, message_text(feature->name));
	}
}

void describe_sessions(Braid__NetconfReply *reply)
{
	struct client **client;

	darr_foreach_p (datastore.clients, client) {
		Braid__NetconfSession *session = message_new(&braid__netconf_session__descriptor);

		session->id = (*client)->id;
		session->user = message_text((*client)->user);
		session->host = message_text((*client)->host);
		session->since = (*client)->since;
		message_append(reply, sessions, session);
	}
	for (Braid__NetconfStore store = 0; store < STORES; store++) {
		Braid__NetconfLock *lock;

		if (!datastore.locks.holders[store])
			continue;
		lock = message_append(reply, locks, message_new(&braid__netconf_lock__descriptor));
		lock->store = store;
		lock->holder = datastore.locks.holders[store];
		lock->since = datastore.locked_since[store];
	}
}

static int64_t seconds_left(void)
{
	return MAX(locks_deadline(&datastore.locks) - clock_now() + SEC - 1, 0) / SEC;
}

static struct json_object *describe(void)
{
	struct json_object *state = json_object_new_object(), *sessions = NULL, *entry;
	struct client **client;

	darr_foreach_p (datastore.clients, client) {
		struct json_object *locks;

		sessions = sessions ?: json_add_array(state, "sessions");
		entry = json_append_object(sessions);
		json_object_int_add(entry, "id", (*client)->id);
		json_object_string_add(entry, "user", (*client)->user);
		json_object_string_add(entry, "host", (*client)->host);
		json_add_time(entry, "since", (*client)->since);
		locks = json_add_array(entry, "locks");
		for (Braid__NetconfStore store = 0; store < STORES; store++)
			if (datastore.locks.holders[store] == (*client)->id)
				json_array_string_add(locks, store_name(store));
	}
	if (datastore.locks.candidate_changed)
		json_object_boolean_true_add(state, "candidateChanged");
	if (datastore.locks.trial.active) {
		entry = json_add_object(state, "unconfirmedCommit");
		json_object_int_add(entry, "secondsLeft", seconds_left());
		json_object_boolean_add(entry, "persistent", datastore.locks.trial.token);
	}
	return state;
}

static char *join(struct json_object *words)
{
	char *text = NULL;

	json_each (words, word)
		text_add(&text, "%s%s", text ? ", " : "", json_object_get_string(word));
	return text;
}

static void print(struct vty *vty, struct json_object *state)
{
	struct ttable *table = cli_table("Session|User|From|Since|Locks");

	json_each (json_object_object_get(state, "sessions"), session) {
		char *locks = join(json_object_object_get(session, "locks"));

		ttable_add_row(table, "%s|%s|%s|%s|%s", json_text(session, "id", ""),
			       json_text(session, "user", ""), json_text(session, "host", ""),
			       json_text(session, "since", ""), locks ?: "-");
		darr_free(locks);
	}
	cli_table_print(vty, table);
	if (!darr_len(datastore.clients))
		vty_out(vty, "There is no NETCONF session.\n");
	if (datastore.locks.candidate_changed)
		vty_out(vty, "The candidate has changes that are not committed.\n");
	if (datastore.locks.trial.active)
		vty_out(vty, "A commit is rolled back in %" PRId64 " s unless it is confirmed.\n",
			seconds_left());
}

DEFPY(show_braid_netconf, show_braid_netconf_cmd,
      "show braid netconf [json$json]",
      SHOW_STR BRAID_STR NETCONF_STR JSON_STR)
{
	struct json_object *state = describe();

	if (json)
		return vty_json(vty, state);
	print(vty, state);
	json_object_put(state);
	return CMD_SUCCESS;
}

DEFPY(clear_braid_netconf, clear_braid_netconf_cmd,
      "clear braid netconf",
      CLEAR_STR BRAID_STR NETCONF_STR)
{
	struct client **client;

	darr_foreach_p (datastore.clients, client)
		client_disconnect(*client);
	datastore.locks.candidate_changed = false;
	datastore.locks.trial.deadline = 0;
	datastore_wake();
	return CMD_SUCCESS;
}

static void install(void)
{
	install_element(VIEW_NODE, &show_braid_netconf_cmd);
	install_element(ENABLE_NODE, &clear_braid_netconf_cmd);
}

ON_HOOK(edit_install, install);
