// SPDX-License-Identifier: GPL-2.0-or-later
/* TCP's own byte counts. Apart, because the kernel's header clashes with those that FRR includes.
 */
#ifndef BRAID_PROBE_TCP_COUNT_H
#define BRAID_PROBE_TCP_COUNT_H

#include <stdbool.h>
#include <stdint.h>

/* Bytes received, or bytes sent and acknowledged; 0 if fd is no TCP socket. */
uint64_t tcp_count(int fd, bool sent);

#endif
