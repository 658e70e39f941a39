// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The mesh protocol of one router. No sockets and no clock: packets and the time go in, and
 * packets come out through a callback.
 *
 * Hellos find neighbours and carry the election, whose result is a tree with the master at its
 * root. Records go up the tree and the topology comes down it, one acknowledged datagram at a time
 * on each branch. So the mesh needs no routes, and all that it hears comes from a neighbour.
 */
#ifndef BRAID_MESH_LOGIC_NODE_H
#define BRAID_MESH_LOGIC_NODE_H

#include "mesh/logic/election.h"
#include "mesh/logic/replica.h"

#define NEIGHBOURS_MAX 256

struct neighbour {
	uint32_t id;
	int link;
	usec_t expires;
	struct vote vote;
	usec_t shunned_until; /* It is not chosen as parent, as it does not seem to hear us. */

	bool is_child;
	uint64_t term, version; /* of its replica */
	uint64_t awaited;	/* the version that the last datagram brings it to */
	usec_t resend_topo;
};

struct node {
	uint32_t id;
	usec_t hello_interval;
	uint64_t (*random)(void);

	/* A recipient of 0 is everyone on the link. */
	void (*send)(struct node *node, int link, uint32_t recipient, const Braid__Packet *packet);

	int *links; /* dynamic array */
	struct neighbour *neighbours;
	usec_t next_hello, last_hello;
	bool hello_wanted;

	struct election election;
	uint32_t parent;
	int parent_link;
	usec_t candidate_since; /* when the parent last changed */
	bool is_master;

	struct replica replica;
	usec_t term_began, last_progress;

	struct record *own[KINDS];
	struct record **outbox; /* dynamic array; the first "in_flight" are in the last report */
	unsigned int in_flight;
	uint64_t report_number;
	usec_t resend_report, next_audit;
};

/* Starts the node as its own candidate. Set id, hello_interval, random and send first. */
void node_init(struct node *node, usec_t now);

/* Frees all that the node holds. */
void node_free(struct node *node);

/* Replaces the set of links on which the node speaks. A new link gets a hello soon. */
void node_set_links(struct node *node, const int *links, size_t count);

/* Sets the priority of the node's own vote. */
void node_set_priority(struct node *node, uint32_t priority);

/* Makes the message this router's record of that kind. An unchanged or oversized one is ignored. */
void node_publish(struct node *node, Braid__Kind kind, const ProtobufCMessage *body);

/* Takes an authenticated packet. Returns false, and changes nothing, if it is malformed. */
bool node_receive(struct node *node, int link, uint32_t sender, const uint8_t *bytes, size_t size,
		  usec_t now);

/* Sends what is due. Call it after any of the above. Returns when to call again. */
usec_t node_poll(struct node *node, usec_t now);

/* Returns the neighbour with this id on this link, or NULL. */
struct neighbour *node_neighbour(const struct node *node, uint32_t id, int link);

/* Returns the id of the master, as far as this router knows, or 0 during an election. */
uint32_t node_master(const struct node *node);

/* transfer.c: the part that moves records. Only node.c calls these. */

/* Queues this router's records for the master: all, or only those that the replica lacks. */
void transfer_report_own(struct node *node, bool all);

/* Handles the reports, topology and acknowledgements in a valid packet. */
void transfer_receive(struct node *node, struct neighbour *from, const Braid__Packet *packet,
		      usec_t now);

/* Sends reports up the tree and the topology down it. Returns when to call again. */
usec_t transfer_poll(struct node *node, usec_t now);

/* Starts a new master's term in the replica, and reports all own records again. */
void transfer_begin_term(struct node *node, uint32_t master, uint64_t term, usec_t now);

#endif
