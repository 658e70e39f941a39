// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the kernel's forwarding rests on: neighbours, prefixes, transit entries and the paths in
 * use. With them, a restarted braidd asks the kernel for just what it already does.
 */

#include "disjoint/logic/private.h"

/* Protobuf reads two concatenated messages as one, with the repeated fields of both. */
static void append(uint8_t **bytes, const ProtobufCMessage *message)
{
	size_t size = protobuf_c_message_get_packed_size(message);

	protobuf_c_message_pack(message, darr_append_n(*bytes, size));
}

static void save_link(uint8_t **bytes, const struct link *link, uint32_t slot)
{
	Disjoint__SavedLink entry = DISJOINT__SAVED_LINK__INIT, *list = &entry;
	Disjoint__Hello hello = DISJOINT__HELLO__INIT;
	Disjoint__Saved saved = DISJOINT__SAVED__INIT;

	hello.hold_ms = link->hold / MSEC;
	hello.cost = link->far_cost;
	hello_write_addresses(&hello, link->addresses);
	entry.slot = slot;
	entry.port = link->port;
	entry.router = link->far.router;
	entry.far_port = link->far.port;
	entry.hello = &hello;
	saved.links = &list;
	saved.n_links = 1;
	append(bytes, &saved.base);
}

static Disjoint__SavedTransitEntry *transit_entries_of(const struct origin *origin)
{
	Disjoint__SavedTransitEntry *entries = NULL;
	const struct transit *transit;
	const struct transit_entry *transit_entry;

	darr_foreach_p (origin->transits, transit) {
		darr_foreach_p (transit->entries, transit_entry) {
			Disjoint__SavedTransitEntry *entry = darr_append(entries);

			disjoint__saved_transit_entry__init(entry);
			entry->destination = transit->id;
			entry->in = transit_entry->in;
			entry->out = transit_entry->out;
			entry->generation = transit_entry->generation;
			entry->expires = transit_entry->expires;
		}
	}
	return entries;
}

static void save_origin(uint8_t **bytes, const struct origin *origin)
{
	const struct path_set *set =
		origin->pair ? pair_in_use(origin->pair) : &(struct path_set){};
	Disjoint__SavedOrigin entry = DISJOINT__SAVED_ORIGIN__INIT, *list = &entry;
	Disjoint__SavedTransitEntry *entries = transit_entries_of(origin), *transit_entry;
	Disjoint__Explore explore = DISJOINT__EXPLORE__INIT;
	Disjoint__Saved saved = DISJOINT__SAVED__INIT;
	struct packed_hop_list *rooms = NULL;
	struct packed_prefixes prefixes;

	explore.origin = origin->id;
	explore.round = origin->round;
	explore.edge = true;
	prefixes_pack(&explore, origin->prefixes, darr_len(origin->prefixes), &prefixes);
	entry.explore = &explore;
	entry.expires = origin->expires;
	entry.generation = set->generation;
	entry.paths_expire = set->expires;
	darr_foreach_p (entries, transit_entry)
		darr_push(entry.entries, transit_entry);
	entry.n_entries = darr_len(entry.entries);

	darr_append_n(rooms, darr_len(set->paths) + 1);
	for (unsigned int i = 0; i < darr_len(set->paths); i++)
		if (path_works(&set->paths[i]) && hop_list_pack(&set->paths[i].hop_list, &rooms[i]))
			darr_push(entry.paths, &rooms[i].message);
	entry.n_paths = darr_len(entry.paths);

	saved.origins = &list;
	saved.n_origins = 1;
	append(bytes, &saved.base);
	darr_free(entry.paths);
	darr_free(entry.entries);
	darr_free(rooms);
	darr_free(entries);
}

Disjoint__Saved *explorer_save(const struct explorer *explorer)
{
	Disjoint__Saved head = DISJOINT__SAVED__INIT, *saved;
	const struct origin *origin;
	const struct link *link;
	uint8_t *bytes = NULL;

	head.id = explorer->id;
	append(&bytes, &head.base);
	darr_foreach_p (explorer->links, link)
		if (link->up)
			save_link(&bytes, link, link - explorer->links);
	darr_foreach_p (explorer->origins, origin)
		if (darr_len(origin->prefixes))
			save_origin(&bytes, origin);
	saved = disjoint__saved__unpack(NULL, darr_len(bytes), bytes);
	darr_free(bytes);
	return saved;
}

static usec_t read_time(const struct explorer *explorer, uint64_t time)
{
	return (usec_t)MIN(time, (uint64_t)explorer->now + LIFETIME_MAX_S * SEC);
}

static void restore_link(struct explorer *explorer, const Disjoint__SavedLink *saved)
{
	const struct own_port *port;

	if (saved->slot >= LINKS_MAX || !saved->router || !saved->hello)
		return;
	darr_foreach_p (explorer->ports, port) {
		struct link link = { port->number, { saved->router, saved->far_port }, true };

		if (port->number != saved->port)
			continue;
		hello_read(&link, saved->hello, explorer->now);
		while (darr_len(explorer->links) <= saved->slot)
			darr_appendz(explorer->links);
		explorer->links[saved->slot] = link;
	}
}

static void restore_paths(struct explorer *explorer, struct origin *peer,
			  const Disjoint__SavedOrigin *saved)
{
	struct pair *pair = pair_get(peer);
	struct hop_list hop_list;

	pair->promoted = true;
	pair->newest.generation = saved->generation;
	pair->newest.expires = read_time(explorer, saved->paths_expire);
	for (size_t i = 0; i < MIN(saved->n_paths, (size_t)LINKS_MAX); i++) {
		if (!hop_list_unpack(&hop_list, saved->paths[i]))
			continue;
		if (link_find(explorer, hop_list.steps[0].from.port, hop_list.steps[0].to) !=
		    NO_LINK)
			darr_push(pair->newest.paths, ((struct pair_path){ hop_list, true }));
		else
			hop_list_free(&hop_list);
	}
}

static void restore_origin(struct explorer *explorer, const Disjoint__SavedOrigin *saved)
{
	struct origin *origin =
		saved->explore ? origin_get(explorer, saved->explore->origin) : NULL;

	if (!origin || !origin_read(explorer, origin, saved->explore))
		return;
	origin->expires = read_time(explorer, saved->expires);
	for (size_t i = 0; i < saved->n_entries; i++) {
		const Disjoint__SavedTransitEntry *transit_entry = saved->entries[i];
		struct transit *transit;

		if (transit_entry->out >= darr_len(explorer->links) ||
		    !explorer->links[transit_entry->out].up || !transit_entry->in)
			continue;
		transit = sorted_get(origin->transits, transit_entry->destination);
		darr_push(transit->entries,
			  ((struct transit_entry){ transit_entry->in, transit_entry->out,
						   transit_entry->generation,
						   read_time(explorer, transit_entry->expires) }));
	}
	if (saved->n_paths && explorer->config.edge)
		restore_paths(explorer, origin, saved);
}

void explorer_restore(struct explorer *explorer, const Disjoint__Saved *saved)
{
	if (saved->id != explorer->id)
		return;
	for (size_t i = 0; i < saved->n_links; i++)
		restore_link(explorer, saved->links[i]);
	for (size_t i = 0; i < saved->n_origins; i++)
		restore_origin(explorer, saved->origins[i]);

	/* The network may have changed while braidd was away, so a new round is needed. */
	explorer->rounds.must_tell = true;
	explore_note_change(explorer);
}
