// SPDX-License-Identifier: GPL-2.0-or-later
/* Between probe.c and the files for each kind of probe. */
#ifndef BRAID_PROBE_PRIVATE_H
#define BRAID_PROBE_PRIVATE_H

#include "probe/probe.h"

#include "lib/typesafe.h"

DECLARE_MTYPE(PROBE);

PREDECL_HASH(echoes);

struct probe {
	struct probe_path path;
	enum probe_kind kind;
	usec_t sent;
	probe_done *done;
	void *arg;
	struct event *t_end;

	bool decided, answered;
	usec_t rtt;
	char error[96];

	struct echoes_item item;
	struct ipaddr address;
	uint64_t cookie;

	struct dns_query *query;
	struct transfer *transfer;
	struct event *t_connect;
	int fd;
};

/* These record the outcome. The callback follows from the event loop, outside any library. */
void probe_succeed(struct probe *probe);
void probe_fail(struct probe *probe, const char *format, ...) PRINTFRR(2, 3);

/* A non-blocking socket that can leave by the path only. Returns -1 and sets errno on failure. */
int probe_socket(const struct probe_path *path, int type, int protocol);
bool probe_bind(const struct probe_path *path, int fd);

void echo_start(struct probe *probe, const struct probe_target *target);
void echo_stop(struct probe *probe);
void echo_finish(void);

#endif
