// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A router's duties in the mesh, on top of the protocol: it tells who its neighbours are, takes up
 * the gateways that it is to scan, and as master names the scanners. No sockets and no clock.
 */
#ifndef BRAID_MESH_LOGIC_MEMBER_H
#define BRAID_MESH_LOGIC_MEMBER_H

#include <net/if.h>

#include "mesh/logic/node.h"
#include "mesh/logic/site.h"

/* A physical port: a mesh interface, or a member of one that is a bridge. */
struct port {
	int ifindex, link;
	char name[IFNAMSIZ];
	double kbps;
	enum medium medium;
	unsigned int hosts; /* 0: as many as LLDP shows, and at least one */
};

struct adjacency {
	uint32_t router;
	int port;
	usec_t expires;
};

struct member {
	struct node node;
	uint32_t weight;
	struct port *ports;	       /* dynamic array, which the caller fills */
	struct adjacency *adjacencies; /* dynamic array */

	uint64_t assigned_at_change, assigned_in_term;
	usec_t next_assignment;
};

/* Notes an LLDP frame from a router, valid until then. Returns whether it is new on this port. */
bool member_see(struct member *member, int port, uint32_t router, usec_t until);

/* Returns the port with this interface index, or NULL. */
const struct port *member_port(const struct member *member, int ifindex);

/* Returns a port's link value, from its speed, its medium and the hosts that share it. */
double member_port_value(const struct member *member, const struct port *port);

/*
 * Returns the lowest link value among a mesh interface's ports, or 0 if it has none. With spare,
 * only ports where no router was seen count.
 */
double member_link_value(const struct member *member, int link, bool spare);

/* Whether the master has named this router as the gateway's scanner. */
bool member_scans(struct member *member, const char *gateway);

/* Call this in place of node_poll(). It also does the duties above. Returns when to call again. */
usec_t member_poll(struct member *member, usec_t now);

/* Frees the node, the ports and the adjacencies. */
void member_free(struct member *member);

#endif
