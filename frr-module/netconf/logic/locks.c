// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/locks.h"

static bool is_free_for(const struct locks *locks, uint32_t session, Braid__NetconfStore store,
			struct faults *faults)
{
	uint32_t holder = locks->holders[store];

	return !holder || holder == session ||
	       refuse(faults, NC_ERR_IN_USE, "Session %u has locked %s", holder, store_name(store));
}

static bool is_others_trial(const struct locks *locks, uint32_t session)
{
	return locks->trial.active && locks->trial.owner != session;
}

static bool deny(struct faults *faults, uint32_t holder, const char *why)
{
	fault_add(faults, NC_ERR_LOCK_DENIED, "%s", why)->holder = holder;
	return false;
}

bool locks_take(struct locks *locks, uint32_t session, Braid__NetconfStore store,
		struct faults *faults)
{
	if (locks->holders[store])
		return deny(faults, locks->holders[store], "The datastore is locked already");
	if (store == CANDIDATE && locks->candidate_changed)
		return deny(faults, 0, "The candidate has changes: commit or discard them first");
	if (store == RUNNING && is_others_trial(locks, session))
		return deny(faults, locks->trial.owner, "A commit waits to be confirmed");
	locks->holders[store] = session;
	return true;
}

static void release(struct locks *locks, Braid__NetconfStore store)
{
	locks->holders[store] = 0;
	if (store == CANDIDATE)
		locks->candidate_changed = false;
}

bool locks_release(struct locks *locks, uint32_t session, Braid__NetconfStore store,
		   struct faults *faults)
{
	if (locks->holders[store] != session)
		return refuse(faults, NC_ERR_OP_FAILED, "This session has not locked %s",
			      store_name(store));
	release(locks, store);
	return true;
}

void locks_leave(struct locks *locks, uint32_t session)
{
	for (Braid__NetconfStore store = 0; store < STORES; store++)
		if (locks->holders[store] == session)
			release(locks, store);
	if (locks->trial.active && locks->trial.owner == session) {
		locks->trial.owner = 0;
		if (!locks->trial.token)
			locks->trial.deadline = 0;
	}
}

bool locks_may_write(const struct locks *locks, uint32_t session, Braid__NetconfStore store,
		     struct faults *faults)
{
	/* During a trial, a rollback would undo another session's edit, but not a saved file. */
	if ((store == RUNNING && is_others_trial(locks, session)) ||
	    (store == STARTUP && locks->trial.active))
		return refuse(faults, NC_ERR_IN_USE, "A commit waits to be confirmed");
	return is_free_for(locks, session, store, faults);
}

static bool may_settle(const struct trial *trial, uint32_t session, const char *token,
		       struct faults *faults)
{
	if (*token)
		return (trial->token && !strcmp(trial->token, token)) ||
		       refuse(faults, NC_ERR_INVALID_VALUE, "No commit waits with this persist-id");
	if (trial->token)
		return refuse(faults, NC_ERR_IN_USE,
			      "A commit waits to be confirmed with its persist-id");
	return !trial->active || trial->owner == session ||
	       refuse(faults, NC_ERR_IN_USE, "A commit waits to be confirmed by its own session");
}

bool locks_may_commit(const struct locks *locks, uint32_t session,
		      const Braid__NetconfRequest *commit, usec_t now, struct faults *faults)
{
	if (locks_deadline(locks) <= now)
		return refuse(faults, NC_ERR_IN_USE, "An unconfirmed commit is being rolled back");
	/* Whoever has locked startup may be saving, and must not save a trial. */
	return may_settle(&locks->trial, session, commit->persist_id, faults) &&
	       is_free_for(locks, session, RUNNING, faults) &&
	       is_free_for(locks, session, CANDIDATE, faults) &&
	       (!commit->timeout || is_free_for(locks, session, STARTUP, faults));
}

bool locks_may_cancel(const struct locks *locks, uint32_t session, const char *token,
		      struct faults *faults)
{
	if (!may_settle(&locks->trial, session, token, faults))
		return false;
	return locks->trial.active ||
	       refuse(faults, NC_ERR_OP_FAILED, "No commit waits to be confirmed");
}

void locks_committed(struct locks *locks, uint32_t session, const Braid__NetconfRequest *commit,
		     usec_t now)
{
	locks->candidate_changed = false;
	if (!commit->timeout) {
		locks_end_trial(locks);
		return;
	}
	locks->trial.active = true;
	locks->trial.owner = session;
	locks->trial.deadline = now + commit->timeout * SEC;
	if (*commit->persist) {
		darr_free(locks->trial.token);
		locks->trial.token = darr_strdup(commit->persist);
	}
}

usec_t locks_deadline(const struct locks *locks)
{
	return locks->trial.active ? locks->trial.deadline : USEC_NEVER;
}

void locks_end_trial(struct locks *locks)
{
	darr_free(locks->trial.token);
	locks->trial = (struct trial){};
}
