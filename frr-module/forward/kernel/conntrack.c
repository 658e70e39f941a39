// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/conntrack.h"

#include <libnetfilter_conntrack/libnetfilter_conntrack.h>

#include "forward/kernel/netlink.h"

static struct {
	struct mnl_socket *socket;
	struct event *t_read;
	struct layout layout;
	const struct plan *plan; /* NULL to unpin */
} sweep;

static void put_mark(struct nlmsghdr *request, const struct layout *layout, uint32_t tag)
{
	mnl_attr_put_u32(request, CTA_MARK, htonl(layout_mark(layout, tag)));
	mnl_attr_put_u32(request, CTA_MARK_MASK, htonl(layout_mark(layout, TAG_ALL)));
}

/* Spares the connections that have any of these bits in their status. */
static void flush(const struct layout *layout, enum family family, uint32_t tag, uint32_t spared)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start_netfilter(
		&room, NFNL_SUBSYS_CTNETLINK, IPCTNL_MSG_CT_DELETE, 0, family_af(family));
	int error;

	DEBUGD(&debug_forward, "flushing %s connections with tag %#x", family_title(family), tag);
	put_mark(request, layout, tag);
	if (spared) {
		mnl_attr_put_u32(request, CTA_STATUS, 0);
		mnl_attr_put_u32(request, CTA_STATUS_MASK, htonl(spared));
	}
	error = netlink_ask(NETLINK_NETFILTER, request, NULL, NULL);
	if (error)
		flog_err(EC_BRAID_KERNEL, "cannot flush tracked connections: %s",
			 safe_strerror(error));
}

void conntrack_flush(const struct layout *layout, enum family family, uint32_t tag)
{
	flush(layout, family, tag, 0);
}

void conntrack_flush_untranslated(const struct layout *layout, enum family family, uint32_t tag)
{
	flush(layout, family, tag, IPS_SRC_NAT | IPS_SEEN_REPLY);
}

/* Routing sees a flow after its destination is translated and before its source is. */
static struct packet flow_of(const struct nf_conntrack *entry, enum family family)
{
	const void *source =
		nfct_get_attr(entry, family == IPV4 ? ATTR_ORIG_IPV4_SRC : ATTR_ORIG_IPV6_SRC);
	const void *destination =
		nfct_get_attr(entry, family == IPV4 ? ATTR_REPL_IPV4_SRC : ATTR_REPL_IPV6_SRC);
	static const struct in6_addr none;

	return (struct packet){
		.source = address_from_bytes(family, source ?: &none),
		.destination = address_from_bytes(family, destination ?: &none),
		.protocol = nfct_get_attr_u8(entry, ATTR_ORIG_L4PROTO),
		.source_port = ntohs(nfct_get_attr_u16(entry, ATTR_ORIG_PORT_SRC)),
		.destination_port = ntohs(nfct_get_attr_u16(entry, ATTR_REPL_PORT_SRC)),
	};
}

static bool is_stray(const struct nlmsghdr *message, enum family family, uint32_t id)
{
	struct nf_conntrack *entry = nfct_new();
	struct packet flow;

	if (!entry)
		return false;
	nfct_nlmsg_parse(message, entry);
	flow = flow_of(entry, family);
	nfct_destroy(entry);
	return !plan_may_use(sweep.plan, &flow, id);
}

static void copy_attribute(struct nlmsghdr *request, const struct nlattr *attribute)
{
	if (attribute)
		mnl_attr_put_check(request, sizeof(struct netlink_request) / 2, attribute->nla_type,
				   mnl_attr_get_payload_len(attribute),
				   mnl_attr_get_payload(attribute));
}

static int visit(const struct nlmsghdr *message, void *arg)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *found[CTA_MAX + 1];
	struct netlink_request room;
	struct nlmsghdr *request;
	uint32_t tag;

	netlink_attributes(message, sizeof(*header), found, CTA_MAX);
	tag = ntohl(netlink_u32(found[CTA_MARK], 0)) >> sweep.layout.mark_shift & TAG_ALL;

	/* A request to delete that names no connection would flush them all. */
	if (!tag || !found[CTA_TUPLE_ORIG])
		return MNL_CB_OK;
	if (sweep.plan &&
	    (tag > TAG_ID || !is_stray(message, af_family(header->nfgen_family), tag)))
		return MNL_CB_OK;

	request = netlink_start_netfilter(&room, NFNL_SUBSYS_CTNETLINK,
					  sweep.plan ? IPCTNL_MSG_CT_DELETE : IPCTNL_MSG_CT_NEW, 0,
					  header->nfgen_family);
	copy_attribute(request, found[CTA_TUPLE_ORIG]);
	copy_attribute(request, found[CTA_ZONE]);
	put_mark(request, &sweep.layout, sweep.plan ? tag : 0);
	netlink_ask(NETLINK_NETFILTER, request, NULL, NULL); /* it may have ended meanwhile */
	return MNL_CB_OK;
}

static void end_sweep(void)
{
	event_cancel(&sweep.t_read);
	if (sweep.socket)
		mnl_socket_close(sweep.socket);
	sweep.socket = NULL;
}

static void read_batch(struct event *event)
{
	char buffer[8192] __attribute__((aligned(NLMSG_ALIGNTO)));
	ssize_t size = mnl_socket_recvfrom(sweep.socket, buffer, sizeof(buffer));

	if (size > 0 && mnl_cb_run(buffer, size, 0, 0, visit, NULL) == MNL_CB_OK)
		event_add_read(braid_loop, read_batch, NULL, mnl_socket_get_fd(sweep.socket),
			       &sweep.t_read);
	else
		end_sweep();
}

static void start_sweep(const struct layout *layout, const struct plan *plan)
{
	struct netlink_request room;
	struct nlmsghdr *request = netlink_start_netfilter(
		&room, NFNL_SUBSYS_CTNETLINK, IPCTNL_MSG_CT_GET, NLM_F_DUMP, AF_UNSPEC);

	end_sweep();
	sweep.layout = *layout;
	sweep.plan = plan;
	frr_with_privs (&braid_privs) {
		sweep.socket = mnl_socket_open2(NETLINK_NETFILTER, SOCK_CLOEXEC | SOCK_NONBLOCK);
		if (!sweep.socket ||
		    mnl_socket_sendto(sweep.socket, request, request->nlmsg_len) < 0) {
			flog_err(EC_BRAID_KERNEL, "cannot list tracked connections: %m");
			end_sweep();
		}
	}
	if (sweep.socket)
		read_batch(NULL);
}

void conntrack_move_strays(const struct plan *plan)
{
	start_sweep(&plan->layout, plan);
}

void conntrack_unpin_all(const struct layout *layout)
{
	start_sweep(layout, NULL);
}

void conntrack_finish(void)
{
	while (sweep.socket)
		read_batch(NULL);
}
