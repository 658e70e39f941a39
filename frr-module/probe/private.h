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

	bool decided, answered, delayed;
	usec_t rtt;
	int hops;
	enum probe_fault fault;
	char error[96];

	struct echoes_item item;
	struct ipaddr address;
	uint64_t cookie;

	struct host_name *host; /* of a named target */
	uint16_t port;
	struct dns_query *query;
	struct transfer *transfer;
	struct event *t_connect;
	int fd;
};

/* These record the outcome. The callback follows from the event loop, outside any library. */
void probe_succeed(struct probe *probe, usec_t arrived);
void probe_fail(struct probe *probe, enum probe_fault fault, const char *error);

/* Fails a probe with the errno of a call that should have sent it. */
void probe_fail_to_send(struct probe *probe, int error);

/* Returns whether an errno from opening a socket or sending means that this router is at fault. */
bool probe_error_is_local(int error);

/* Returns when the kernel received a message, from its SO_TIMESTAMPNS; without one, the present. */
usec_t probe_arrival(struct msghdr *message);

/* A non-blocking socket that can leave by the path only. Returns -1 and sets errno on failure. */
int probe_socket(const struct probe_path *path, int type, int protocol);

/* Holds a socket to the path. Returns false and sets errno on failure. */
bool probe_bind(const struct probe_path *path, int fd);

/* The parts of probe_start(), probe_cancel() and probe_finish() for echo probes. */
void echo_start(struct probe *probe, const struct probe_target *target);
void echo_stop(struct probe *probe);
void echo_finish(void);

/* Closes the socket of neighbor.c. */
void neighbor_finish(void);

#endif
