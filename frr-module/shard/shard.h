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

#include "shard/logic/load.h"
#include "shard/logic/agent.h"
#include "wire/logic/envelope.h"

#define SHARD_PORT 6606

enum { EC_BRAID_SHARD = 0x42000401 };

struct shard {
	struct agent agent;
	struct load load;
	uint32_t first_table;
	int socket_error;
	uint64_t verdicts[WIRE_VERDICTS];
};

extern struct shard shard;

/* Has the agent polled. */
void shard_wake(void);

/* socket.c */
void shard_socket_update(void);
void shard_socket_close(void);
void shard_send(struct agent *agent, uint32_t id, const struct ipaddr *to,
		const Braid__Shard__Message *message);

/* tables.c: the dealings with bgpd. */
void tables_init(void);
void tables_finish(void);
void tables_update(void);
void tables_read_barriers(void);
void tables_add_sample(const struct ipaddr *destination);
void tables_send_samples(void);

/* Both are NULL while bgpd is not heard. The caller owns the first. */
Braid__Shard__Tables *tables_figures(void);
const char *tables_problem(void);

/* state.c and show.c. The JSON mirrors the shard container of braid-state. */
void shard_describe(struct json_object *json);
void shard_show_init(void);

#endif
