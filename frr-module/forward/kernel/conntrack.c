// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/conntrack.h"

#include <libnetfilter_conntrack/libnetfilter_conntrack.h>

#include "common/netlink.h"
#include "forward/plan/steering.h"

#define RETRY	   SEC
#define SAMPLE_MAX 4000

struct task {
	bool due;
	struct sweep_orders orders;
	bool unpin_labels, unpin_marks;
};

static struct task running, next;
static const struct plan *swept_plan;
static struct layout old_layout;
static struct event *t_start;

/* Requests go to the kernel many at a time. */
static char batch[16384] __attribute__((aligned(NLMSG_ALIGNTO)));
static size_t batch_size;

static void send_batch(void)
{
	if (batch_size)
		netlink_tell(NETLINK_NETFILTER, batch, batch_size);
	batch_size = 0;
}

static void add_to_batch(struct nlmsghdr *request)
{
	if (batch_size + request->nlmsg_len > sizeof(batch))
		send_batch();
	request->nlmsg_flags &= ~NLM_F_ACK;
	memcpy(batch + batch_size, request, request->nlmsg_len);
	batch_size += NLMSG_ALIGN(request->nlmsg_len);
}

static void copy_attribute(struct nlmsghdr *request, const struct nlattr *attribute)
{
	if (attribute)
		mnl_attr_put_check(request, sizeof(struct netlink_request) / 2, attribute->nla_type,
				   mnl_attr_get_payload_len(attribute),
				   mnl_attr_get_payload(attribute));
}

static struct nlmsghdr *start_request(struct netlink_request *room, uint8_t type, int af,
				      const struct nlattr **found)
{
	struct nlmsghdr *request =
		netlink_start_netfilter(room, NFNL_SUBSYS_CTNETLINK, type, 0, af);

	copy_attribute(request, found[CTA_TUPLE_ORIG]);
	copy_attribute(request, found[CTA_ZONE]);
	return request;
}

static unsigned int pin_in_labels(const struct layout *layout, const struct nlattr **found)
{
	uint8_t labels[LABELS_SIZE];

	return netlink_copy(found[CTA_LABELS], labels, sizeof(labels))
		       ? pin_from_labels(layout, labels)
		       : 0;
}

/* A connection that has a pin in its labels has none in its mark, whatever that may hold. */
static unsigned int pin_in_mark(const struct layout *layout, const struct nlattr **found)
{
	unsigned int pin =
		ntohl(netlink_u32(found[CTA_MARK], 0)) >> layout->mark_shift & PIN_IN_MARK;

	return (pin & PIN_ID) && !(pin_in_labels(layout, found) & PIN_SET) ? pin | PIN_SET : 0;
}

unsigned int conntrack_pin(const struct layout *layout, const struct nlattr **found)
{
	return pin_in_mark(layout, found) ?: pin_in_labels(layout, found);
}

/* A connection with a helper has its exit's id in its mark too. */
static bool has_copy_in_mark(const struct nlattr **found)
{
	uint32_t id = pin_in_labels(&old_layout, found) & PIN_ID;

	return id && ntohl(netlink_u32(found[CTA_MARK], 0)) == layout_mark(&old_layout, id);
}

static void unpin(int af, const struct nlattr **found)
{
	bool labels = running.unpin_labels && pin_in_labels(&old_layout, found);
	bool mark =
		running.unpin_marks && (pin_in_mark(&old_layout, found) || has_copy_in_mark(found));
	uint8_t none[LABELS_SIZE] = {}, mask[LABELS_SIZE];
	struct netlink_request room;
	struct nlmsghdr *request;

	if (!labels && !mark)
		return;
	request = start_request(&room, IPCTNL_MSG_CT_NEW, af, found);
	if (labels) {
		pin_to_labels(&old_layout, PIN_ALL, mask);
		mnl_attr_put(request, CTA_LABELS, sizeof(none), none);
		mnl_attr_put(request, CTA_LABELS_MASK, sizeof(mask), mask);
	}
	if (mark) {
		mnl_attr_put_u32(request, CTA_MARK, 0);
		mnl_attr_put_u32(request, CTA_MARK_MASK, htonl(layout_mark(&old_layout, TAG_ALL)));
	}
	add_to_batch(request);
}

