// SPDX-License-Identifier: GPL-2.0-or-later
/* What every part of braid uses: time, address families, logging, the event loop. */
#ifndef BRAID_COMMON_BASE_H
#define BRAID_COMMON_BASE_H

#include <zebra.h>

#include "lib/darr.h"
#include "lib/debug.h"
#include "lib/frrevent.h"
#include "lib/hook.h"
#include "lib/ipaddr.h"
#include "lib/log.h"
#include "lib/memory.h"
#include "lib/prefix.h"
#include "lib/printfrr.h"
#include "lib/privs.h"

#include "common/errors.h"

DECLARE_MGROUP(BRAID);

/* A time on the monotonic clock, or a duration, in microseconds. */
typedef int64_t usec_t;

#define MSEC	    ((usec_t)1000)
#define SEC	    (1000 * MSEC)
#define MINUTE	    (60 * SEC)
#define HOUR	    (60 * MINUTE)
#define USEC_NEVER  INT64_MAX
#define NAME_SIZE   33
#define REASON_SIZE 256

/* An index for the many things that exist once per address family. */
enum family { IPV4, IPV6, FAMILIES };

#define each_family(f) for (enum family f = IPV4; (f) < FAMILIES; (f)++)

static inline int family_af(enum family family)
{
	return family == IPV4 ? AF_INET : AF_INET6;
}

static inline enum family af_family(int af)
{
	return af == AF_INET ? IPV4 : IPV6;
}

static inline const char *family_name(enum family family)
{
	return family == IPV4 ? "ipv4" : "ipv6";
}

static inline const char *family_title(enum family family)
{
	return family == IPV4 ? "IPv4" : "IPv6";
}

static inline size_t family_size(enum family family)
{
	return family == IPV4 ? IPV4_MAX_BYTELEN : IPV6_MAX_BYTELEN;
}

static inline bool address_is_set(const struct ipaddr *address)
{
	return address->ipa_type != IPADDR_NONE;
}

static inline enum family address_family(const struct ipaddr *address)
{
	return af_family(ipaddr_family(address));
}

static inline bool address_same(const struct ipaddr *a, const struct ipaddr *b)
{
	return !ipaddr_cmp(a, b);
}

struct ipaddr address_from_bytes(enum family family, const void *bytes);
struct prefix address_prefix(const struct ipaddr *address, unsigned int length);
bool prefix_holds(const struct prefix *prefix, const struct ipaddr *address);
bool address_is_link_local(const struct ipaddr *address);
socklen_t address_to_socket(const struct ipaddr *address, uint16_t port, int ifindex,
			    struct sockaddr_storage *out);
struct ipaddr address_from_socket(const struct sockaddr_storage *from);

/* Adds to a text in a dynamic array; FRR's own darr_in_strcat() has no formatting form. */
void text_add(char **text, const char *format, ...) PRINTFRR(2, 3);

usec_t clock_now(void);
uint64_t random_u64(void);

/* Arms a timer for a time on the monotonic clock, in place of any earlier setting. */
#define timer_at(when, handler, arg, slot)                                                         \
	do {                                                                                       \
		usec_t when_ = (when), wait_ = MAX(when_ - clock_now(), 0);                        \
		struct timeval tv_ = { wait_ / SEC, wait_ % SEC };                                 \
                                                                                                   \
		event_cancel(slot);                                                                \
		if (when_ != USEC_NEVER)                                                           \
			event_add_timer_tv(braid_loop, handler, arg, &tv_, slot);                  \
	} while (0)

extern struct event_loop *braid_loop;
extern struct zebra_privs_t braid_privs;

extern struct debug debug_forward, debug_gateway, debug_probe;
extern struct debug debug_backup, debug_latency, debug_disjoint, debug_shard;

#endif
