// SPDX-License-Identifier: GPL-2.0-or-later
/* The mesh's UDP and LLDP sockets, and the keys for what crosses them. */

#include "mesh/mesh.h"

#include "lib/command.h"

#include "common/message.h"
#include "wire/keys.h"
#include "wire/link_socket.h"
#include "wire/logic/lldp.h"

#define LLDP_SECONDS   5
#define READS_PER_TURN 64
#define BUFFER_BYTES   (2 << 20)

struct peer {
	uint32_t id;
	int link;
	struct in_addr address;
};

static void take_frame(const struct link_frame *frame);

static int udp = -1;
static struct link_socket lldp = { LLDP_ETHERTYPE, { LLDP_ADDRESS }, take_frame };
static struct event *t_udp, *t_announce;
static struct peer *peers;

static struct wire_key key_to_send(void)
{
	return wire_key_to_send(mesh.key_chain, mesh.unauthenticated);
}

bool mesh_socket_has_key(void)
{
	return key_to_send().secret;
}

static const char *secret_of(uint32_t id)
{
	return wire_key_secret(mesh.key_chain, mesh.unauthenticated, id);
}

static struct wire_source source_of(struct in_addr address)
{
	struct wire_source source = {};

	memcpy(source.bytes, &address, sizeof(address));
	return source;
}

static void send_datagram(int link, struct in_addr to, const struct wire_message *message)
{
	const struct mesh_interface *interface = mesh_interface(link);
	struct sockaddr_in address = { AF_INET, htons(MESH_PORT), to };
	struct cmsghdr control[4] = { { CMSG_LEN(sizeof(struct in_pktinfo)), IPPROTO_IP,
					IP_PKTINFO } };
	struct msghdr header = { &address, sizeof(address), &(struct iovec){},
				 1,	   control,	    CMSG_SPACE(sizeof(struct in_pktinfo)) };
	struct wire_key key = key_to_send();
	uint8_t *bytes;

	if (!interface || !key.secret)
		return;
	bytes = wire_seal(&mesh.wire, key, source_of(interface->address), message);
	*header.msg_iov = (struct iovec){ bytes, darr_len(bytes) };
	memcpy(CMSG_DATA(control), &(struct in_pktinfo){ link, interface->address },
	       sizeof(struct in_pktinfo));
	if (sendmsg(udp, &header, MSG_DONTROUTE) > 0)
		mesh.bytes_sent += darr_len(bytes);
	darr_free(bytes);
}

static struct peer *find_peer(uint32_t id, int link)
{
	struct peer *peer;

	darr_foreach_p (peers, peer)
		if (peer->id == id && peer->link == link)
			return peer;
	return NULL;
}

void mesh_socket_send(struct node *node, int link, uint32_t recipient, const Braid__Packet *packet)
{
	const struct peer *peer = find_peer(recipient, link);
	struct wire_message message = { recipient, .payload = message_pack(packet) };

	if (message.payload && (peer || !recipient))
		send_datagram(link, peer ? peer->address : (struct in_addr){ INADDR_BROADCAST },
			      &message);
	darr_free(message.payload);
}

static void announce(struct event *event)
{
	mesh_socket_send_lldp();
}

/* A new neighbour need not wait for the next round of LLDP. */
static void announce_soon(void)
{
	if (!t_announce)
		timer_at(clock_now() + 20 * MSEC, announce, NULL, &t_announce);
}

static void remember_peer(uint32_t id, int link, struct in_addr address)
{
	struct peer *peer = find_peer(id, link);

	for (unsigned int i = darr_len(peers); !peer && i-- > 0;)
		if (darr_len(peers) > NEIGHBOURS_MAX &&
		    !node_neighbour(&mesh.member.node, peers[i].id, peers[i].link))
			darr_remove(peers, i);
	*(peer ?: darr_append(peers)) = (struct peer){ id, link, address };
}

static void take_datagram(int link, struct in_addr from, const uint8_t *bytes, size_t size)
{
	struct wire_message message;
	enum wire_verdict verdict;
	usec_t now = clock_now();

	if (!mesh_interface(link)) {
		mesh.ignored++;
		return;
	}
	verdict = wire_open(&mesh.wire, link, source_of(from), bytes, size, now, &message);
	if (message.challenge || message.response) {
		send_datagram(link, from,
			      &(struct wire_message){ message.peer, message.challenge,
						      message.response });
		announce_soon();
	}
	if (verdict == WIRE_ACCEPTED) {
		remember_peer(message.peer, link, from);
		if (!node_receive(&mesh.member.node, link, message.peer, message.payload,
				  darr_len(message.payload), now))
			mesh.wire.verdicts[WIRE_MALFORMED]++;
		mesh_wake();
	}
	darr_free(message.payload);
}

