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

/* These two convert between a family and the socket interface's AF_INET or AF_INET6. */
static inline int family_af(enum family family)
{
	return family == IPV4 ? AF_INET : AF_INET6;
}

static inline enum family af_family(int af)
{
	return af == AF_INET ? IPV4 : IPV6;
}

/* The name in JSON, YANG and nftables: "ipv4" or "ipv6". */
static inline const char *family_name(enum family family)
{
	return family == IPV4 ? "ipv4" : "ipv6";
}

/* The name in text for people: "IPv4" or "IPv6". */
static inline const char *family_title(enum family family)
{
	return family == IPV4 ? "IPv4" : "IPv6";
}

/* The length of an address, in bytes. */
static inline size_t family_size(enum family family)
{
	return family == IPV4 ? IPV4_MAX_BYTELEN : IPV6_MAX_BYTELEN;
}

/* A zeroed struct ipaddr stands for no address. */
static inline bool address_is_set(const struct ipaddr *address)
{
	return address->ipa_type != IPADDR_NONE;
}

/* The address must be set. */
static inline enum family address_family(const struct ipaddr *address)
{
	return af_family(ipaddr_family(address));
}

static inline bool address_same(const struct ipaddr *a, const struct ipaddr *b)
{
	return !ipaddr_cmp(a, b);
}

/* Reads family_size(family) bytes, in network order. */
struct ipaddr address_from_bytes(enum family family, const void *bytes);

/* The prefix of this length that holds the address, with the host bits cleared. */
struct prefix address_prefix(const struct ipaddr *address, unsigned int length);

/* False also if the families differ, or if the prefix or the address is not set. */
bool prefix_holds(const struct prefix *prefix, const struct ipaddr *address);

/* Whether the address is in fe80::/10. No IPv4 address counts as link-local. */
bool address_is_link_local(const struct ipaddr *address);

/* Fills out, and returns its length. ifindex is used only as a link-local address's scope. */
socklen_t address_to_socket(const struct ipaddr *address, uint16_t port, int ifindex,
			    struct sockaddr_storage *out);

/* The address of an AF_INET or AF_INET6 socket address, without its port and scope. */
struct ipaddr address_from_socket(const struct sockaddr_storage *from);

/*
 * Appends to a string in a dynamic array, which may be NULL at first. The format is printfrr's;
 * FRR's own darr_in_strcat() takes none. Free the string with darr_free().
 */
void text_add(char **text, const char *format, ...) PRINTFRR(2, 3);

/* The time on the monotonic clock. Logic takes the time as an argument instead. */
usec_t clock_now(void);

/* A random number that is fit for cryptographic use. */
uint64_t random_u64(void);

/*
 * Arms a timer for a time on the monotonic clock, in place of any earlier setting of the slot.
 * USEC_NEVER only cancels it.
 */
#define timer_at(when, handler, arg, slot)                                                         \
	do {                                                                                       \
		usec_t when_ = (when), wait_ = MAX(when_ - clock_now(), 0);                        \
		struct timeval tv_ = { wait_ / SEC, wait_ % SEC };                                 \
                                                                                                   \
		event_cancel(slot);                                                                \
		if (when_ != USEC_NEVER)                                                           \
			event_add_timer_tv(braid_loop, handler, arg, &tv_, slot);                  \
	} while (0)

/* The event loop of the daemon that this code runs in. */
extern struct event_loop *braid_loop;
extern struct zebra_privs_t braid_privs;

extern struct debug debug_forward, debug_gateway, debug_probe;
extern struct debug debug_backup, debug_latency, debug_disjoint, debug_shard;

#endif
