// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/sampler.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_log.h>

#include "common/netlink.h"

#define BATCH_SIZE     32768 /* bytes */
#define BATCH_WAIT     5     /* hundredths of a second */
#define SOCKET_SIZE    (8 << 20)
#define READS_PER_TURN 16

#define IPV4_HEADER 20
#define IPV6_HEADER 40

DEFINE_HOOK(sampler_batch, (const struct sample *samples), (samples));

static struct mnl_socket *listener;
static uint32_t group;
static int last_error;
static struct event *t_read;

static uint16_t two_bytes(const uint8_t *at)
{
	return at[0] << 8 | at[1];
}

/* A packet has no ports here if they are behind long options or an extension header. */
static void read_headers(const uint8_t bytes[SAMPLE_SIZE], enum family family,
			 struct sample *sample)
{
	size_t end = family == IPV4 ? IPV4_HEADER : IPV6_HEADER;
	size_t ports = family == IPV4 ? (size_t)(bytes[0] & 0x0f) * 4 : IPV6_HEADER;
	struct packet *packet = &sample->packet;

	packet->source = address_from_bytes(family, bytes + end - 2 * family_size(family));
	packet->destination = address_from_bytes(family, bytes + end - family_size(family));
	packet->protocol = bytes[family == IPV4 ? 9 : 6];
	packet->dscp = two_bytes(bytes) >> (family == IPV4 ? 2 : 6) & 0x3f;
	sample->size = family == IPV4 ? two_bytes(bytes + 2) : two_bytes(bytes + 4) + IPV6_HEADER;
	if (ports + 4 > SAMPLE_SIZE)
		return;
	packet->source_port = two_bytes(bytes + ports);
	packet->destination_port = two_bytes(bytes + ports + 2);
}

static void read_sample(const struct nlmsghdr *message, struct sample **samples)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	enum family family = header->nfgen_family == NFPROTO_IPV4 ? IPV4 : IPV6;
	const struct nlattr *found[NFULA_PAYLOAD + 1];
	uint8_t bytes[SAMPLE_SIZE] = {};
	struct sample sample = {};
	size_t size;

	netlink_attributes(message, sizeof(*header), found, NFULA_PAYLOAD);
	size = found[NFULA_PAYLOAD] ? mnl_attr_get_payload_len(found[NFULA_PAYLOAD]) : 0;
	if (size < (family == IPV4 ? IPV4_HEADER : IPV6_HEADER))
		return;
	netlink_copy(found[NFULA_PAYLOAD], bytes, MIN(size, sizeof(bytes)));
	read_headers(bytes, family, &sample);
	sample.packet.mark = ntohl(netlink_u32(found[NFULA_MARK], 0));
	sample.ifindex = (int)ntohl(netlink_u32(found[NFULA_IFINDEX_INDEV], 0));
	sample.out = (int)ntohl(netlink_u32(found[NFULA_IFINDEX_OUTDEV], 0));
	darr_push(*samples, sample);
}

/* What braidd is too slow for, the kernel drops. */
static void on_readable(struct event *event)
{
	static char buffer[2 * BATCH_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	struct sample *samples = NULL;

	event_add_read(braid_loop, on_readable, NULL, EVENT_FD(event), &t_read);
	for (int i = 0; i < READS_PER_TURN; i++) {
		int size = (int)mnl_socket_recvfrom(listener, buffer, sizeof(buffer));

		if (size < 0)
			break;
		for (const struct nlmsghdr *message = (const struct nlmsghdr *)buffer;
		     mnl_nlmsg_ok(message, size); message = mnl_nlmsg_next(message, &size))
			if (message->nlmsg_type == (NFNL_SUBSYS_ULOG << 8 | NFULNL_MSG_PACKET))
				read_sample(message, &samples);
	}
	if (samples)
		hook_call(sampler_batch, samples);
	darr_free(samples);
}

/* The kernel's answer comes before any sample, which waits for its batch. */
static int join_group(void)
{
	struct nfulnl_msg_config_mode mode = { htonl(SAMPLE_SIZE), NFULNL_COPY_PACKET };
	struct netlink_request room;
	struct nlmsghdr *request =
		netlink_start_netfilter(&room, NFNL_SUBSYS_ULOG, NFULNL_MSG_CONFIG, 0, AF_UNSPEC);
	ssize_t size;

	((struct nfgenmsg *)mnl_nlmsg_get_payload(request))->res_id = htons(group);
	mnl_attr_put_u8(request, NFULA_CFG_CMD, NFULNL_CFG_CMD_BIND);
	mnl_attr_put(request, NFULA_CFG_MODE, sizeof(mode), &mode);
	mnl_attr_put_u32(request, NFULA_CFG_NLBUFSIZ, htonl(BATCH_SIZE));
	mnl_attr_put_u32(request, NFULA_CFG_TIMEOUT, htonl(BATCH_WAIT));
	if (mnl_socket_sendto(listener, request, request->nlmsg_len) < 0)
		return errno;
	size = mnl_socket_recvfrom(listener, room.bytes, sizeof(room.bytes));
	if (size < 0)
		return errno == ENOSPC ? 0 : errno;
	return mnl_cb_run(room.bytes, size, 0, 0, NULL, NULL) == MNL_CB_ERROR ? errno : 0;
}

static int open_listener(void)
{
	int fd;

	listener = mnl_socket_open2(NETLINK_NETFILTER, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!listener || mnl_socket_bind(listener, 0, MNL_SOCKET_AUTOPID))
		return errno;
	fd = mnl_socket_get_fd(listener);
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ SOCKET_SIZE }, sizeof(int));
	mnl_socket_setsockopt(listener, NETLINK_NO_ENOBUFS, &(int){ 1 }, sizeof(int));
	event_add_read(braid_loop, on_readable, NULL, fd, &t_read);
	return join_group();
}

bool sampler_apply(const struct plan *plan)
{
	int error = 0;

	if (!plan->sampling.one_in || plan->sampling.group != group)
		sampler_finish();
	group = plan->sampling.group;
	if (plan->sampling.one_in && !listener)
		frr_with_privs (&braid_privs)
			error = open_listener();
	if (error && error != last_error)
		flog_err(EC_BRAID_KERNEL, "cannot listen to netfilter log group %u: %s", group,
			 safe_strerror(error));
	if (error)
		sampler_finish();
	last_error = error;
	return !error;
}

void sampler_finish(void)
{
	event_cancel(&t_read);
	if (listener)
		mnl_socket_close(listener);
	listener = NULL;
}

int sampler_error(void)
{
	return last_error;
}