static void on_datagrams(struct event *event)
{
	static uint8_t bytes[WIRE_SIZE_MAX + 1];

	event_add_read(braid_loop, on_datagrams, NULL, udp, &t_udp);
	for (int i = 0; i < READS_PER_TURN; i++) {
		struct sockaddr_in from = {};
		struct cmsghdr control[4] = {};
		struct msghdr header = {
			&from, sizeof(from), &(struct iovec){ bytes, sizeof(bytes) },
			1,     control,	     sizeof(control)
		};
		struct in_pktinfo info;
		ssize_t size = recvmsg(udp, &header, 0);

		if (size < 0)
			return;
		memcpy(&info, CMSG_DATA(control), sizeof(info));
		take_datagram(control->cmsg_type == IP_PKTINFO ? info.ipi_ifindex : 0,
			      from.sin_addr, bytes, size);
	}
}

static void take_frame(const struct link_frame *frame)
{
	const struct port *port = member_port(&mesh.member, frame->ifindex);
	struct wire_source source = { .frame = true };
	struct wire_message message;
	const uint8_t *envelope;
	size_t envelope_size;
	usec_t now = clock_now();

	if (!port)
		return;
	if (!lldp_find_envelope(frame->bytes, frame->size, &envelope, &envelope_size)) {
		mesh.wire.verdicts[WIRE_MALFORMED]++;
		return;
	}
	if (!envelope)
		return;

	memcpy(source.bytes, frame->source, sizeof(source.bytes));
	if (wire_open(&mesh.wire, port->link, source, envelope, envelope_size, now, &message) ==
		    WIRE_ACCEPTED &&
	    member_see(&mesh.member, port->ifindex, message.peer, now + LLDP_SECONDS * SEC)) {
		announce_soon();
		mesh_wake();
	}
	darr_free(message.payload);
}

static void send_frame(const struct port *port, struct wire_key key)
{
	const struct kernel_link *link = kernel_link_by_index(kernel_state_get(), port->ifindex);
	struct wire_source source = { .frame = true };
	uint8_t *envelope, *bytes;

	if (!link->ethernet)
		return;
	memcpy(source.bytes, link->mac, sizeof(source.bytes));
	envelope = wire_seal(&mesh.wire, key, source, &(struct wire_message){});
	bytes = lldp_encode(&(struct lldp){ mesh.address, port->name, cmd_hostname_get() ?: "",
					    LLDP_SECONDS, envelope, darr_len(envelope) });
	if (link_socket_send(&lldp, port->ifindex, NULL, bytes, darr_len(bytes)))
		mesh.bytes_sent += darr_len(bytes);
	darr_free(bytes);
	darr_free(envelope);
}

void mesh_socket_send_lldp(void)
{
	struct wire_key key = key_to_send();
	const struct port *port;

	darr_foreach_p (mesh.member.ports, port)
		if (key.secret && lldp.is_open)
			send_frame(port, key);
}

static void set_option(int level, int name, int value)
{
	setsockopt(udp, level, name, &value, sizeof(value));
}

void mesh_socket_open(void)
{
	struct sockaddr_in address = { AF_INET, htons(MESH_PORT) };

	mesh.wire.secret_of = secret_of;
	frr_with_privs (&braid_privs) {
		udp = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
		set_option(SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES);
		set_option(SOL_SOCKET, SO_SNDBUFFORCE, BUFFER_BYTES);
	}
	set_option(SOL_SOCKET, SO_BROADCAST, 1);
	set_option(IPPROTO_IP, IP_PKTINFO, 1);
	set_option(IPPROTO_IP, IP_TTL, 1);
	set_option(IPPROTO_IP, IP_TOS, IPTOS_PREC_INTERNETCONTROL);
	set_option(IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);

	if (udp < 0 || bind(udp, (struct sockaddr *)&address, sizeof(address)))
		flog_err(EC_BRAID_MESH, "cannot listen on UDP port %d: %m", MESH_PORT);
	else
		event_add_read(braid_loop, on_datagrams, NULL, udp, &t_udp);
	if (!link_socket_open(&lldp))
		flog_err(EC_BRAID_MESH, "cannot open a packet socket for LLDP: %m");
}

void mesh_socket_close(void)
{
	event_cancel(&t_udp);
	event_cancel(&t_announce);
	if (udp >= 0)
		close(udp);
	udp = -1;
	link_socket_close(&lldp);
	darr_free(peers);
}
