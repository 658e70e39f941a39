// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A router's copy of the topology: the latest record of each kind from each router.
 *
 * The master stamps each record that it takes with the next version, so a copy is brought up to
 * date by the records with later stamps. When the term changes, the old records lose their stamps
 * but stay for a while, so that routing has no gap while the new master gathers its own.
 */
#ifndef BRAID_MESH_LOGIC_REPLICA_H
#define BRAID_MESH_LOGIC_REPLICA_H

#include "common/base.h"

#include "lib/typesafe.h"

#include "mesh/mesh.pb-c.h"

#define KINDS		6
#define ROUTERS_MAX	2000
#define RECORDS_MAX	(ROUTERS_MAX * (KINDS - 1) + 1)
#define RECORD_BODY_MAX 48000

PREDECL_HASH(records);
PREDECL_DLIST(record_log);

struct record {
	struct records_item item;
	struct record_log_item log_item;
	uint32_t origin;
	Braid__Kind kind;
	uint64_t sequence, stamp; /* stamp 0: from an earlier term */
	ProtobufCMessage *decoded;
	size_t size;
	uint8_t body[];
};

DECLARE_DLIST(record_log, struct record, log_item);

struct replica {
	uint32_t master;
	uint64_t term, version;
	struct records_head by_key;
	struct record_log_head log; /* in order of stamp */
	uint64_t changes;	    /* grows whenever the content differs */
};

/* Makes an empty replica. */
void replica_init(struct replica *replica);

/* Frees all records. */
void replica_free(struct replica *replica);

/* Starts a term at version 0. The records stay, but lose their stamps. */
void replica_new_term(struct replica *replica, uint32_t master, uint64_t term);

/* Removes the records that have no stamp in this term. */
void replica_drop_earlier_terms(struct replica *replica);

/*
 * Stores a copy of a record. Its stamp must be the highest yet. Returns false if there is no room.
 */
bool replica_put(struct replica *replica, const Braid__Record *record, uint64_t stamp);

/* Returns a router's record of one kind, or NULL. The master's CHGW record has origin 0. */
struct record *replica_find(struct replica *replica, uint32_t origin, Braid__Kind kind);

/* Returns the first record with a later stamp, or NULL. record_log_next() gives the rest. */
struct record *replica_after(struct replica *replica, uint64_t stamp);

/* Whether the message's kind, origin and size are allowed. Its body is not decoded. */
bool record_is_valid(const Braid__Record *record);

/* Returns a copy of a valid message, without a stamp. */
struct record *record_new(const Braid__Record *record);

/* Frees the record, if there is one, and sets the pointer to NULL. */
void record_free(struct record **record);

/* Whether the record exists and has exactly this body. */
bool record_has_body(const struct record *record, const uint8_t *body, size_t size);

/* Returns the record as a message, which points into the record. */
Braid__Record record_to_message(struct record *record);

/*
 * Returns the body as a message of its kind's type, which the record owns. Returns NULL if the body
 * is malformed or the record is NULL.
 */
const void *record_body(struct record *record);

#endif
