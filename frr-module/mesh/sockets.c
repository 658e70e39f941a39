// SPDX-License-Identifier: GPL-2.0-or-later
/* The mesh's UDP and LLDP sockets, and the keys for what crosses them. */

#include "mesh/mesh.h"

#include <linux/if_packet.h>

#include "lib/command.h"
#include "lib/keychain.h"

#include "wire/lldp.h"

/* With "authentication none", everyone knows the key. */
#define OPEN_KEY_ID UINT32_MAX
#define OPEN_SECRET "none"

#define LLDP_SECONDS   5
#define READS_PER_TURN 64
#define BUFFER_BYTES   (2 << 20)

struct peer {
	uint32_t id;
	int link;
	struct in_addr address;
};

static int udp = -1, lldp = -1;
static struct event *t_udp, *t_lldp, *t_announce;
static struct peer *peers;
static int *joined; /* the ports that let LLDP's multicast address in */

static struct wire_key key_to_send(void)
{
	const struct keychain *chain = mesh.key_chain[0] ? keychain_lookup(mesh.key_chain) : NULL;
	const struct key *key = chain ? key_lookup_for_send(chain) : NULL;

	if (mesh.unauthenticated)
		return (struct wire_key){ OPEN_KEY_ID, OPEN_SECRET };
	return key ? (struct wire_key){ key->index, key->string } : (struct wire_key){};
}

bool sockets_have_key(void)
{
	return key_to_send().secret;
}

static const char *secret_of(uint32_t id)
{
	const struct keychain *chain = mesh.key_chain[0] ? keychain_lookup(mesh.key_chain) : NULL;
	const struct key *key = chain ? key_lookup_for_accept(chain, id) : NULL;

	if (mesh.unauthenticated)
		return id == OPEN_KEY_ID ? OPEN_SECRET : NULL;
	return key && key->index == id ? key->string : NULL;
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

void sockets_send(struct node *node, int link, uint32_t recipient, const Braid__Packet *packet)
{
	const struct peer *peer = find_peer(recipient, link);
	struct wire_message message = { recipient };

	if (recipient && !peer)
		return;
	braid__packet__pack(packet,
			    darr_append_n(message.payload, braid__packet__get_packed_size(packet)));
	send_datagram(link, peer ? peer->address : (struct in_addr){ INADDR_BROADCAST }, &message);
	darr_free(message.payload);
}

static void announce(struct event *event)
{
	sockets_send_lldp();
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

static void take_frame(const struct sockaddr_ll *from, const uint8_t *bytes, size_t size)
{
	const struct port *port = member_port(&mesh.member, from->sll_ifindex);
	struct wire_source source = { .frame = true };
	struct wire_message message;
	const uint8_t *envelope;
	size_t envelope_size;
	usec_t now = clock_now();

	if (!port || from->sll_pkttype == PACKET_OUTGOING)
		return;
	if (!lldp_find_envelope(bytes, size, &envelope, &envelope_size)) {
		mesh.wire.verdicts[WIRE_MALFORMED]++;
		return;
	}
	if (!envelope)
		return;

	memcpy(source.bytes, from->sll_addr, sizeof(source.bytes));
	if (wire_open(&mesh.wire, port->link, source, envelope, envelope_size, now, &message) ==
		    WIRE_ACCEPTED &&
	    member_see(&mesh.member, port->ifindex, message.peer, now + LLDP_SECONDS * SEC)) {
		announce_soon();
		mesh_wake();
	}
	darr_free(message.payload);
}

static void on_frames(struct event *event)
{
	event_add_read(braid_loop, on_frames, NULL, lldp, &t_lldp);
	for (int i = 0; i < READS_PER_TURN; i++) {
		struct sockaddr_ll from = {};
		socklen_t from_size = sizeof(from);
		uint8_t bytes[ETH_DATA_LEN];
		ssize_t size = recvfrom(lldp, bytes, sizeof(bytes), 0, (struct sockaddr *)&from,
					&from_size);

		if (size < 0)
			return;
		take_frame(&from, bytes, size);
	}
}

static void join(int ifindex)
{
	struct packet_mreq request = { ifindex, PACKET_MR_MULTICAST, ETH_ALEN, { LLDP_ADDRESS } };
	const int *each;

	darr_foreach_p (joined, each)
		if (*each == ifindex)
			return;
	setsockopt(lldp, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof(request));
	darr_push(joined, ifindex);
}

static void send_frame(const struct port *port, struct wire_key key)
{
	const struct view_link *link = view_link_by_index(view_get(), port->ifindex);
	struct sockaddr_ll to = { AF_PACKET, htons(LLDP_ETHERTYPE), port->ifindex,
				  .sll_halen = ETH_ALEN, .sll_addr = { LLDP_ADDRESS } };
	struct wire_source source = { .frame = true };
	uint8_t *envelope, *bytes;

	if (!link->ethernet)
		return;
	join(port->ifindex);
	memcpy(source.bytes, link->mac, sizeof(source.bytes));
	envelope = wire_seal(&mesh.wire, key, source, &(struct wire_message){});
	bytes = lldp_encode(&(struct lldp){ mesh.address, port->name, cmd_hostname_get() ?: "",
					    LLDP_SECONDS, envelope, darr_len(envelope) });
	if (sendto(lldp, bytes, darr_len(bytes), 0, (struct sockaddr *)&to, sizeof(to)) > 0)
		mesh.bytes_sent += darr_len(bytes);
	darr_free(bytes);
	darr_free(envelope);
}

void sockets_send_lldp(void)
{
	struct wire_key key = key_to_send();
	const struct port *port;

	darr_foreach_p (mesh.member.ports, port)
		if (key.secret && lldp >= 0)
			send_frame(port, key);
}

static void set_option(int level, int name, int value)
{
	setsockopt(udp, level, name, &value, sizeof(value));
}

void sockets_open(void)
{
	struct sockaddr_in address = { AF_INET, htons(MESH_PORT) };

	mesh.wire.secret_of = secret_of;
	frr_with_privs (&braid_privs) {
		lldp = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
			      htons(LLDP_ETHERTYPE));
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
	if (lldp < 0)
		flog_err(EC_BRAID_MESH, "cannot open a packet socket for LLDP");
	else
		event_add_read(braid_loop, on_frames, NULL, lldp, &t_lldp);
}

void sockets_close(void)
{
	event_cancel(&t_udp);
	event_cancel(&t_lldp);
	event_cancel(&t_announce);
	if (udp >= 0)
		close(udp);
	if (lldp >= 0)
		close(lldp);
	udp = lldp = -1;
	darr_free(peers);
	darr_free(joined);
}
