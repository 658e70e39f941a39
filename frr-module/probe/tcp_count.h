// SPDX-License-Identifier: GPL-2.0-or-later
/* TCP's own figures. They have a file to themselves, since linux/tcp.h clashes with FRR's headers.
 */
#ifndef BRAID_PROBE_TCP_COUNT_H
#define BRAID_PROBE_TCP_COUNT_H

#include <stdbool.h>
#include <stdint.h>

/* Returns the bytes received, or bytes sent and acknowledged; 0 if fd is no TCP socket. */
uint64_t tcp_count(int fd, bool sent);

/* Returns the round trip of a fresh connection in microseconds, or 0 if its SYN was repeated. */
int64_t tcp_handshake_time(int fd);

#endif
