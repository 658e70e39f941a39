// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Requests to the datastore. No session may take another's lock. Once all have left, no lock may
 * remain, and a confirmed commit must be due for rollback unless it has a persist token.
 */

#include "fuzz.h"

#include "netconf/logic/locks.h"

#define SESSIONS 3

static void serve(struct locks *locks, uint32_t session, const Braid__NetconfRequest *request,
		  usec_t now)
{
	struct locks before = *locks;
	struct faults faults = {};

	if (request->kind == REQUEST(LOCK))
		locks_take(locks, session, request->store, &faults);
	else if (request->kind == REQUEST(UNLOCK))
		locks_release(locks, session, request->store, &faults);
	else if (request->kind == REQUEST(LEAVE))
		locks_leave(locks, session);
	else if (request->kind == REQUEST(WRITE))
		locks->candidate_changed |= locks_may_write(locks, session, CANDIDATE, &faults);
	else if (request->kind == REQUEST(COMMIT) &&
		 locks_may_commit(locks, session, request, now, &faults))
		locks_committed(locks, session, request, now);
	else if (request->kind == REQUEST(CANCEL) &&
		 locks_may_cancel(locks, session, request->persist_id, &faults))
		locks_end_trial(locks);

	for (int store = 0; store < STORES; store++)
		if (before.holders[store] && before.holders[store] != session)
			assert(locks->holders[store] == before.holders[store]);
	faults_clear(&faults);
}

/* The input is requests, each after a byte with its session and its length. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	struct locks locks = {};

	for (size_t at = 0; at < size && bytes[at] % 32 < size - at; at += 1 + bytes[at] % 32) {
		Braid__NetconfRequest *request = request_unpack(bytes + at + 1, bytes[at] % 32);

		if (request)
			serve(&locks, 1 + bytes[at] / 32 % SESSIONS, request, at * SEC);
		message_free(request);
	}
	for (uint32_t session = 1; session <= SESSIONS; session++)
		locks_leave(&locks, session);
	assert(!locks.holders[RUNNING] && !locks.holders[CANDIDATE] && !locks.holders[STARTUP]);
	assert(!locks.trial.active || locks.trial.token || !locks_deadline(&locks));
	locks_end_trial(&locks);
	return 0;
}
