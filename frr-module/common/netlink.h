// SPDX-License-Identifier: GPL-2.0-or-later
/* Netlink on top of libmnl: requests that the kernel answers at once, and event sockets. */
#ifndef BRAID_COMMON_NETLINK_H
#define BRAID_COMMON_NETLINK_H

#include "common/base.h"

#include <libmnl/libmnl.h>
#include <linux/filter.h>
#include <linux/rtnetlink.h>

/* The protocol number of braid's rules, and of the routes that it gives to zebra. */
#define RTPROT_BRAID 199

/* The privileges that requests are sent with: braidd's, unless another daemon sets its own. */
extern struct zebra_privs_t *netlink_privs;

/* Room for one request. */
struct netlink_request {
	char bytes[2048] __attribute__((aligned(NLMSG_ALIGNTO)));
};

/* Starts a request; its fixed header of extra bytes is mnl_nlmsg_get_payload(). */
struct nlmsghdr *netlink_start(struct netlink_request *room, uint16_t type, uint16_t flags,
			       size_t extra);
struct nlmsghdr *netlink_start_netfilter(struct netlink_request *room, uint8_t subsystem,
					 uint8_t type, uint16_t flags, int af);

/* For the routes of one protocol in one table. */
struct nlmsghdr *netlink_start_route(struct netlink_request *room, uint16_t type, uint16_t flags,
				     enum family family, uint32_t table, uint8_t protocol);

/* Returning false skips the rest of a dump. */
typedef bool netlink_reader(const struct nlmsghdr *message, void *arg);

/* Sends a request and hands each answer to the reader, if there is one. Returns an errno value. */
int netlink_ask(int bus, struct nlmsghdr *request, netlink_reader *reader, void *arg);

/* Sends several requests at once, which ask for no answer. Those that fail are ignored. */
void netlink_tell(int bus, const void *requests, size_t size);

/* Whether an event reports the result of one of this process's own routing requests. */
bool netlink_is_echo(const struct nlmsghdr *message);

/* A dump of any size, which is read for a few milliseconds in each turn of the event loop. */
struct netlink_dump {
	int bus;
	netlink_reader *reader;
	void (*paused)(void);	 /* after each part; may be NULL */
	void (*done)(int error); /* with an errno value; it may start the next dump */

	struct mnl_socket *socket; /* NULL unless one is under way */
	struct event *t_read;
};

/* Starts a dump, in place of any under way, and reads its first part. A small one ends at once. */
void netlink_dump_start(struct netlink_dump *dump, struct nlmsghdr *request);

/* Reads another part now. */
void netlink_dump_continue(struct netlink_dump *dump);
void netlink_dump_stop(struct netlink_dump *dump);

/* Fills found[0..max] with the attributes behind the fixed header; absent ones are NULL. */
void netlink_attributes(const struct nlmsghdr *message, size_t extra, const struct nlattr **found,
			unsigned int max);
void netlink_nested(const struct nlattr *nest, const struct nlattr **found, unsigned int max);

/* Readers for attributes that may be absent or short. */
uint32_t netlink_u32(const struct nlattr *attribute, uint32_t fallback);
bool netlink_copy(const struct nlattr *attribute, void *out, size_t size);
const char *netlink_text(const struct nlattr *attribute);
struct ipaddr netlink_address(const struct nlattr *attribute, enum family family);

/* A route's next hop address, of either family, from its attributes or those of one of its hops. */
struct ipaddr netlink_next_hop(const struct nlattr **found, enum family family);

/* Fills found[0..RTA_MAX] with the attributes of one hop of a multipath route. */
void netlink_hop_attributes(const struct rtnexthop *hop, const struct nlattr **found);

/* Where a watch's filter finds a member of a route's header. */
#define ROUTE_FIELD(field) (NLMSG_HDRLEN + offsetof(struct rtmsg, field))

struct netlink_watch {
	int bus;
	unsigned int groups;
	const struct sock_fprog *filter;

	/* Sees each message, and says whether it matters; all do without it. */
	bool (*matters)(const struct nlmsghdr *message);

	/* Follows the messages that mattered, or the loss of some, which sets "lost". */
	void (*changed)(void);
	bool lost; /* for the owner to clear */

	struct mnl_socket *socket;
	struct event *t_read;
};

void netlink_watch_start(struct netlink_watch *watch);
void netlink_watch_stop(struct netlink_watch *watch);

/* Throws away the events so far: they are the echo of our own changes. */
void netlink_watch_drain(struct netlink_watch *watch);

/* Replaces the filter of a watch, which may be running. */
void netlink_watch_filter(struct netlink_watch *watch, const struct sock_fprog *filter);

/* Handles the events so far, without waiting for the event loop. */
void netlink_watch_poll(struct netlink_watch *watch);

void netlink_finish(void);

#endif
