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

/*
 * error is NULL on success. It may be called before the transfer is returned, and must not cancel
 * the transfer.
 */
typedef void transfer_done(const char *error, enum probe_fault fault, void *arg);

/* Starts a transfer. A host name is resolved through the path. */
struct transfer *transfer_start(const struct probe_path *path, const char *url,
				enum transfer_kind kind, transfer_done *done, void *arg);

/* Returns whether a server has accepted the transfer's connection. */
bool transfer_has_connected(const struct transfer *transfer);

/* Returns the payload that has crossed the link in the transfer's direction, by TCP's own count. */
uint64_t transfer_bytes(const struct transfer *transfer);

/* Ends a transfer and frees it. A finished one needs this too. */
void transfer_cancel(struct transfer *transfer);

/* Frees what the transfers share. All of them must have been cancelled. */
void http_finish(void);

#endif
