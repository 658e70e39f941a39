// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/logic/node.h"

#define HOLD_HELLOS   6
#define SETTLE_HELLOS 3 /* unopposed for this long, a candidate is master */
#define HELLO_GAP     (10 * MSEC)
#define HOLD_MAX      (10 * MINUTE)

static usec_t hold_time(const struct node *node)
{
	return HOLD_HELLOS * node->hello_interval;
}

void node_init(struct node *node, usec_t now)
{
	node->election.own = (struct vote){ .master = node->id, .incarnation = node->random() };
	election_follow(&node->election, NULL);
	node->candidate_since = node->next_hello = now;
	replica_init(&node->replica);
}

void node_free(struct node *node)
{
	struct record **record;

	for (int kind = 0; kind < KINDS; kind++)
		record_free(&node->own[kind]);
	darr_foreach_p (node->outbox, record)
		record_free(record);
	darr_free(node->outbox);
	darr_free(node->links);
	darr_free(node->neighbours);
	election_free(&node->election);
	replica_free(&node->replica);
}

static bool has_link(const struct node *node, int link)
{
	const int *each;

	darr_foreach_p (node->links, each)
		if (*each == link)
			return true;
	return false;
}

void node_set_links(struct node *node, const int *links, size_t count)
{
	for (size_t i = 0; i < count; i++)
		node->hello_wanted |= !has_link(node, links[i]);
	darr_reset(node->links);
	for (size_t i = 0; i < count; i++)
		darr_push(node->links, links[i]);
}

void node_set_priority(struct node *node, uint32_t priority)
{
	node->election.own.sequence += priority != node->election.own.priority;
	node->election.own.priority = priority;
}

struct neighbour *node_neighbour(const struct node *node, uint32_t id, int link)
{
	struct neighbour *neighbour;

	darr_foreach_p (node->neighbours, neighbour)
		if (neighbour->id == id && neighbour->link == link)
			return neighbour;
	return NULL;
}

uint32_t node_master(const struct node *node)
{
	bool settled = node->is_master ||
		       (node->parent && node->replica.master == node->election.best.master);

	return settled ? node->election.best.master : 0;
}

static struct neighbour *hear_hello(struct node *node, int link, uint32_t sender,
				    const Braid__Hello *hello, usec_t now)
{
	struct neighbour *neighbour = node_neighbour(node, sender, link);

	if (!neighbour) {
		if (darr_len(node->neighbours) == NEIGHBOURS_MAX)
			return NULL;
		neighbour = darr_appendz(node->neighbours);
		neighbour->id = sender;
		neighbour->link = link;
		node->hello_wanted = true;
	}
	neighbour->expires = now + MIN(hello->hold_ms * MSEC, HOLD_MAX);
	neighbour->vote =
		(struct vote){ hello->vote->master, hello->vote->priority, hello->vote->distance,
			       hello->vote->incarnation, hello->vote->sequence };
	neighbour->is_child = hello->parent == node->id;
	neighbour->term = hello->progress->term;
	neighbour->version = hello->progress->version;
	node->hello_wanted |= hello->elec && node_master(node);
	return neighbour;
}

static bool are_valid(Braid__Record *const *records, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!record_is_valid(records[i]))
			return false;
	return true;
}

static bool is_valid(const Braid__Packet *packet)
{
	const Braid__Topo *topo = packet->topo;

	if (packet->hello && (!packet->hello->vote || !packet->hello->progress))
		return false;
	if (packet->report && !are_valid(packet->report->records, packet->report->n_records))
		return false;
	for (size_t i = 0; topo && i < topo->n_records; i++)
		if (topo->records[i]->stamp <= (i ? topo->records[i - 1]->stamp : topo->from) ||
		    topo->records[i]->stamp > topo->to)
			return false;
	return !topo || (topo->term && are_valid(topo->records, topo->n_records));
}

bool node_receive(struct node *node, int link, uint32_t sender, const uint8_t *bytes, size_t size,
		  usec_t now)
{
	Braid__Packet *packet = braid__packet__unpack(NULL, size, bytes);
	bool valid = packet && is_valid(packet);
	struct neighbour *from;

	if (valid && has_link(node, link)) {
		from = packet->hello ? hear_hello(node, link, sender, packet->hello, now)
				     : node_neighbour(node, sender, link);
		if (from)
			transfer_receive(node, from, packet, now);
	}
	braid__packet__free_unpacked(packet, NULL);
	return valid;
}

