// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The block map. Blocks are prefixes that tile both families. The map also holds how far each
 * move has come, so a standby manager needs nothing else to carry on.
 *
 * A move has three steps, each a version: the new owner is chosen, and installs; it becomes
 * active, and cores switch while the old one is leaving; the old one is struck out, and lets go.
 */
#ifndef BRAID_SHARD_LOGIC_MAP_H
#define BRAID_SHARD_LOGIC_MAP_H

/* First: without FRR's config.h, its <assert.h> would hide this file's commands from vtysh. */
#include "shard/logic/space.h"

#include "shard/shard.pb-c.h"

#define BLOCKS_MAX  1024
#define MEMBERS_MAX 64
#define OWNERS_MAX  8

/* The numbers are the model's, and the bits are on the wire. */
enum role { ROLE_CORE, ROLE_DISTRIBUTION, ROLE_TRANSIT, ROLE_MANAGER, ROLES };

static inline bool has_role(uint32_t roles, enum role role)
{
	return roles >> role & 1;
}

/* A bit for each place among the members. */
typedef uint64_t members_t;

#define MEMBER(place) ((members_t)1 << (place))

#define each_member(place, set)                                                                    \
	for (members_t rest_ = (set), place; rest_ && ((place) = __builtin_ctzll(rest_), true);    \
	     rest_ &= rest_ - 1)

static inline unsigned int members_count(members_t set)
{
	return __builtin_popcountll(set);
}

/* A core or distribution router. */
struct member {
	uint32_t id, roles;
	struct ipaddr addresses[FAMILIES];
};

struct block {
	uint64_t start;
	unsigned int length;
	members_t chosen, active, leaving;

	/* What a manager last heard. These are not sent. */
	double load, routes;
};

struct version {
	uint64_t serial; /* 0: there is no map yet */
	uint32_t author;
};

struct map {
	struct version version;
	struct member members[MEMBERS_MAX];
	struct block *blocks; /* dynamic array */
};

static inline int version_compare(struct version a, struct version b)
{
	return numcmp(a.serial, b.serial) ?: numcmp(a.author, b.author);
}

static inline struct stretch block_stretch(const struct block *block)
{
	return stretch_around(block->start, block->length);
}

/* Those that must have its routes. */
static inline members_t block_holders(const struct block *block)
{
	return block->chosen | block->active | block->leaving;
}

static inline bool block_is_moving(const struct block *block)
{
	return block->chosen != block->active || block->leaving;
}

/* No longer prefix is routed on the Internet. */
static inline bool block_can_split(const struct block *block)
{
	return block->length < (point_family(block->start) == IPV4 ? 24 : POINT_BITS);
}

/* The first blocks, without owners. */
void map_begin(struct map *map);
void map_free(struct map *map);

/* The set of the one member with this id; empty if there is none. */
members_t map_member(const struct map *map, uint32_t id);

/* The index of the block that holds the point. There must be blocks. */
size_t blocks_find(const struct block *blocks, uint64_t point);
void map_split(struct map *map, size_t index);

/* Whether this block and the next are halves that can be one again. */
bool map_can_join(const struct map *map, size_t index);
void map_join(struct map *map, size_t index);

/* Makes a dynamic array. False unless the blocks are none, or tile both families. */
bool blocks_read(struct block **blocks, const uint32_t *lengths, size_t count);

Braid__Shard__Member *member_message(const struct member *member);
struct member member_read(const Braid__Shard__Member *message);

Braid__Shard__Map *map_message(const struct map *map);

/* Replaces the map, unless the message is malformed. */
bool map_read(struct map *map, const Braid__Shard__Map *message);

const char *role_name(enum role role);

#endif