static uint8_t protocol_of(const struct nlattr **found)
{
	const struct nlattr *tuple[CTA_TUPLE_PROTO + 1], *transport[CTA_PROTO_NUM + 1];
	uint8_t protocol = 0;

	netlink_nested(found[CTA_TUPLE_ORIG], tuple, CTA_TUPLE_PROTO);
	netlink_nested(tuple[CTA_TUPLE_PROTO], transport, CTA_PROTO_NUM);
	netlink_copy(transport[CTA_PROTO_NUM], &protocol, sizeof(protocol));
	return protocol;
}

/* Routing sees a flow after its destination is translated and before its source is. */
static struct packet flow_of(const struct nlmsghdr *message, enum family family)
{
	static const struct in6_addr none;
	struct nf_conntrack *entry = nfct_new();
	const void *source, *destination;
	struct packet flow;

	assert(entry);
	nfct_nlmsg_parse(message, entry);
	source = nfct_get_attr(entry, family == IPV4 ? ATTR_ORIG_IPV4_SRC : ATTR_ORIG_IPV6_SRC);
	destination =
		nfct_get_attr(entry, family == IPV4 ? ATTR_REPL_IPV4_SRC : ATTR_REPL_IPV6_SRC);
	flow = (struct packet){
		.source = address_from_bytes(family, source ?: &none),
		.destination = address_from_bytes(family, destination ?: &none),
		.protocol = nfct_get_attr_u8(entry, ATTR_ORIG_L4PROTO),
		.source_port = ntohs(nfct_get_attr_u16(entry, ATTR_ORIG_PORT_SRC)),
		.destination_port = ntohs(nfct_get_attr_u16(entry, ATTR_REPL_PORT_SRC)),
	};
	nfct_destroy(entry);
	return flow;
}

static bool is_stray(const struct nlmsghdr *message, enum family family, uint32_t id)
{
	struct packet flow = flow_of(message, family);

	return !steering_may_use(swept_plan, &flow, id);
}

static bool is_doomed(const struct nlmsghdr *message, enum family family,
		      const struct nlattr **found)
{
	unsigned int pin = pin_in_mark(&swept_plan->layout, found)
				   ?: pin_in_labels(&swept_plan->layout, found);
	uint32_t status = ntohl(netlink_u32(found[CTA_STATUS], 0));
	unsigned int id = pin & PIN_ID;
	enum flush kinds;

	if (id > EXITS_MAX || (!running.orders.flush[family][id] && !running.orders.strays))
		return false;
	kinds = pin_flushed_by(pin, protocol_of(found), status & (IPS_SRC_NAT | IPS_SEEN_REPLY));
	if ((kinds & FLUSH_OUTBOUND) && !(status & IPS_SEEN_REPLY))
		kinds |= FLUSH_UNANSWERED;
	return (kinds & running.orders.flush[family][id]) ||
	       (running.orders.strays && (kinds & FLUSH_OUTBOUND) && is_stray(message, family, id));
}

static bool visit(const struct nlmsghdr *message, void *arg)
{
	int af = ((const struct nfgenmsg *)mnl_nlmsg_get_payload(message))->nfgen_family;
	const struct nlattr *found[CTA_MAX + 1];
	struct netlink_request room;
	struct nlmsghdr *request;

	/* A request to delete that names no connection would flush them all. */
	netlink_attributes(message, sizeof(struct nfgenmsg), found, CTA_MAX);
	if (!found[CTA_TUPLE_ORIG])
		return true;
	if (!swept_plan || !swept_plan->layout.nft_table[0] ||
	    !is_doomed(message, af_family(af), found)) {
		unpin(af, found);
		return true;
	}

	/* With the id, a new connection that has taken this one's place is spared. */
	request = start_request(&room, IPCTNL_MSG_CT_DELETE, af, found);
	copy_attribute(request, found[CTA_ID]);
	add_to_batch(request);
	return true;
}

