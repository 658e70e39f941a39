// SPDX-License-Identifier: GPL-2.0-or-later
/* HTTP and HTTPS transfers through one exit, with libcurl's multi interface. */
#ifndef BRAID_PROBE_HTTP_H
#define BRAID_PROBE_HTTP_H

#include "probe/probe.h"

enum transfer_kind {
	TRANSFER_CHECK,	   /* ends at the first byte of a 2xx answer; a redirect may be a portal */
	TRANSFER_DOWNLOAD, /* fetches the URL again and again */
	TRANSFER_UPLOAD,   /* posts random bytes, again and again */
};

/* error is NULL on success. It may come before the transfer is returned, and must not cancel it. */
typedef void transfer_done(const char *error, void *arg);

struct transfer *transfer_start(const struct probe_path *path, const char *url,
				enum transfer_kind kind, transfer_done *done, void *arg);

/* Payload that has crossed the link in the transfer's direction, by TCP's own count. */
uint64_t transfer_bytes(const struct transfer *transfer);

/* Needed for a finished transfer too. */
void transfer_cancel(struct transfer *transfer);

void http_finish(void);

#endif
