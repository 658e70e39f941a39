// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The mesh: routers that share all of a site's gateways.
 *
 * The protocol is in logic/: election.c, node.c, transfer.c and member.c, with the routes in
 * site.c. Around it, mesh.c runs the member, ports.c reads the hardware, socket.c sends and
 * receives, advertise.c tells the others of this router's gateways, and import.c makes theirs into
 * gateways here. The mesh changes a gateway only through the functions of gateway/gateway.h.
 */
#ifndef BRAID_MESH_MESH_H
#define BRAID_MESH_MESH_H

#include "gateway/gateway.h"
#include "mesh/config.h"
#include "wire/endpoint.h"

#define MESH_PORT 6603

struct mesh_interface {
	char name[IFNAMSIZ];
	int ifindex; /* 0 while it has no carrier or no IPv4 address */
	struct in_addr address;
	uint32_t mtu;
};

/* Another router's gateway that this one uses. */
struct imported {
	char name[NAME_SIZE];
	uint8_t *packed; /* dynamic array: the message below, to tell when it changes */
	Braid__Imported *message;
	usec_t last_good; /* when it was last advertised, or seen to work */
};

struct mesh {
	struct mesh_config config;
	struct mesh_interface *interfaces; /* dynamic array, one for each configured interface */
	struct imported *imported;	   /* dynamic array */

	bool running;
	struct member member;
	struct in_addr address; /* where this router's tunnels end */
	bool has_far_routers;	/* Some routers may need a tunnel to this one's gateways. */
	struct wire_counters counters;
};

extern struct mesh mesh;

/* Has the member polled before the event loop sleeps again. */
void mesh_wake(void);

/* Returns the mesh interface with this index, or NULL if there is none that can be used. */
const struct mesh_interface *mesh_interface(int ifindex);

/* Returns why the router is not taking part, or NULL if it is. */
const char *mesh_problem(void);

/* Builds the site from the replica; it is empty unless the mesh runs. Free it with site_free(). */
struct site mesh_site(void);

/* ports.c */

/* Reads the interfaces, the tunnels' address and the member's ports from the kernel again. */
void ports_refresh(void);

/* Returns a link's speed and medium, as configured or else as its driver reports them. */
struct port port_measure(const struct kernel_link *link);

/* socket.c */

/* Starts to speak as this router id. A socket that cannot be opened is retried. */
void mesh_socket_open(uint32_t id);

/* Closes both sockets and forgets all peers. */
void mesh_socket_close(void);

/* The node's send callback. Recipient 0 broadcasts; one that was never heard gets nothing. */
void mesh_socket_send(struct node *node, int link, uint32_t recipient, const Braid__Packet *packet);

/* Sends an LLDP frame on each Ethernet port. */
void mesh_socket_send_lldp(void);

/* Whether there is a key that may be sent now. */
bool mesh_socket_has_key(void);

/* Returns why the UDP socket cannot be opened, or NULL. */
const char *mesh_socket_problem(void);

/* advertise.c */

/* Publishes this router's interfaces, results and counts. The mesh must be running. */
void advertise_records(void);

/* Whether the gateway is offered to other routers: it is configured here, and has IPv4. */
bool mesh_advertises(const struct gateway *gateway);

/* import.c */

/* Imports, changes and removes gateways to match the site, and passes on the scanners' results. */
void import_review(const struct site *site);

/* Imports a gateway or changes an imported one. The message is copied. */
void import_update(const Braid__Imported *message);

/* Frees the imports. With forget, it also removes their gateways and the state file. */
void import_finish(bool forget);

/* Returns the router by which a gateway is reached, or 0 if the gateway is not imported. */
uint32_t import_way(const char *gateway, bool *tunnelled);

/* plan.c */

/* Registers the mesh's part of the plan, which follows that of the gateways. */
void mesh_plan_init(void);

/* Returns the tunnel to the router that is next to an imported gateway. */
struct tunnel mesh_tunnel_to(const Braid__Imported *message);

/* persist.c */

/* Writes the imported gateways to the state file, or removes the file if there are none. */
void mesh_save(void);

/* Imports the gateways that the state file names. */
void mesh_restore(void);

/* Completes any write of the state file. */
void mesh_persist_finish(void);

/* state.c and show.c */

/* Adds the members of braid-state's mesh container to a JSON object. */
void mesh_describe(struct json_object *json);

/* These register the YANG state and the "show" command. */
void mesh_state_init(void);
void mesh_show_init(void);

#endif
