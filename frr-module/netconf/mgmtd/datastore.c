// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/mgmtd/datastore.h"

#include "lib/northbound.h"

#include "netconf/logic/xml.h"

/* vtysh has mgmtd's locks for a moment with each command, so a request waits this long. */
#define PATIENCE      (3 * SEC)
#define SEIZE_AGAIN   (20 * MSEC)
#define ROLLBACK_WAIT SEC
#define ROLLBACK_MAX  10

struct datastore datastore;

/* A configuration as XML in a dynamic string, and a number that changes whenever it does. */
struct version {
	char *xml;
	uint64_t serial;
};

static struct version running, candidate;
static uint64_t last_serial;
static char *candidate_base; /* What running was when the candidate was first edited. */
static char *before_trial;   /* What a rollback restores. */

static bool busy;
static struct client *served;
static struct event *t_advance;

static struct {
	struct faults faults;
	int failures;
	usec_t not_before;
} rollback;

static void set_text(char **slot, const char *text)
{
	darr_free(*slot);
	*slot = text ? darr_strdup(text) : NULL;
}

static const struct version *current(Braid__NetconfStore store)
{
	char *xml;

	if (store == CANDIDATE && datastore.locks.candidate_changed)
		return &candidate;
	xml = xml_print(running_config->dnode);
	if (!running.xml || strcmp(running.xml, xml) != 0)
		running.serial = ++last_serial;
	darr_free(running.xml);
	running.xml = xml;
	return &running;
}

static void read_store(struct client *client, Braid__NetconfReply *reply)
{
	if (client->request->store == STARTUP) {
		char *xml = startup_read(&client->faults);

		reply->config = message_text(xml ?: "");
		darr_free(xml);
	} else {
		const struct version *version = current(client->request->store);

		reply->config = message_text(version->xml);
		reply->serial = version->serial;
	}
}

static void end_trial(const char *how)
{
	zlog_notice("NETCONF: the commit that waited is %s", how);
	locks_end_trial(&datastore.locks);
	rollback.failures = 0;
	rollback.not_before = 0;
}

static void note_success(struct client *client)
{
	const Braid__NetconfRequest *request = client->request;

	if (request->kind == REQUEST(CANCEL))
		end_trial("cancelled");
	if (request->kind == REQUEST(COMMIT) && datastore.locks.trial.active && !request->timeout)
		end_trial("confirmed");
	if (request->kind == REQUEST(COMMIT))
		locks_committed(&datastore.locks, client->id, request, clock_now());
	if (request->kind != REQUEST(CHECK))
		zlog_info("NETCONF: session %u of %s committed%s", client->id, client->user,
			  request->timeout ? ", and must confirm" : "");
}

static void on_commit_done(void)
{
	if (!faults_any(&served->faults))
		note_success(served);
	else if (served->request->kind == REQUEST(CANCEL))
		served->faults.list[0]->tag = NC_ERR_ROLLBACK_FAILED;
	client_answer(served, NULL);
	busy = false;
	datastore_wake();
}

static void start(struct client *client, const char *xml, enum commit_kind kind)
{
	busy = true;
	served = client;
	commit_start(xml, kind, &client->faults, on_commit_done);
}

static void write_store(struct client *client, Braid__NetconfReply *reply)
{
	const Braid__NetconfRequest *request = client->request;

	if (!locks_may_write(&datastore.locks, client->id, request->store, &client->faults))
		return;
	if (request->store == STARTUP) {
		fault_add(
			&client->faults, NC_ERR_OP_NOT_SUPPORTED,
			"FRR can save only what runs: commit this, and then copy running to startup");
	} else if (request->serial != current(request->store)->serial) {
		reply->stale = true;
	} else if (request->store == RUNNING) {
		start(client, request->config, COMMIT_APPLY);
	} else {
		if (!datastore.locks.candidate_changed)
			set_text(&candidate_base, running.xml);
		datastore.locks.candidate_changed = true;
		set_text(&candidate.xml, request->config);
		candidate.serial = ++last_serial;
	}
}

static void commit(struct client *client)
{
	const char *now_running = current(RUNNING)->xml;

	if (!locks_may_commit(&datastore.locks, client->id, client->request, clock_now(),
			      &client->faults))
		return;
	if (datastore.locks.candidate_changed && strcmp(candidate_base, now_running) != 0) {
		fault_add(
			&client->faults, NC_ERR_IN_USE,
			"Running has changed since the candidate was edited, and the commit would undo that: discard the changes and edit again");
		return;
	}
	if (!datastore.locks.trial.active)
		set_text(&before_trial, client->request->timeout ? now_running : NULL);
	if (datastore.locks.candidate_changed)
		start(client, candidate.xml, COMMIT_APPLY);
	else
		note_success(client);
}

static void kill_session(struct client *client)
{
	struct client **other;

	darr_foreach_p (datastore.clients, other)
		if ((*other)->id == client->request->session && *other != client) {
			zlog_notice("NETCONF: session %u of %s kills session %u", client->id,
				    client->user, (*other)->id);
			client_disconnect(*other);
			return;
		}
	fault_add(&client->faults, NC_ERR_INVALID_VALUE, "There is no other session %u",
		  client->request->session);
}

