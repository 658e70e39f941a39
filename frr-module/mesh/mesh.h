// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The mesh: routers that share all of a site's gateways.
 *
 * The protocol is in election.c, node.c, transfer.c and member.c, and the routes in site.c; none
 * of them knows a socket or a clock. Around them, mesh.c runs the member, ports.c reads the
 * hardware, socket.c sends and receives, advertise.c tells the others of this router's gateways,
 * and import.c makes theirs into gateways here.
 */
#ifndef BRAID_MESH_MESH_H
#define BRAID_MESH_MESH_H

#include "gateway/gateway.h"
#include "mesh/logic/member.h"
#include "wire/logic/envelope.h"

#define MESH_PORT 6603

struct port_override {
	char name[IFNAMSIZ];
	double kbps;
	bool has_medium;
	enum medium medium;
	unsigned int hosts;
};

struct mesh_interface {
	char name[IFNAMSIZ];
	int ifindex; /* these are 0 while it cannot be used */
	struct in_addr address;
	uint32_t mtu;
};

struct mesh {
	bool configured;
	uint32_t configured_id;
	char key_chain[64];
	bool unauthenticated;
	usec_t hello_interval;
	uint32_t weight;
	struct mesh_interface *interfaces; /* dynamic arrays */
	struct port_override *overrides;

	bool running;
	struct member member;
	struct wire wire;
	struct in_addr address; /* where its tunnels end */
	bool has_far_routers;	/* some may need a tunnel to this one's gateways */
	uint64_t ignored, bytes_sent;
};

extern struct mesh mesh;

/* Polls the member before the event loop sleeps again. */
void mesh_wake(void);

const struct mesh_interface *mesh_interface(int ifindex);

/* Why the router is not taking part; NULL if it is. */
const char *mesh_obstacle(void);

/* ports.c: brings the interfaces, the address and the member's ports up to date. */
void ports_refresh(void);
struct port port_measure(const struct kernel_link *link);

/* socket.c */
void mesh_socket_open(void);
void mesh_socket_close(void);
void mesh_socket_send(struct node *node, int link, uint32_t recipient, const Braid__Packet *packet);
void mesh_socket_send_lldp(void);
bool mesh_socket_has_key(void);

/* advertise.c */
void advertise_records(void);
void advertise_plan(struct plan *plan);
uint32_t advertised_vni(const char *gateway);

/* import.c */
void import_restore(void);
void import_review(const struct site *site);
void import_plan(struct plan *plan);

/* Gives all back; with forget, a restarted braidd will not take them up either. */
void import_finish(bool forget);

/* The router that an imported gateway is reached by; 0 if it is not imported. */
uint32_t import_way(const char *gateway, bool *tunnelled);

/* show.c */
void mesh_show_init(void);

#endif
