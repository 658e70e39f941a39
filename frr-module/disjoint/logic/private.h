// SPDX-License-Identifier: GPL-2.0-or-later
/* Between the files of the explorer. The time is explorer->now. */
#ifndef BRAID_DISJOINT_LOGIC_PRIVATE_H
#define BRAID_DISJOINT_LOGIC_PRIVATE_H

#include "disjoint/logic/explorer.h"

/* How long routers remember a round or a search. */
#define ROUND_MEMORY (10 * SEC)

/* A new round ends the one before it, so that one gets at least this long. */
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
void explorer_wake(struct explorer *explorer, usec_t when);

/* Whether a deadline has come; if it is still to come, sees that there is a poll then. */
bool explorer_reached(struct explorer *explorer, usec_t deadline);
void frame_to_port(struct explorer *explorer, uint32_t port, Disjoint__Frame *frame);
void frame_to_link(struct explorer *explorer, uint8_t link, Disjoint__Frame *frame);
struct origin *origin_get(struct explorer *explorer, uint32_t id);

/* hello.c. Handlers, here and below, return false for a malformed frame. */
bool hello_receive(struct explorer *explorer, uint32_t port, struct end far,
		   const Disjoint__Hello *hello);
void hello_poll(struct explorer *explorer, usec_t late);
void hello_renew(struct link *link, usec_t now);
void hello_close_port(struct explorer *explorer, uint32_t port);
bool hello_read(struct link *link, const Disjoint__Hello *hello, usec_t now);
void hello_write_addresses(Disjoint__Hello *hello, const struct ipaddr addresses[FAMILIES]);

/* The links that are up on a port, or with 0 on any, as a mask. */
uint64_t links_on(const struct explorer *explorer, uint32_t port);
unsigned int ports_with_links(const struct explorer *explorer);

/* Adds the step over a link; and says who else is on the link of a step, as far as is known here.
 */
void hop_list_extend(struct hop_list *hop_list, const struct explorer *explorer, uint8_t link);
void hop_list_note_bystanders(struct hop_list *hop_list, uint32_t step,
			      const struct explorer *explorer, uint32_t port);

/* Unpacks a hop list whose last step must be the one over this link, inwards. */
bool hop_list_receive(struct hop_list *hop_list, const Disjoint__HopList *message,
		      const struct explorer *explorer, uint8_t link);

/* explore.c */
bool explore_receive(struct explorer *explorer, uint8_t link, const Disjoint__Explore *explore);
void explore_poll(struct explorer *explorer);
void explore_pass_on(struct explorer *explorer, struct origin *origin);
void explore_note_change(struct explorer *explorer);
uint64_t explore_next_serial(struct explorer *explorer);
usec_t explore_lifetime(const struct explorer *explorer);
void origin_end_round(struct origin *origin);
bool origin_read(struct explorer *explorer, struct origin *origin,
		 const Disjoint__Explore *explore);

struct packed_prefixes {
	ProtobufCBinaryData list[PREFIXES_MAX];
	uint8_t bytes[PREFIXES_MAX][1 + IPV6_MAX_BYTELEN];
};

void prefixes_pack(Disjoint__Explore *explore, const struct prefix *prefixes, size_t count,
		   struct packed_prefixes *room);

/* selection.c */
void selection_answer(struct explorer *explorer, struct origin *origin);
bool selection_receive(struct explorer *explorer, uint8_t link, const Disjoint__Select *select);
void selection_overhear(struct explorer *explorer, uint8_t link, const Disjoint__Select *select);

/* pair.c. Functions that take a hop list that is not const keep or free it. */
struct pair *pair_get(struct origin *peer);
void pair_free(struct explorer *explorer, struct origin *peer);
void pair_poll(struct explorer *explorer, struct origin *peer);
bool pair_offer(struct explorer *explorer, struct origin *peer, const struct hop_list *hop_list,
		uint32_t far_ports);
void pair_close_round(struct explorer *explorer, struct origin *peer);
void pair_renew_soon(struct explorer *explorer, struct origin *peer);
void pair_augment(struct explorer *explorer, struct origin *peer, const struct hop_list *walk);
bool pair_path_ready(struct explorer *explorer, struct origin *peer, const Disjoint__Setup *setup,
		     const struct hop_list *hop_list);
void pair_break(struct explorer *explorer, struct pair *pair, const struct link *link,
		uint64_t generation);

/* setup.c */
void setup_start(struct explorer *explorer, const struct path_set *set, unsigned int index);
bool setup_receive(struct explorer *explorer, uint8_t link, const Disjoint__Setup *setup);
void setup_broken(struct explorer *explorer, uint8_t link, const Disjoint__Broken *broken);
void setup_lose_link(struct explorer *explorer, struct origin *origin, uint8_t link);
void setup_sweep(struct explorer *explorer, struct origin *origin);

/* search.c */
void search_start(struct explorer *explorer, uint32_t destination, const struct path_set *set);
bool search_receive(struct explorer *explorer, uint8_t link, const Disjoint__Search *search);
bool search_found(struct explorer *explorer, uint8_t link, const Disjoint__Found *found);

#endif
