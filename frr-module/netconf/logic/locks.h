// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who may change which datastore: the locks of RFC 6241, and its confirmed commit, which is a
 * trial here. Sessions are numbers above 0. A function that returns false has added a fault.
 */
#ifndef BRAID_NETCONF_LOGIC_LOCKS_H
#define BRAID_NETCONF_LOGIC_LOCKS_H

#include "netconf/logic/fault.h"

struct locks {
	uint32_t holders[STORES];
	bool candidate_changed; /* Until it is edited, the candidate follows running. */

	struct trial {
		bool active;
		uint32_t owner; /* The session; 0 once a persistent trial has lost it. */
		char *token;	/* The persist-id as a dynamic string, or NULL. */
		usec_t deadline;
	} trial;
};

/* Locks the datastore, unless it is locked or has changes that are not settled. */
bool locks_take(struct locks *locks, uint32_t session, Braid__NetconfStore store,
		struct faults *faults);

/* Unlocks a datastore that this session has locked. Unlocking the candidate discards it. */
bool locks_release(struct locks *locks, uint32_t session, Braid__NetconfStore store,
		   struct faults *faults);

/* Releases an ended session's locks, and makes its trial due unless that persists. */
void locks_leave(struct locks *locks, uint32_t session);

/* Whether the locks and any trial let the session change this datastore. */
bool locks_may_write(const struct locks *locks, uint32_t session, Braid__NetconfStore store,
		     struct faults *faults);

/* Whether the session may make this commit, which may begin, extend or confirm a trial. */
bool locks_may_commit(const struct locks *locks, uint32_t session,
		      const Braid__NetconfRequest *commit, usec_t now, struct faults *faults);

/* Whether there is a trial that this session, or this persist-id, may cancel. */
bool locks_may_cancel(const struct locks *locks, uint32_t session, const char *token,
		      struct faults *faults);

/* Records a commit that has succeeded, which begins, extends or confirms a trial. */
void locks_committed(struct locks *locks, uint32_t session, const Braid__NetconfRequest *commit,
		     usec_t now);

/* Returns when running must be rolled back, or USEC_NEVER. */
usec_t locks_deadline(const struct locks *locks);

/* Forgets the trial, if there is one, and frees its token. */
void locks_end_trial(struct locks *locks);

#endif