static void serve(struct client *client)
{
	Braid__NetconfReply *reply = message_new(&braid__netconf_reply__descriptor);
	const Braid__NetconfRequest *request = client->request;
	struct faults *faults = &client->faults;
	struct locks *locks = &datastore.locks;
	bool started, was_busy = busy;

	switch (request->kind) {
	case REQUEST(HELLO):
		if (request->version != DATASTORE_VERSION)
			fault_add(faults, NC_ERR_OP_FAILED,
				  "mgmtd has another release: restart FRR");
		strlcpy(client->host, request->host, sizeof(client->host));
		reply->session = client->id;
		describe_modules(reply);
		break;
	case REQUEST(STATUS):
		describe_sessions(reply);
		break;
	case REQUEST(READ):
		read_store(client, reply);
		break;
	case REQUEST(WRITE):
		write_store(client, reply);
		break;
	case REQUEST(CHECK):
		start(client, request->config, COMMIT_CHECK);
		break;
	case REQUEST(COMMIT):
		commit(client);
		break;
	case REQUEST(CANCEL):
		if (locks_may_cancel(locks, client->id, request->persist_id, faults))
			start(client, before_trial, COMMIT_ROLL_BACK);
		break;
	case REQUEST(DISCARD):
		if (locks_may_write(locks, client->id, CANDIDATE, faults))
			locks->candidate_changed = false;
		break;
	case REQUEST(LOCK):
		if (locks_take(locks, client->id, request->store, faults))
			datastore.locked_since[request->store] = time(NULL);
		break;
	case REQUEST(UNLOCK):
		locks_release(locks, client->id, request->store, faults);
		break;
	case REQUEST(MAY_SAVE):
	case REQUEST(ERASE):
		if (locks_may_write(locks, client->id, STARTUP, faults) &&
		    request->kind == REQUEST(ERASE))
			startup_erase(faults);
		break;
	case REQUEST(KILL):
		kill_session(client);
		break;
	case REQUEST(LEAVE):
		locks_leave(locks, client->id);
		break;
	default:
		fault_add(faults, NC_ERR_OP_NOT_SUPPORTED, "mgmtd does not know this request");
	}
	started = busy && !was_busy;
	if (started)
		message_free(reply);
	else
		client_answer(client, reply);
}

static bool needs_mgmtd(const Braid__NetconfRequest *request)
{
	return request->kind == REQUEST(CHECK) || request->kind == REQUEST(CANCEL) ||
	       (request->kind == REQUEST(WRITE) && request->store == RUNNING) ||
	       (request->kind == REQUEST(LOCK) && request->store != STARTUP) ||
	       (request->kind == REQUEST(COMMIT) && datastore.locks.candidate_changed);
}

/* Serves the oldest request. Returns when to come back. */
static usec_t serve_next(usec_t now)
{
	struct client **each, *client = NULL;

	darr_foreach_p (datastore.clients, each)
		if ((*each)->request && (!client || (*each)->asked < client->asked))
			client = *each;
	if (!client)
		return USEC_NEVER;
	if (!needs_mgmtd(client->request) || commit_seize()) {
		serve(client);
		return now;
	}
	if (now < client->asked + PATIENCE)
		return now + SEIZE_AGAIN;
	fault_add(&client->faults,
		  client->request->kind == REQUEST(LOCK) ? NC_ERR_LOCK_DENIED : NC_ERR_IN_USE,
		  "vtysh or another client of mgmtd has locked the configuration");
	client_answer(client, NULL);
	return now;
}

static void on_rollback_done(void)
{
	if (!faults_any(&rollback.faults)) {
		end_trial("rolled back");
	} else {
		zlog_err("NETCONF: cannot roll back: %s", rollback.faults.list[0]->message);
		rollback.not_before = clock_now() + ROLLBACK_WAIT;
		if (++rollback.failures == ROLLBACK_MAX)
			end_trial("left in force");
	}
	faults_clear(&rollback.faults);
	busy = false;
	datastore_wake();
}

static usec_t roll_back_if_due(usec_t now)
{
	usec_t due = MAX(locks_deadline(&datastore.locks), rollback.not_before);

	if (due > now || !commit_seize())
		return MAX(due, now + SEIZE_AGAIN);
	busy = true;
	commit_start(before_trial, COMMIT_ROLL_BACK, &rollback.faults, on_rollback_done);
	return USEC_NEVER;
}

static void forget_the_gone(void)
{
	for (int i = darr_lasti(datastore.clients); i >= 0; i--) {
		struct client *client = datastore.clients[i];

		if (client->connection)
			continue;
		locks_leave(&datastore.locks, client->id);
		darr_remove(datastore.clients, i);
		client_free(client);
	}
}

static void advance(struct event *event)
{
	usec_t now = clock_now(), next;

	if (busy)
		return;
	forget_the_gone();
	next = roll_back_if_due(now);
	if (!busy) {
		usec_t again = serve_next(now);

		next = MIN(next, again);
	}
	if (busy)
		return;
	commit_release(datastore.locks.holders[RUNNING] || datastore.locks.holders[CANDIDATE]);
	timer_at(next, advance, NULL, &t_advance);
}

void datastore_wake(void)
{
	timer_at(0, advance, NULL, &t_advance);
}

void datastore_receive(struct client *client, Braid__NetconfRequest *request)
{
	client->request = request;
	client->asked = clock_now();
	/* Reading need not wait for a slow daemon. */
	if (request->kind <= REQUEST(READ) && busy)
		serve(client);
	else
		datastore_wake();
}

void datastore_finish(void)
{
	event_cancel(&t_advance);
	commit_finish();
	darr_free_func(datastore.clients, client_free);
	locks_end_trial(&datastore.locks);
	faults_clear(&rollback.faults);
	darr_free(running.xml);
	darr_free(candidate.xml);
	darr_free(candidate_base);
	darr_free(before_trial);
}
