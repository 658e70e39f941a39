// SPDX-License-Identifier: GPL-2.0-or-later
/* Moves records up to the master, and the topology down from it. */

#include "mesh/logic/node.h"

#include "common/message.h"

/* Records are packed up to this; one that is larger goes alone, in IP fragments. */
#define DATAGRAM_FILL	1200
#define RECORD_OVERHEAD 24
#define BATCH_MAX	(DATAGRAM_FILL / RECORD_OVERHEAD + 1)

#define AUDIT_INTERVAL SEC
#define LINGER	       (10 * SEC) /* for the records of an earlier term */

struct batch {
	Braid__Record records[BATCH_MAX], *list[BATCH_MAX];
	size_t count, size;
};

static usec_t resend_time(const struct node *node)
{
	return node->hello_interval / 4;
}

static bool batch_add(struct batch *batch, struct record *record)
{
	size_t size = record->size + RECORD_OVERHEAD;

	if (batch->count && batch->size + size > DATAGRAM_FILL)
		return false;
	batch->records[batch->count] = record_to_message(record);
	batch->list[batch->count] = &batch->records[batch->count];
	batch->count++;
	batch->size += size;
	return true;
}

/* Keeps only the latest of each origin and kind, apart from what is in flight. */
static void enqueue(struct node *node, const Braid__Record *message)
{
	for (unsigned int i = node->in_flight; i < darr_len(node->outbox); i++) {
		struct record **queued = &node->outbox[i];

		if ((*queued)->origin != message->origin || (*queued)->kind != message->kind)
			continue;
		if ((*queued)->sequence <= message->sequence) {
			record_free(queued);
			*queued = record_new(message);
		}
		return;
	}
	if (darr_len(node->outbox) < RECORDS_MAX)
		darr_push(node->outbox, record_new(message));
}

static void dequeue(struct node *node, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		record_free(&node->outbox[i]);
	if (count)
		darr_remove_n(node->outbox, 0, count);
	node->in_flight = 0;
}

static void report(struct node *node, struct record *record)
{
	Braid__Record message = record_to_message(record);

	enqueue(node, &message);
}

void node_publish(struct node *node, Braid__Kind kind, const ProtobufCMessage *body)
{
	Braid__Record message = BRAID__RECORD__INIT;
	uint8_t *bytes = message_pack(body);

	darr_push(bytes, 0); /* This gives an empty body an address too. */
	message.origin = kind == BRAID__KIND__CHGW ? 0 : node->id;
	message.kind = kind;
	message.sequence = node->own[kind] ? node->own[kind]->sequence + 1 : 1;
	message.body = (ProtobufCBinaryData){ darr_len(bytes) - 1, bytes };

	if (record_is_valid(&message) &&
	    !record_has_body(node->own[kind], bytes, message.body.len)) {
		record_free(&node->own[kind]);
		node->own[kind] = record_new(&message);
		node->next_audit = 0;
		report(node, node->own[kind]);
	}
	darr_free(bytes);
}

/* The master may have a higher sequence number from before a restart, so that one is overtaken. */
void transfer_report_own(struct node *node, bool all)
{
	for (Braid__Kind kind = 0; kind < KINDS; kind++) {
		struct record *own = node->own[kind], *known;

		if (!own || (kind == BRAID__KIND__CHGW && !node->is_master))
			continue;
		known = replica_find(&node->replica, own->origin, kind);
		if (!all && known && known->stamp && record_has_body(known, own->body, own->size))
			continue;
		if (known && known->sequence >= own->sequence)
			own->sequence = known->sequence + 1;
		report(node, own);
	}
}

void transfer_begin_term(struct node *node, uint32_t master, uint64_t term, usec_t now)
{
	replica_new_term(&node->replica, master, term);
	node->term_began = now;
	transfer_report_own(node, true);
}

static void receive_topo(struct node *node, const Braid__Topo *topo, usec_t now)
{
	struct replica *replica = &node->replica;
	bool own_seen = false;

	if (topo->term != replica->term && !topo->from)
		transfer_begin_term(node, topo->master, topo->term, now);
	if (topo->term != replica->term || topo->from > replica->version ||
	    topo->to <= replica->version)
		return;

	for (size_t i = 0; i < topo->n_records; i++) {
		const Braid__Record *record = topo->records[i];
		const struct record *own = node->own[record->kind];

		if (record->stamp > replica->version)
			replica_put(replica, record, record->stamp);
		own_seen |= record->origin == node->id && own && record->sequence >= own->sequence;
	}
	replica->version = topo->to;
	node->last_progress = now;
	if (own_seen && !darr_len(node->outbox))
		transfer_report_own(node, false);
}

