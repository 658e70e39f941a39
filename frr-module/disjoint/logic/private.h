// SPDX-License-Identifier: GPL-2.0-or-later
/* Between the files of the explorer. The time is explorer->now. */
#ifndef BRAID_DISJOINT_LOGIC_PRIVATE_H
#define BRAID_DISJOINT_LOGIC_PRIVATE_H

#include "disjoint/logic/explorer.h"

/* How long routers remember a round or a search. */
#define ROUND_MEMORY (10 * SEC)

/* A new round ends the one before it, so rounds begin at least this far apart. */
#define ROUND_GAP SEC

#define link_bit(link) (1ULL << (link))

/* A frame with this body. */
#define FRAME_OF(KIND, member, body)                                                               \
	(&(Disjoint__Frame){ PROTOBUF_C_MESSAGE_INIT(&disjoint__frame__descriptor),                \
			     .body_case = DISJOINT__FRAME__BODY_##KIND, .member = (body) })

/* For dynamic arrays of structs that begin with an id, and are sorted by it. */
#define sorted_find(array, key)                                                                    \
	({                                                                                         \
		unsigned int at_ = sorted_place(array, darr_len(array), sizeof(*(array)), key);    \
                                                                                                   \
		at_ < darr_len(array) && (array)[at_].id == (key) ? &(array)[at_] : NULL;          \
	})

/*
 * Adds a zeroed entry if there is none, which moves the others. Not with darr_insertz(): at the end
 * of an array, FRR 10.3's wipes all of it.
 */
#define sorted_get(array, key)                                                                     \
	({                                                                                         \
		unsigned int at_ = sorted_place(array, darr_len(array), sizeof(*(array)), key);    \
                                                                                                   \
		if (at_ == darr_len(array) || (array)[at_].id != (key))                            \
			*darr_insert(array, at_) = (typeof(*(array))){ key };                      \
		&(array)[at_];                                                                     \
	})

/* explorer.c */

/* Makes sure of a poll no later than this. */
void explorer_wake(struct explorer *explorer, usec_t when);

/* Returns whether a deadline has come. If it has not, it makes sure of a poll then. */
bool explorer_reached(struct explorer *explorer, usec_t deadline);

/* These send to all routers on a port, or to one neighbour. An oversized frame is only counted. */
void frame_to_port(struct explorer *explorer, uint32_t port, Disjoint__Frame *frame);
void frame_to_link(struct explorer *explorer, uint8_t link, Disjoint__Frame *frame);

/*
 * Finds or adds an origin, which may move the others. Returns NULL for id 0, for this router's own
 * id, and if there is no room.
 */
struct origin *origin_get(struct explorer *explorer, uint32_t id);

/* hello.c. Every function here and below that receives a frame returns false if it is malformed. */

/* Adds, refreshes or removes the link to the sender. */
bool hello_receive(struct explorer *explorer, uint32_t port, struct end far,
		   const Disjoint__Hello *hello);

/* Sends hellos, and checks or expires silent links. late is how overdue this poll is. */
void hello_poll(struct explorer *explorer, usec_t late);

/* Restarts a link's hold time. */
void hello_renew(struct link *link, usec_t now);

/* Removes a port's links, and tells its neighbours with a hello of hold time 0. */
void hello_close_port(struct explorer *explorer, uint32_t port);

/* Copies a hello's values into the link. Returns whether the neighbour's addresses changed. */
bool hello_read(struct link *link, const Disjoint__Hello *hello, usec_t now);

/* Points the hello's address fields at those addresses that are set. */
void hello_write_addresses(Disjoint__Hello *hello, const struct ipaddr addresses[FAMILIES]);

/* Returns the mask of the links that are up on a port, or with 0 on any port. */
uint64_t links_on(const struct explorer *explorer, uint32_t port);

/* Returns how many ports have a link that is up. */
unsigned int ports_with_links(const struct explorer *explorer);

/* Appends the step from this router over a link. */
void hop_list_extend(struct hop_list *hop_list, const struct explorer *explorer, uint8_t link);

/* Adds the neighbours that are known on a port as bystanders of a step. */
void hop_list_note_bystanders(struct hop_list *hop_list, uint32_t step,
			      const struct explorer *explorer, uint32_t port);

/* Decodes a hop list. Returns false unless its last step comes in over this link. */
bool hop_list_receive(struct hop_list *hop_list, const Disjoint__HopList *message,
		      const struct explorer *explorer, uint8_t link);

/* explore.c */

/* Ranks the link by which a copy arrived, and passes on the first copy of each round. */
bool explore_receive(struct explorer *explorer, uint8_t link, const Disjoint__Explore *explore);

/* Closes this router's round, and begins the next, when they are due. */
void explore_poll(struct explorer *explorer);

/* Floods the origin's held copy, if its time has come. */
void explore_pass_on(struct explorer *explorer, struct origin *origin);

/* Schedules a round, or the flooding of the news, because something changed at this router. */
void explore_note_change(struct explorer *explorer);

/* Returns a number above that of all of this router's earlier rounds and generations. */
uint64_t explore_next_serial(struct explorer *explorer);

/* Returns how long this router's prefixes and paths last without being renewed. */
usec_t explore_lifetime(const struct explorer *explorer);

/* Frees what was kept for the origin's latest round. */
void origin_end_round(struct origin *origin);

/*
 * Takes the origin's settings and prefixes from an exploration. Returns false if it is malformed.
 */
bool origin_read(struct explorer *explorer, struct origin *origin,
		 const Disjoint__Explore *explore);

struct packed_prefixes {
	ProtobufCBinaryData list[PREFIXES_MAX];
	uint8_t bytes[PREFIXES_MAX][1 + IPV6_MAX_BYTELEN];
};

/* Encodes at most PREFIXES_MAX prefixes into room, and points the exploration at them. */
void prefixes_pack(Disjoint__Explore *explore, const struct prefix *prefixes, size_t count,
		   struct packed_prefixes *room);

/* selection.c */

/* As a destination, answers on each link that brought a copy and has not been answered. */
void selection_answer(struct explorer *explorer, struct origin *origin);

/* Passes an answer on towards its origin, steps it back, or at the origin takes its path. */
bool selection_receive(struct explorer *explorer, uint8_t link, const Disjoint__Select *select);

/* Notes an answer between two other routers of a shared segment, which uses up that port. */
void selection_overhear(struct explorer *explorer, uint8_t link, const Disjoint__Select *select);

/* pair.c. These functions copy any hop list that they keep. */

/* Returns the pair with that router, and creates it if need be. */
struct pair *pair_get(struct origin *peer);

/* Frees the pair with that router, if there is one, and so ends its forwarding. */
void pair_free(struct explorer *explorer, struct origin *peer);

/* Expires and promotes generations, makes a new one if it is due, and repeats setups. */
void pair_poll(struct explorer *explorer, struct origin *peer);

/*
 * Adds a path that this round has found. Returns false if it loops or clashes with another.
 * far_ports is how many of the peer's ports have links.
 */
bool pair_add_found(struct explorer *explorer, struct origin *peer, const struct hop_list *hop_list,
		    uint32_t far_ports);

/* Ends this router's round. If the peer did not answer in it, the found paths are dropped. */
void pair_close_round(struct explorer *explorer, struct origin *peer);

/* Schedules a new generation from the found paths, if there are any. */
void pair_renew_soon(struct explorer *explorer, struct origin *peer);

/* Merges a search's walk with the paths, and sets the result up if it has one path more. */
void pair_augment(struct explorer *explorer, struct origin *peer, const struct hop_list *walk);

/* Takes a setup or a confirmation that has reached its end. Returns false if it is out of date. */
bool pair_path_ready(struct explorer *explorer, struct origin *peer, const Disjoint__Setup *setup,
		     const struct hop_list *hop_list);

/* Marks as broken the paths that begin with this link, up to this generation. */
void pair_break(struct explorer *explorer, struct pair *pair, const struct link *link,
		uint64_t generation);

/* setup.c */

/* Sends the setup for one path of a set, if its first link is up. */
void setup_start(struct explorer *explorer, const struct path_set *set, unsigned int index);

/* Adds a transit entry and relays the setup or confirmation, or takes it at the path's end. */
bool setup_receive(struct explorer *explorer, uint8_t link, const Disjoint__Setup *setup);

/* Removes what leads into a break that a neighbour reports, and passes the report upstream. */
void setup_broken(struct explorer *explorer, uint8_t link, const Disjoint__Broken *broken);

/* Removes all of an origin's references to a link that is down. Its slot will be used again. */
void setup_lose_link(struct explorer *explorer, struct origin *origin, uint8_t link);

/* Removes an origin's expired transit entries and searches. */
void setup_sweep(struct explorer *explorer, struct origin *origin);

/* search.c */

/* Floods a search for one more path than the set has. */
void search_start(struct explorer *explorer, uint32_t destination, const struct path_set *set);

/* Passes a search on, or at its destination answers it. */
bool search_receive(struct explorer *explorer, uint8_t link, const Disjoint__Search *search);

/* Passes an answer back along the search's way, or at the origin augments the paths. */
bool search_found(struct explorer *explorer, uint8_t link, const Disjoint__Found *found);

#endif