static void merge(struct task *task, const struct task *more)
{
	each_family (family)
		for (unsigned int id = 0; id <= EXITS_MAX; id++)
			task->orders.flush[family][id] |= more->orders.flush[family][id];
	task->orders.strays |= more->orders.strays;
	task->unpin_labels |= more->unpin_labels;
	task->unpin_marks |= more->unpin_marks;
	task->due = true;
}

static void start(struct event *event);

static void on_swept(int error)
{
	if (error) {
		flog_err(EC_BRAID_KERNEL, "cannot list tracked connections: %s",
			 safe_strerror(error));
		merge(&next, &running);
	}
	if (next.due)
		timer_at(clock_now() + (error ? RETRY : 0), start, NULL, &t_start);
}

static struct netlink_dump dump = { NETLINK_NETFILTER, visit, send_batch, on_swept };

static void start(struct event *event)
{
	struct netlink_request room;

	DEBUGD(&debug_forward, "sweeping the tracked connections");
	event_cancel(&t_start);
	running = next;
	next = (struct task){};
	netlink_dump_start(&dump,
			   netlink_start_netfilter(&room, NFNL_SUBSYS_CTNETLINK, IPCTNL_MSG_CT_GET,
						   NLM_F_DUMP, AF_UNSPEC));
}

static void add_task(const struct task *task)
{
	merge(&next, task);
	if (dump.socket)
		merge(&running, task);
	else
		start(NULL);
}

void conntrack_sweep(const struct plan *plan, const struct sweep_orders *orders)
{
	swept_plan = plan;
	if (memcmp(orders, &(struct sweep_orders){}, sizeof(*orders)) != 0)
		add_task(&(struct task){ .orders = *orders });
}

void conntrack_unpin(const struct layout *old, bool labels, bool marks)
{
	old_layout = *old;
	if (labels || marks)
		add_task(&(struct task){ .unpin_labels = labels, .unpin_marks = marks });
}

struct sample {
	const struct layout *layout;
	struct tracked_flow *flows;
	unsigned int seen;
};

static bool sample_one(const struct nlmsghdr *message, void *arg)
{
	int af = ((const struct nfgenmsg *)mnl_nlmsg_get_payload(message))->nfgen_family;
	const struct nlattr *found[CTA_MAX + 1];
	struct sample *sample = arg;
	unsigned int pin;
	uint32_t status;

	netlink_attributes(message, sizeof(struct nfgenmsg), found, CTA_MAX);
	pin = pin_in_mark(sample->layout, found) ?: pin_in_labels(sample->layout, found);
	status = ntohl(netlink_u32(found[CTA_STATUS], 0));
	if (pin & PIN_SET)
		darr_push(sample->flows,
			  ((struct tracked_flow){ pin, flow_of(message, af_family(af)),
						  status & IPS_SEEN_REPLY, status & IPS_SRC_NAT }));
	return ++sample->seen < SAMPLE_MAX;
}

struct tracked_flow *conntrack_sample(const struct layout *layout)
{
	struct sample sample = { layout };
	struct netlink_request room;

	netlink_ask(NETLINK_NETFILTER,
		    netlink_start_netfilter(&room, NFNL_SUBSYS_CTNETLINK, IPCTNL_MSG_CT_GET,
					    NLM_F_DUMP, AF_UNSPEC),
		    sample_one, &sample);
	return sample.flows;
}

void conntrack_finish(void)
{
	for (int sweeps = 0; sweeps < 2; sweeps++) {
		if (!dump.socket && next.due)
			start(NULL);
		while (dump.socket)
			netlink_dump_continue(&dump);
	}
	event_cancel(&t_start);
	swept_plan = NULL;
}
