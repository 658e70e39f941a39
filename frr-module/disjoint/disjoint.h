// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Disjoint paths between edge routers.
 *
 * The protocol is the explorer (logic/explorer.h), and logic/plan.c turns its state into the
 * kernel's plan. Around them, disjoint.c runs the explorer, ports.c reads the interfaces, socket.c
 * sends and receives, and state.c and show.c report what it has found.
 */
#ifndef BRAID_DISJOINT_DISJOINT_H
#define BRAID_DISJOINT_DISJOINT_H

#include "disjoint/config.h"
#include "disjoint/logic/plan.h"
#include "wire/endpoint.h"

enum { EC_BRAID_DISJOINT_SOCKET = 0x42000300 };

struct disjoint_interface {
	char name[IFNAMSIZ];
	int ifindex;
	uint8_t mac[ETH_ALEN];
	const char *problem; /* why it cannot be used now, or NULL */
};

struct disjoint {
	struct disjoint_config config;
	struct disjoint_interface *interfaces; /* dynamic array, one for each configured */

	bool running;
	struct explorer explorer;
	struct wire_counters counters;
	unsigned int left_out; /* map elements for which the last plan had no room */
};

extern struct disjoint disjoint;

/* Call after any call into the explorer. It schedules the kernel's update and the next poll. */
void disjoint_settle(void);

/* Applies any gathered changes at once, so that what is shown is what the kernel does. */
void disjoint_catch_up(void);

/* Returns what keeps the router from doing its part, or NULL if nothing does. */
const char *disjoint_problem(void);

/* ports.c */

/* Updates disjoint.interfaces. Returns the usable ones, as a dynamic array for the caller. */
struct own_port *disjoint_read_ports(void);

/* Returns the configured id, else the one in use, else an IPv4 address of lo or a port, else 0. */
uint32_t disjoint_choose_id(const struct own_port *ports);

/* Returns the configured interface with this index, or NULL. */
const struct disjoint_interface *disjoint_interface(int ifindex);

/* Returns the name of a port's interface, which is empty if the interface is gone. */
const char *disjoint_port_name(uint32_t port);

/* socket.c */

/* Starts to speak with the explorer's id. A socket that cannot be opened is retried. */
void disjoint_socket_open(void);

/* Closes the socket, and drops the held frames. */
void disjoint_socket_close(void);

/* Passes a batch of the waiting frames to the explorer now. */
void disjoint_socket_read(void);

/* The explorer's send callback. Setups are held until disjoint_socket_flush(). */
void disjoint_socket_send(struct explorer *explorer, uint32_t port, const uint8_t *bytes,
			  size_t size, unsigned int kind);

/* Whether any frames are held. */
bool disjoint_socket_is_holding(void);

/* Sends the held frames. Call it once the kernel has the explorer's current state. */
void disjoint_socket_flush(void);

/* Whether there is a key that may be sent now. */
bool disjoint_socket_has_key(void);

/* persist.c */

/* Writes the explorer's state to the state file after a short wait. */
void disjoint_save_soon(void);

/* Gives a new explorer, which has its configuration and ports, what the state file holds. */
void disjoint_restore(void);

/* Deletes the state file, and cancels any write that is due. */
void disjoint_persist_remove(void);

/* Writes the state one last time, if the explorer runs. */
void disjoint_persist_finish(void);

/* state.c: adds the members of braid-state's disjoint container; of one pair, unless only is 0. */
void disjoint_describe(struct json_object *json, uint32_t only);

/* These register the part of the forwarding plan, the YANG state, the commands and the RPC. */
void disjoint_plan_init(void);
void disjoint_state_init(void);
void disjoint_show_init(void);
void disjoint_rpc_init(void);

#endif
