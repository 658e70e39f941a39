// SPDX-License-Identifier: GPL-2.0-or-later
/* Netlink on top of libmnl: requests that the kernel answers at once, and event sockets. */
#ifndef BRAID_FORWARD_KERNEL_NETLINK_H
#define BRAID_FORWARD_KERNEL_NETLINK_H

#include "common/base.h"

#include <libmnl/libmnl.h>
#include <linux/filter.h>

/* Room for one request. */
struct netlink_request {
	char bytes[1024] __attribute__((aligned(NLMSG_ALIGNTO)));
};

/* Starts a request; its fixed header of extra bytes is mnl_nlmsg_get_payload(). */
struct nlmsghdr *netlink_start(struct netlink_request *room, uint16_t type, uint16_t flags,
			       size_t extra);
struct nlmsghdr *netlink_start_netfilter(struct netlink_request *room, uint8_t subsystem,
					 uint8_t type, uint16_t flags, int af);

/* For braid's routes in one table. */
struct nlmsghdr *netlink_start_route(struct netlink_request *room, uint16_t type, uint16_t flags,
				     enum family family, uint32_t table);

/* Returning false skips the rest of a dump. */
typedef bool netlink_reader(const struct nlmsghdr *message, void *arg);

/* Sends a request and hands each answer to the reader, if there is one. Returns an errno value. */
int netlink_ask(int bus, struct nlmsghdr *request, netlink_reader *reader, void *arg);

/* Fills found[0..max] with the attributes behind the fixed header; absent ones are NULL. */
void netlink_attributes(const struct nlmsghdr *message, size_t extra, const struct nlattr **found,
			unsigned int max);
void netlink_nested(const struct nlattr *nest, const struct nlattr **found, unsigned int max);

/* Readers for attributes that may be absent or short. */
uint32_t netlink_u32(const struct nlattr *attribute, uint32_t fallback);
bool netlink_copy(const struct nlattr *attribute, void *out, size_t size);
const char *netlink_text(const struct nlattr *attribute);
struct ipaddr netlink_address(const struct nlattr *attribute, enum family family);

struct netlink_watch {
	int bus;
	unsigned int groups;
	const struct sock_fprog *filter;

	/* Says whether a message matters; all do without it. Lost messages always matter. */
	bool (*matters)(const struct nlmsghdr *message);
	void (*changed)(void);

	struct mnl_socket *socket;
	struct event *t_read;
};

void netlink_watch_start(struct netlink_watch *watch);
void netlink_watch_stop(struct netlink_watch *watch);

/* Throws away the events so far: they are the echo of our own changes. */
void netlink_watch_drain(struct netlink_watch *watch);

void netlink_finish(void);

#endif
