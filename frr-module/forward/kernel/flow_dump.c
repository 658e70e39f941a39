// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/flow_dump.h"

#include <libnetfilter_conntrack/libnetfilter_conntrack.h>
#include <libnetfilter_conntrack/libnetfilter_conntrack_tcp.h>

#include "forward/forward.h"
#include "forward/kernel/conntrack.h"
#include "common/netlink.h"

static struct flow_reader **reading, **waiting; /* dynamic arrays */
static struct event *t_start;

/* Reads the end that a tuple's packets come from. */
static void read_sender(const struct nlattr *tuple, enum family family, struct ipaddr *address,
			uint16_t *port, uint8_t *protocol)
{
	const struct nlattr *parts[CTA_TUPLE_MAX + 1], *ip[CTA_IP_MAX + 1];
	const struct nlattr *transport[CTA_PROTO_MAX + 1];

	netlink_nested(tuple, parts, CTA_TUPLE_MAX);
	netlink_nested(parts[CTA_TUPLE_IP], ip, CTA_IP_MAX);
	netlink_nested(parts[CTA_TUPLE_PROTO], transport, CTA_PROTO_MAX);
	*address = netlink_address(ip[family == IPV4 ? CTA_IP_V4_SRC : CTA_IP_V6_SRC], family);
	netlink_copy(transport[CTA_PROTO_NUM], protocol, sizeof(*protocol));
	if (netlink_copy(transport[CTA_PROTO_SRC_PORT], port, sizeof(*port)))
		*port = ntohs(*port);
}

static uint64_t read_bytes(const struct nlattr *counters)
{
	const struct nlattr *found[CTA_COUNTERS_MAX + 1];
	uint64_t bytes = 0;

	netlink_nested(counters, found, CTA_COUNTERS_MAX);
	netlink_copy(found[CTA_COUNTERS_BYTES], &bytes, sizeof(bytes));
	return be64toh(bytes);
}

/* The kernel remembers a TCP connection for up to two minutes after its end. */
static bool has_ended(const struct nlattr **found)
{
	const struct nlattr *info[CTA_PROTOINFO_MAX + 1], *tcp[CTA_PROTOINFO_TCP_MAX + 1];
	uint8_t state = 0;

	netlink_nested(found[CTA_PROTOINFO], info, CTA_PROTOINFO_MAX);
	netlink_nested(info[CTA_PROTOINFO_TCP], tcp, CTA_PROTOINFO_TCP_MAX);
	netlink_copy(tcp[CTA_PROTOINFO_TCP_STATE], &state, sizeof(state));
	return state == TCP_CONNTRACK_TIME_WAIT || state == TCP_CONNTRACK_CLOSE;
}

static bool visit(const struct nlmsghdr *message, void *arg)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	enum family family = af_family(header->nfgen_family);
	const struct nlattr *found[CTA_MAX + 1];
	struct flow_reader **reader;
	struct flow flow = {};
	unsigned int pin;

	netlink_attributes(message, sizeof(*header), found, CTA_MAX);
	pin = conntrack_pin(&forward_applied_plan()->layout, found);
	if (!(pin & PIN_SET) || (pin & PIN_PROBE) || (pin & PIN_ID) > EXITS_MAX || has_ended(found))
		return true;

	flow.exit = pin & PIN_ID;
	flow.inbound = pin & PIN_INBOUND;
	read_sender(found[flow.inbound ? CTA_TUPLE_REPLY : CTA_TUPLE_ORIG], family, &flow.client,
		    &flow.client_port, &flow.protocol);
	read_sender(found[flow.inbound ? CTA_TUPLE_ORIG : CTA_TUPLE_REPLY], family, &flow.remote,
		    &flow.remote_port, &flow.protocol);
	flow.counted = found[CTA_COUNTERS_ORIG];
	flow.sent = read_bytes(found[flow.inbound ? CTA_COUNTERS_REPLY : CTA_COUNTERS_ORIG]);
	flow.received = read_bytes(found[flow.inbound ? CTA_COUNTERS_ORIG : CTA_COUNTERS_REPLY]);
	if (address_is_set(&flow.client) && address_is_set(&flow.remote))
		darr_foreach_p (reading, reader)
			(*reader)->visit(*reader, &flow);
	return true;
}

static void conclude(struct flow_reader ***readers, int error)
{
	struct flow_reader **reader;

	darr_foreach_p (*readers, reader)
		(*reader)->done(*reader, error);
	darr_free(*readers);
}

static void start(struct event *event);

static void on_done(int error)
{
	conclude(&reading, error);
	if (waiting)
		timer_at(0, start, NULL, &t_start);
}

static struct netlink_dump dump = { NETLINK_NETFILTER, visit, NULL, on_done };

static void start(struct event *event)
{
	struct netlink_request room;

	reading = waiting;
	waiting = NULL;
	netlink_dump_start(&dump,
			   netlink_start_netfilter(&room, NFNL_SUBSYS_CTNETLINK, IPCTNL_MSG_CT_GET,
						   NLM_F_DUMP, AF_UNSPEC));
}

void flow_dump_request(struct flow_reader *reader)
{
	darr_push(waiting, reader);
	if (!reading)
		timer_at(0, start, NULL, &t_start);
}

void flow_dump_finish(void)
{
	event_cancel(&t_start);
	netlink_dump_stop(&dump);
	conclude(&reading, ECANCELED);
	conclude(&waiting, ECANCELED);
}
