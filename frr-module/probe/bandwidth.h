// SPDX-License-Identifier: GPL-2.0-or-later
/* Measures one direction of a link by filling it with several HTTP transfers. */
#ifndef BRAID_PROBE_BANDWIDTH_H
#define BRAID_PROBE_BANDWIDTH_H

#include "probe/http.h"

struct bandwidth_request {
	struct probe_path path;
	const char *url;
	bool upload;
	uint64_t byte_limit; /* 0 for none */

	/* The bytes of other traffic on the link in this direction, from any starting point. */
	uint64_t (*other_bytes)(void *arg, bool upload);

	/* Comes from the event loop, and may cancel the test. error is NULL on success. */
	void (*done)(const char *error, double kbps, void *arg);
	void *arg;
};

/* Starts a test. The request is copied. */
struct bandwidth_test *bandwidth_start(const struct bandwidth_request *request);

/* Returns the payload that the test has moved so far. */
uint64_t bandwidth_bytes(const struct bandwidth_test *test);

/* Ends a test and frees it. A finished one needs this too. */
void bandwidth_cancel(struct bandwidth_test *test);

#endif
