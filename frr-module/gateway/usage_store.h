// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What is kept of each gateway across reboots, by name. An account outlives its gateway's
 * configuration, because frr-reload.py changes a line by deleting it first.
 */
#ifndef BRAID_GATEWAY_USAGE_STORE_H
#define BRAID_GATEWAY_USAGE_STORE_H

#include "gateway/logic/quota.h"
#include "gateway/logic/remote_usage.h"

#define USAGE_TESTS QUOTA_DIRECTIONS

struct account {
	char name[NAME_SIZE];
	bool open;
	struct usage usage[QUOTA_DIRECTIONS + 1];

	/* In a mesh: the name that this account's counts go by, and the other routers' counts. */
	uint64_t stream;
	struct remote_usage remote_usage[QUOTA_DIRECTIONS + 1];

	/* The kernel's counters as of the usage; epoch is 0 if there is no quota to count for. */
	uint64_t epoch, counter_sent, counter_received;
	uint64_t unsaved;

	double down_kbps, up_kbps;
	time_t measured_at;
	bool unsteady;
};

/* Loads the accounts from their file. */
void usage_store_init(void);

/* Writes what is unsaved, and frees the accounts. */
void usage_store_finish(void);

/* Returns the account of this name, which is new if there was none. The store owns it. */
struct account *usage_store_open(const char *name);

/* Says that no gateway uses the account. It is kept until its room is needed. */
void usage_store_close(struct account *account);

/* Writes all accounts, no later than this long from now. */
void usage_store_save_within(usec_t time);

/* Returns why the file was set aside or cannot be written, or NULL if all is well. */
const char *usage_store_problem(void);

#endif