static usec_t expire_neighbours(struct node *node, usec_t now)
{
	usec_t next = USEC_NEVER;

	for (unsigned int i = darr_len(node->neighbours); i-- > 0;) {
		if (node->neighbours[i].expires <= now || !has_link(node, node->neighbours[i].link))
			darr_remove(node->neighbours, i);
		else
			next = MIN(next, node->neighbours[i].expires);
	}
	return next;
}

static bool is_parent(const struct node *node, const struct neighbour *neighbour)
{
	return neighbour->id == node->parent && neighbour->link == node->parent_link;
}

/* A parent that has newer records and never sends them is on a link that works only one way. */
static void check_parent(struct node *node, usec_t now)
{
	struct neighbour *parent = node_neighbour(node, node->parent, node->parent_link);
	bool behind =
		parent && parent->term &&
		(parent->term != node->replica.term || parent->version > node->replica.version);

	if (!behind && !darr_len(node->outbox))
		node->last_progress = now;
	else if (parent && now - node->last_progress > 2 * hold_time(node))
		parent->shunned_until = now + 4 * hold_time(node);
}

static const struct neighbour *best_neighbour(const struct node *node, usec_t now)
{
	const struct neighbour *neighbour, *best = NULL;

	darr_foreach_p (node->neighbours, neighbour) {
		int order =
			vote_compare(&neighbour->vote, best ? &best->vote : &node->election.own);

		if ((order > 0 || (!order && is_parent(node, neighbour))) &&
		    neighbour->shunned_until <= now &&
		    election_may_follow(&node->election, &neighbour->vote))
			best = neighbour;
	}
	return best;
}

/* Returns when a candidate becomes master. */
static usec_t elect(struct node *node, usec_t now)
{
	const struct neighbour *best = best_neighbour(node, now);
	struct vote before = node->election.best;
	usec_t settled;

	election_follow(&node->election, best ? &best->vote : NULL);
	node->hello_wanted |= vote_compare(&before, &node->election.best) != 0;
	if (best ? !is_parent(node, best) : node->parent != 0) {
		node->parent = best ? best->id : 0;
		node->parent_link = best ? best->link : 0;
		node->candidate_since = node->last_progress = now;
		node->hello_wanted = true;
		node->is_master = false;
		node->resend_report = now;
		transfer_report_own(node, false);
	}

	settled = node->candidate_since + SETTLE_HELLOS * node->hello_interval;
	if (best || node->is_master)
		return USEC_NEVER;
	if (now < settled)
		return settled;
	node->is_master = true;
	transfer_begin_term(node, node->id, node->random() | 1, now);
	return USEC_NEVER;
}

static void send_hellos(struct node *node)
{
	const struct vote *best = &node->election.best;
	Braid__Progress progress = BRAID__PROGRESS__INIT;
	Braid__Packet packet = BRAID__PACKET__INIT;
	Braid__Hello hello = BRAID__HELLO__INIT;
	Braid__Vote vote = BRAID__VOTE__INIT;
	const int *link;

	vote.master = best->master;
	vote.incarnation = best->incarnation;
	vote.priority = best->priority;
	vote.sequence = best->sequence;
	vote.distance = best->distance;
	progress.term = node->replica.term;
	progress.version = node->replica.version;
	hello.vote = &vote;
	hello.progress = &progress;
	hello.elec = !node->parent && !node->is_master;
	hello.hold_ms = hold_time(node) / MSEC;
	packet.hello = &hello;

	darr_foreach_p (node->links, link) {
		hello.parent = *link == node->parent_link ? node->parent : 0;
		node->send(node, *link, 0, &packet);
	}
}

usec_t node_poll(struct node *node, usec_t now)
{
	usec_t next = expire_neighbours(node, now), settled, transfer;
	bool periodic = now >= node->next_hello;

	if (periodic) {
		/* A little early, at random, so that routers do not fall into step. */
		node->next_hello = now + node->hello_interval -
				   (usec_t)(node->random() % (node->hello_interval / 8));
		node->election.own.sequence++;
	}
	check_parent(node, now);
	settled = elect(node, now);

	if (periodic || (node->hello_wanted && now >= node->last_hello + HELLO_GAP)) {
		node->hello_wanted = false;
		node->last_hello = now;
		send_hellos(node);
	}
	transfer = transfer_poll(node, now);
	next = MIN(next, node->hello_wanted ? node->last_hello + HELLO_GAP : node->next_hello);
	return MIN(next, MIN(settled, transfer));
}
