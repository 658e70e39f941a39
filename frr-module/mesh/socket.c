// SPDX-License-Identifier: GPL-2.0-or-later
/* The mesh's two endpoints: UDP for the protocol, and LLDP to learn which port has which router. */

#include "mesh/mesh.h"

#include "lib/command.h"

#include "common/message.h"
#include "wire/logic/lldp.h"

#define LLDP_SECONDS 5

/* The address that a router was last heard from on one link. */
struct peer {
	uint32_t id;
	int link;
	struct ipaddr address;
};

static struct endpoint udp, lldp;
static struct wire wire;
static struct event *t_announce;
static struct peer *peers;

static struct wire_keys keys(void)
{
	return (struct wire_keys){ mesh.config.key_chain, mesh.config.unauthenticated };
}

bool mesh_socket_has_key(void)
{
	return wire_key_to_send(keys()).secret;
}

static struct exchange exchange_on(const struct mesh_interface *interface, struct ipaddr remote)
{
	struct exchange exchange = {
		&wire,
		keys(),
		{ interface->ifindex, address_from_bytes(IPV4, &interface->address), remote },
	};

	memcpy(exchange.ours.bytes, &interface->address, IPV4_MAX_BYTELEN);
	memcpy(exchange.theirs.bytes, &remote.ipaddr_v4, IPV4_MAX_BYTELEN);
	return exchange;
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
	const struct ipaddr broadcast = { IPADDR_V4, .ipaddr_v4 = { INADDR_BROADCAST } };
	const struct mesh_interface *interface = mesh_interface(link);
	const struct peer *peer = find_peer(recipient, link);
	struct exchange exchange;
	uint8_t *payload;

	if (!interface || (recipient && !peer))
		return;
	exchange = exchange_on(interface, peer ? peer->address : broadcast);
	payload = message_pack(packet);
	if (payload)
		endpoint_send(&udp, &exchange, recipient, payload);
	darr_free(payload);
}

static void announce(struct event *event)
{
	mesh_socket_send_lldp();
}

/* A new neighbour need not wait for the next round of LLDP. */
static void announce_soon(const struct exchange *exchange)
{
	if (!t_announce)
		timer_at(clock_now() + 20 * MSEC, announce, NULL, &t_announce);
}

/* When the table is full, routers that are no longer neighbours make room for a new one. */
static void remember_peer(uint32_t id, int link, struct ipaddr address)
{
	struct peer *peer = find_peer(id, link);

	for (unsigned int i = darr_len(peers); !peer && i-- > 0;)
		if (darr_len(peers) > NEIGHBOURS_MAX &&
		    !node_neighbour(&mesh.member.node, peers[i].id, peers[i].link))
			darr_remove(peers, i);
	*(peer ?: darr_append(peers)) = (struct peer){ id, link, address };
}

static bool deliver_packet(const struct exchange *exchange, uint32_t sender, const uint8_t *payload)
{
	int link = exchange->ends.ifindex;

	remember_peer(sender, link, exchange->ends.remote);
	mesh_wake();
	return node_receive(&mesh.member.node, link, sender, payload, darr_len(payload),
			    clock_now());
}

static void receive_datagram(const struct wire_ends *ends, const uint8_t *bytes, size_t size)
{
	const struct mesh_interface *interface = mesh_interface(ends->ifindex);
	struct exchange exchange;

	if (!interface) {
		mesh.counters.other_interface++;
		return;
	}
	exchange = exchange_on(interface, ends->remote);
	endpoint_accept(&udp, &exchange, bytes, size);
}

static bool deliver_lldp(const struct exchange *exchange, uint32_t sender, const uint8_t *payload)
{
	const struct port *port = exchange->context;

	if (member_see(&mesh.member, port->ifindex, sender, clock_now() + LLDP_SECONDS * SEC)) {
		announce_soon(exchange);
		mesh_wake();
	}
	return true;
}

/*
 * LLDP cannot carry a challenge. A frame is checked against the session that UDP has set up on the
 * mesh interface to which the port belongs.
 */
static void receive_lldp(const struct wire_ends *ends, const uint8_t *bytes, size_t size)
{
	const struct port *port = member_port(&mesh.member, ends->ifindex);
	struct exchange exchange = { &wire, keys(), .theirs.frame = true, .context = port };
	const uint8_t *envelope;
	size_t envelope_size;

	if (!port)
		return;
	exchange.ends.ifindex = port->link;
	memcpy(exchange.theirs.bytes, ends->remote_mac, ETH_ALEN);
	if (!lldp_find_envelope(bytes, size, &envelope, &envelope_size))
		endpoint_refuse(&lldp, WIRE_MALFORMED);
	else if (envelope)
		endpoint_accept(&lldp, &exchange, envelope, envelope_size);
}

static void wrap_in_lldp(const struct exchange *exchange, uint8_t **bytes)
{
	const struct port *port = exchange->context;
	uint8_t *envelope = *bytes;

	*bytes = lldp_encode(&(struct lldp){ mesh.address, port->name, cmd_hostname_get() ?: "",
					     LLDP_SECONDS, envelope, darr_len(envelope) });
	darr_free(envelope);
}

static void send_lldp(const struct port *port)
{
	const struct kernel_link *link = kernel_link_by_index(kernel_state_get(), port->ifindex);
	struct exchange exchange = {
		&wire, keys(), { port->ifindex }, .ours.frame = true, .context = port,
	};

	if (!link->ethernet)
		return;
	memcpy(exchange.ours.bytes, link->mac, ETH_ALEN);
	endpoint_send(&lldp, &exchange, 0, NULL);
}

void mesh_socket_send_lldp(void)
{
	const struct port *port;

	darr_foreach_p (mesh.member.ports, port)
		send_lldp(port);
}

static void log_problem(const char *problem)
{
	flog_err(EC_BRAID_MESH, "%s", problem);
}

static struct endpoint udp = {
	.name = "mesh",
	.socket = { &transport_link_udp, MESH_PORT },
	.counters = &mesh.counters,
	.log_problem = log_problem,
	.receive = receive_datagram,
	.deliver = deliver_packet,
	.challenged = announce_soon,
};

static struct endpoint lldp = {
	.name = "LLDP",
	.socket = { &transport_ethernet, LLDP_ETHERTYPE, { LLDP_ADDRESS } },
	.counters = &mesh.counters,
	.log_problem = log_problem,
	.receive = receive_lldp,
	.deliver = deliver_lldp,
	.encapsulate = wrap_in_lldp,
};

const char *mesh_socket_problem(void)
{
	return endpoint_problem(&udp);
}

void mesh_socket_open(uint32_t id)
{
	wire = endpoint_new_wire(id);
	memset(mesh.counters.verdicts, 0, sizeof(mesh.counters.verdicts));
	endpoint_open(&udp);
	endpoint_open(&lldp);
}

void mesh_socket_close(void)
{
	event_cancel(&t_announce);
	endpoint_close(&udp);
	endpoint_close(&lldp);
	wire_free(&wire);
	darr_free(peers);
}
