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
	bool candidate_changed; /* otherwise it follows running */

	struct trial {
		bool active;
		uint32_t owner; /* 0 once a trial with a token has lost its session */
		char *token;	/* a dynamic string, if it persists */
		usec_t deadline;
	} trial;
};

bool locks_take(struct locks *locks, uint32_t session, Braid__NetconfStore store,
		struct faults *faults);

/* Giving up the candidate's lock discards its changes. */
bool locks_release(struct locks *locks, uint32_t session, Braid__NetconfStore store,
		   struct faults *faults);

/* Releases its locks, and makes its trial due unless that persists. */
void locks_leave(struct locks *locks, uint32_t session);

bool locks_may_write(const struct locks *locks, uint32_t session, Braid__NetconfStore store,
		     struct faults *faults);
bool locks_may_commit(const struct locks *locks, uint32_t session,
		      const Braid__NetconfRequest *commit, usec_t now, struct faults *faults);
bool locks_may_cancel(const struct locks *locks, uint32_t session, const char *token,
		      struct faults *faults);

/* Begins, extends or confirms a trial. */
void locks_committed(struct locks *locks, uint32_t session, const Braid__NetconfRequest *commit,
		     usec_t now);

/* When running must be rolled back. */
usec_t locks_deadline(const struct locks *locks);
void locks_end_trial(struct locks *locks);

#endif