void transfer_receive(struct node *node, struct neighbour *from, const Braid__Packet *packet,
		      usec_t now)
{
	bool from_parent = from->id == node->parent && from->link == node->parent_link;
	Braid__Progress progress = BRAID__PROGRESS__INIT;
	Braid__Packet reply = BRAID__PACKET__INIT;

	if (packet->report) {
		for (size_t i = 0; i < packet->report->n_records; i++)
			if (packet->report->records[i]->kind != BRAID__KIND__CHGW)
				enqueue(node, packet->report->records[i]);
		reply.report_ack = packet->report->number;
	}
	if (from_parent && node->in_flight && packet->report_ack == node->report_number) {
		dequeue(node, node->in_flight);
		node->resend_report = node->last_progress = now;
	}
	if (from_parent && packet->topo) {
		receive_topo(node, packet->topo, now);
		progress.term = node->replica.term;
		progress.version = node->replica.version;
		reply.topo_ack = &progress;
	}
	if (packet->topo_ack) {
		/*
		 * A duplicate ack must not trigger a datagram, or the duplication would never end.
		 */
		if (packet->topo_ack->term != from->term ||
		    packet->topo_ack->version >= from->awaited)
			from->resend_topo = now;
		from->term = packet->topo_ack->term;
		from->version = packet->topo_ack->version;
	}
	if (reply.report_ack || reply.topo_ack)
		node->send(node, from->link, from->id, &reply);
}

static void gather(struct node *node, usec_t now)
{
	struct replica *replica = &node->replica;
	struct record **queued;
	bool full = false;

	darr_foreach_p (node->outbox, queued) {
		Braid__Record message = record_to_message(*queued);
		const struct record *known = replica_find(replica, message.origin, message.kind);

		if (known && known->stamp && known->sequence >= message.sequence)
			continue;
		if (replica_put(replica, &message, replica->version + 1))
			replica->version++;
		else
			full = true;
	}
	dequeue(node, darr_len(node->outbox));

	/* Only a new term forgets the routers that have left. */
	if (full && now - node->term_began > MINUTE)
		transfer_begin_term(node, node->id, node->random() | 1, now);
}

static usec_t send_report(struct node *node, usec_t now)
{
	Braid__Packet packet = BRAID__PACKET__INIT;
	Braid__Report message = BRAID__REPORT__INIT;
	unsigned int count = node->in_flight ?: darr_len(node->outbox);
	struct batch batch;

	if (!node->parent || !count)
		return USEC_NEVER;
	if (node->in_flight && now < node->resend_report)
		return node->resend_report;

	batch.count = batch.size = 0;
	while (batch.count < count && batch_add(&batch, node->outbox[batch.count]))
		continue;
	node->report_number += !node->in_flight;
	node->in_flight = batch.count;
	message.number = node->report_number;
	message.records = batch.list;
	message.n_records = batch.count;
	packet.report = &message;
	node->send(node, node->parent_link, node->parent, &packet);
	return node->resend_report = now + resend_time(node);
}

static usec_t send_topo(struct node *node, struct neighbour *child, usec_t now)
{
	struct replica *replica = &node->replica;
	Braid__Packet packet = BRAID__PACKET__INIT;
	Braid__Topo topo = BRAID__TOPO__INIT;
	struct record *record;
	struct batch batch;

	topo.from = child->term == replica->term ? child->version : 0;
	if (!child->is_child || !node_master(node) || topo.from >= replica->version)
		return USEC_NEVER;
	if (now < child->resend_topo)
		return child->resend_topo;

	batch.count = batch.size = 0;
	for (record = replica_after(replica, topo.from); record && batch_add(&batch, record);)
		record = record_log_next(&replica->log, record);
	topo.master = replica->master;
	topo.term = replica->term;
	topo.to = child->awaited = record ? record->stamp - 1 : replica->version;
	topo.records = batch.list;
	topo.n_records = batch.count;
	packet.topo = &topo;
	node->send(node, child->link, child->id, &packet);
	return child->resend_topo = now + resend_time(node);
}

usec_t transfer_poll(struct node *node, usec_t now)
{
	struct neighbour *neighbour;
	usec_t next;

	/* A record is lost if a router dies while relaying it, so own records are checked often. */
	if (!node->next_audit) {
		node->next_audit = now + AUDIT_INTERVAL;
	} else if (now >= node->next_audit) {
		node->next_audit = now + AUDIT_INTERVAL;
		transfer_report_own(node, false);
	}
	if (node_master(node) && now - node->term_began > LINGER)
		replica_drop_earlier_terms(&node->replica);
	if (node->is_master)
		gather(node, now);

	next = send_report(node, now);
	darr_foreach_p (node->neighbours, neighbour) {
		usec_t again = send_topo(node, neighbour, now);

		next = MIN(next, again);
	}
	return next;
}
