// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shard, in braidd: the protocol's agent (shard/logic/agent.h) with its socket and state file, the
 * samples, and the channel to bgpd, whose module fills the two tables (shard/bgpd/shard.h).
 *
 * That routes are in the kernel is never assumed. It is read from barriers (zebra/barrier.h): a
 * core's own for the map, and bgpd's for the blocks. zebra removes bgpd's when bgpd ends.
 */
#ifndef BRAID_SHARD_SHARD_H
#define BRAID_SHARD_SHARD_H

#include "shard/logic/agent.h"
#include "shard/logic/load.h"
#include "wire/endpoint.h"

#define SHARD_PORT 6606

enum { EC_BRAID_SHARD = 0x42000401 };

struct shard {
	struct agent agent;
	struct load load;
	uint32_t first_table;
	uint32_t map_barrier; /* follows the current map's routes to the kernel */
	struct wire_counters counters;
};

extern struct shard shard;

/* Has the agent polled before the event loop sleeps again, if the router has an id. */
void shard_wake(void);

/* socket.c */

/* Opens the socket if need be, and speaks with the configured id from now on. */
void shard_socket_update(void);

/* Closes the socket and forgets the peers' sessions. */
void shard_socket_close(void);

/* Whether there is a key that may be sent now. */
bool shard_socket_has_key(void);

/* Returns why the socket cannot be opened, or NULL. */
const char *shard_socket_problem(void);

/* The agent's send callback. An id of 0 addresses whichever router has that address. */
void shard_send(struct agent *agent, uint32_t id, const struct ipaddr *to,
		const Braid__Shard__Message *message);

/* tables.c: the channel to bgpd, which fills the slow and the fast table. */

/* These open the channel, and free what was kept of it. */
void tables_init(void);
void tables_finish(void);

/* Tells bgpd of any change in the settings or in this router's blocks. */
void tables_update(void);

/* Asks the kernel whether bgpd's routes for those blocks are installed, and tells the agent. */
void tables_read_barriers(void);

/* Queues a sampled packet's destination for bgpd's cache; tables_send_samples() sends the queue. */
void tables_add_sample(const struct ipaddr *destination);
void tables_send_samples(void);

/* Returns bgpd's latest figures, which the caller frees, or NULL while bgpd is not heard. */
Braid__Shard__Tables *tables_figures(void);

/* Returns bgpd's complaint, which is empty if it has none, or NULL while bgpd is not heard. */
const char *tables_problem(void);

/* persist.c */

/* Writes the map to the state file. */
void shard_save(const struct map *map);

/* Reads the state file into an empty map, which stays empty if there is no valid file. */
void shard_restore(struct map *map);

/* Deletes the state file. */
void shard_persist_remove(void);

/* Completes any write of the state file. */
void shard_persist_finish(void);

/* state.c: adds the members of braid-state's shard container to a JSON object. */
void shard_describe(struct json_object *json);

/* These register the part of the forwarding plan, the YANG state and the "show" command. */
void shard_plan_init(void);
void shard_state_init(void);
void shard_show_init(void);

#endif
