// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/logic/map.h"

#include "common/message.h"

#define FIRST_IPV4_LENGTH 8

/*
 * All of IPv6 that is routed today lies in 2000::/4, where each regional registry has its own /7.
 * The manager splits these as it learns where the routes are.
 */
static const uint8_t first_ipv6_lengths[] = { 3, 7, 7, 7, 7, 7, 7, 7, 7, 4, 2, 1 };

const char *role_name(enum role role)
{
	static const char *const names[ROLES] = { "core", "distribution", "transit", "manager" };

	return names[role];
}

static uint64_t tiled(const struct block *blocks)
{
	return darr_len(blocks) ? block_stretch(&blocks[darr_len(blocks) - 1]).end : 0;
}

static void append(struct block **blocks, unsigned int length)
{
	struct block block = { tiled(*blocks), length };

	darr_push(*blocks, block);
}

void map_begin(struct map *map)
{
	for (unsigned int i = 0; i < 1 << FIRST_IPV4_LENGTH; i++)
		append(&map->blocks, FIRST_IPV4_LENGTH);
	for (size_t i = 0; i < array_size(first_ipv6_lengths); i++)
		append(&map->blocks, first_ipv6_lengths[i]);
}

void map_free(struct map *map)
{
	darr_free(map->blocks);
	memset(map, 0, sizeof(*map));
}

members_t map_member(const struct map *map, uint32_t id)
{
	for (unsigned int place = 0; id && place < MEMBERS_MAX; place++)
		if (map->members[place].id == id)
			return MEMBER(place);
	return 0;
}

size_t blocks_find(const struct block *blocks, uint64_t point)
{
	size_t low = 0, high = darr_len(blocks);

	while (high - low > 1) {
		size_t middle = (low + high) / 2;

		if (blocks[middle].start <= point)
			low = middle;
		else
			high = middle;
	}
	return low;
}

/* Each half is assumed to have half of the load and routes, until the next reports. */
void map_split(struct map *map, size_t index)
{
	struct block half = map->blocks[index];

	half.length++;
	half.load /= 2;
	half.routes /= 2;
	*darr_insert(map->blocks, index) = half;
	half.start = block_stretch(&half).end;
	map->blocks[index + 1] = half;
}

bool map_can_join(const struct map *map, size_t index)
{
	const struct block *low = &map->blocks[index], *high = low + 1;

	return index + 1 < darr_len(map->blocks) && low->length > FIRST_IPV4_LENGTH &&
	       low->length == high->length &&
	       stretch_around(high->start, high->length - 1).start == low->start &&
	       low->chosen == high->chosen && !block_is_moving(low) && !block_is_moving(high);
}

void map_join(struct map *map, size_t index)
{
	struct block *low = &map->blocks[index];

	low->length--;
	low->load += low[1].load;
	low->routes += low[1].routes;
	darr_remove(map->blocks, index + 1);
}

static bool may_follow(const struct block *blocks, uint32_t length)
{
	uint64_t start = tiled(blocks);

	return start < POINTS_END && length &&
	       block_can_split(&(struct block){ start, length - 1 }) &&
	       stretch_around(start, length).start == start;
}

bool blocks_read(struct block **blocks, const uint32_t *lengths, size_t count)
{
	*blocks = NULL;
	for (size_t i = 0; i < MIN(count, (size_t)BLOCKS_MAX) && may_follow(*blocks, lengths[i]);
	     i++)
		append(blocks, lengths[i]);
	if (darr_len(*blocks) == count && (!count || tiled(*blocks) == POINTS_END))
		return true;
	darr_free(*blocks);
	return false;
}

Braid__Shard__Member *member_message(const struct member *member)
{
	Braid__Shard__Member *message = message_new(&braid__shard__member__descriptor);

	message->id = member->id;
	message->roles = member->roles;
	message->ipv4 = message_address(&member->addresses[IPV4]);
	message->ipv6 = message_address(&member->addresses[IPV6]);
	return message;
}

struct member member_read(const Braid__Shard__Member *message)
{
	struct member member = { message->id, message->roles };

	if (message->ipv4.len == family_size(IPV4))
		member.addresses[IPV4] = message_read_address(message->ipv4);
	if (message->ipv6.len == family_size(IPV6))
		member.addresses[IPV6] = message_read_address(message->ipv6);
	return member;
}

Braid__Shard__Map *map_message(const struct map *map)
{
	Braid__Shard__Map *message = message_new(&braid__shard__map__descriptor);
	unsigned int places = MEMBERS_MAX;
	const struct block *block;

	message->serial = map->version.serial;
	message->author = map->version.author;
	while (places && !map->members[places - 1].id)
		places--;
	for (unsigned int place = 0; place < places; place++)
		message_append(message, members, member_message(&map->members[place]));
	darr_foreach_p (map->blocks, block) {
		message_append(message, lengths, block->length);
		message_append(message, chosen, block->chosen);
		message_append(message, active, block->active);
		message_append(message, leaving, block->leaving);
	}
	return message;
}

static bool read_members(struct map *map, const Braid__Shard__Map *message, members_t *present)
{
	if (message->n_members > MEMBERS_MAX)
		return false;
	for (size_t place = 0; place < message->n_members; place++) {
		if (!message->members[place]->id)
			continue;
		if (map_member(map, message->members[place]->id))
			return false;
		map->members[place] = member_read(message->members[place]);
		*present |= MEMBER(place);
	}
	return true;
}

bool map_read(struct map *map, const Braid__Shard__Map *message)
{
	struct map read = { { message->serial, message->author } };
	size_t count = message->n_lengths;
	members_t present = 0;

	if (!count || !message->serial || message->serial > INT64_MAX ||
	    message->n_chosen != count || message->n_active != count ||
	    message->n_leaving != count || !read_members(&read, message, &present) ||
	    !blocks_read(&read.blocks, message->lengths, count))
		return false;
	for (size_t i = 0; i < darr_len(read.blocks); i++) {
		struct block *block = &read.blocks[i];

		block->chosen = message->chosen[i];
		block->active = message->active[i];
		block->leaving = message->leaving[i];
		if (block_holders(block) & ~present || members_count(block->chosen) > OWNERS_MAX ||
		    members_count(block->active) > OWNERS_MAX) {
			map_free(&read);
			return false;
		}
	}
	map_free(map);
	*map = read;
	return true;
}
