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

/* This comes first. Without FRR's config.h, its <assert.h> would hide commands from vtysh. */
#include "shard/logic/space.h"

#include "shard/shard.pb-c.h"

#define BLOCKS_MAX  1024
#define MEMBERS_MAX 64
#define OWNERS_MAX  8

/* The numbers are the model's, and the bits are on the wire. */
enum role { ROLE_CORE, ROLE_DISTRIBUTION, ROLE_TRANSIT, ROLE_MANAGER, ROLES };

/* Whether a mask of roles includes this one. */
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

/* Returns the size of a set. */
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

/* Returns above 0 if a is the later version, below 0 if b is, and 0 if they are the same. */
static inline int version_compare(struct version a, struct version b)
{
	return numcmp(a.serial, b.serial) ?: numcmp(a.author, b.author);
}

/* Returns the addresses of a block. */
static inline struct stretch block_stretch(const struct block *block)
{
	return stretch_around(block->start, block->length);
}

/* Returns the routers that must have the block's routes. */
static inline members_t block_holders(const struct block *block)
{
	return block->chosen | block->active | block->leaving;
}

/* Whether a change of the block's owners is under way. */
static inline bool block_is_moving(const struct block *block)
{
	return block->chosen != block->active || block->leaving;
}

/* An IPv4 block is not split beyond /24, since the Internet routes no longer prefix. */
static inline bool block_can_split(const struct block *block)
{
	return block->length < (point_family(block->start) == IPV4 ? 24 : POINT_BITS);
}

/* Gives an empty map its first blocks, without owners. */
void map_begin(struct map *map);

/* Frees the blocks, and zeroes the map. */
void map_free(struct map *map);

/* Returns the set of the one member with this id, which is empty if there is none. */
members_t map_member(const struct map *map, uint32_t id);

/* Returns the index of the block that holds the point. There must be blocks. */
size_t blocks_find(const struct block *blocks, uint64_t point);

/* Replaces a block by its two halves, which keep its owners. */
void map_split(struct map *map, size_t index);

/* Whether this block and the next are halves that can be one again. */
bool map_can_join(const struct map *map, size_t index);

/* Replaces a block and the next by one. map_can_join() must allow it. */
void map_join(struct map *map, size_t index);

/*
 * Makes a dynamic array from prefix lengths. Returns false unless there are none, or they tile both
 * families.
 */
bool blocks_read(struct block **blocks, const uint32_t *lengths, size_t count);

/* These convert a member to a message, which the caller frees, and back. */
Braid__Shard__Member *member_message(const struct member *member);
struct member member_read(const Braid__Shard__Member *message);

/* Returns the map as a message, which the caller frees. */
Braid__Shard__Map *map_message(const struct map *map);

/* Replaces the map. Returns false, and changes nothing, if the message is malformed. */
bool map_read(struct map *map, const Braid__Shard__Map *message);

/* Returns the role's name in the model. */
const char *role_name(enum role role);

#endif
