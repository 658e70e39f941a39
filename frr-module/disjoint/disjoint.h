// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Disjoint paths between edge routers.
 *
 * The protocol is the explorer, and plan.c transit entries its state into the kernel's plan;
 * neither knows a socket or a clock. Around them, disjoint.c runs the explorer, socket.c sends and
 * receives, and state.c and show.c tell what it has found.
 */
#ifndef BRAID_DISJOINT_DISJOINT_H
#define BRAID_DISJOINT_DISJOINT_H

#include "disjoint/logic/plan.h"
#include "wire/logic/envelope.h"

enum { EC_BRAID_DISJOINT_SOCKET = 0x42000300 };

struct disjoint_interface {
	char name[IFNAMSIZ];
	uint32_t cost;

	int ifindex;
	uint8_t mac[ETH_ALEN];
	const char *problem; /* why it is no port now */
};

struct disjoint {
	bool configured;
	uint32_t configured_id;
	char key_chain[64];
	bool unauthenticated;
	struct explorer_config config;
	struct disjoint_interface *interfaces; /* dynamic arrays */
	struct path_class *classes;
	enum path_map policy;

	bool running;
	struct explorer explorer;
	struct wire wire;
	uint64_t ignored, unsent;
	unsigned int left_out; /* of the plan */
};

extern struct disjoint disjoint;

/* To be called after any call of the explorer: sees to its changes and its next poll. */
void disjoint_settle(void);

/* Applies at once what has been gathered, so that what is shown is what the kernel does. */
void disjoint_catch_up(void);

/* NULL if the interface is not configured. */
const struct disjoint_interface *disjoint_interface(int ifindex);
const char *disjoint_port_name(uint32_t port);

/* What keeps the router from doing its part; NULL if nothing does. */
const char *disjoint_problem(void);

/* Returns why it cannot be done, or NULL. */
const char *disjoint_explore(uint32_t target);

/* socket.c */
void disjoint_socket_open(void);
void disjoint_socket_close(void);
void disjoint_socket_read(void);
void disjoint_socket_send(struct explorer *explorer, uint32_t port, const uint8_t *bytes,
			  size_t size, unsigned int kind);
bool disjoint_socket_is_holding(void);

/* Sends the frames that waited for the kernel. */
void disjoint_socket_flush(void);

/* state.c: the JSON form of the state, with only one pair if its id is not 0. */
void disjoint_describe(struct json_object *json, uint32_t only);

#endif
