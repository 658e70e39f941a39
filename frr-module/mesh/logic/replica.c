// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/logic/replica.h"

#include "lib/jhash.h"

DEFINE_MTYPE_STATIC(BRAID, RECORD, "Braid mesh record");

static int compare_records(const struct record *a, const struct record *b)
{
	return numcmp(a->origin, b->origin) ?: numcmp(a->kind, b->kind);
}

static uint32_t hash_record(const struct record *record)
{
	return jhash_2words(record->origin, record->kind, 0);
}

DECLARE_HASH(records, struct record, item, compare_records, hash_record);

bool record_is_valid(const Braid__Record *record)
{
	return (unsigned int)record->kind < KINDS && record->body.len <= RECORD_BODY_MAX &&
	       !record->origin == (record->kind == BRAID__KIND__CHGW);
}

struct record *record_new(const Braid__Record *message)
{
	struct record *record = XCALLOC(MTYPE_RECORD, sizeof(*record) + message->body.len);

	record->origin = message->origin;
	record->kind = message->kind;
	record->sequence = message->sequence;
	record->size = message->body.len;
	if (record->size)
		memcpy(record->body, message->body.data, record->size);
	return record;
}

void record_free(struct record **record)
{
	if (*record && (*record)->decoded)
		protobuf_c_message_free_unpacked((*record)->decoded, NULL);
	XFREE(MTYPE_RECORD, *record);
}

bool record_has_body(const struct record *record, const uint8_t *body, size_t size)
{
	return record && record->size == size && (!size || !memcmp(record->body, body, size));
}

Braid__Record record_to_message(struct record *record)
{
	Braid__Record message = BRAID__RECORD__INIT;

	message.origin = record->origin;
	message.kind = record->kind;
	message.sequence = record->sequence;
	message.stamp = record->stamp;
	message.body = (ProtobufCBinaryData){ record->size, record->body };
	return message;
}

const void *record_body(struct record *record)
{
	static const ProtobufCMessageDescriptor *const types[KINDS] = {
		[BRAID__KIND__IFLS] = &braid__interfaces__descriptor,
		[BRAID__KIND__NBLS] = &braid__neighbours__descriptor,
		[BRAID__KIND__GWRS] = &braid__results__descriptor,
		[BRAID__KIND__GWCT] = &braid__counts__descriptor,
		[BRAID__KIND__GWAK] = &braid__scanners__descriptor,
		[BRAID__KIND__CHGW] = &braid__scanners__descriptor,
	};

	if (record && !record->decoded)
		record->decoded = protobuf_c_message_unpack(types[record->kind], NULL, record->size,
							    record->body);
	return record ? record->decoded : NULL;
}

void replica_init(struct replica *replica)
{
	memset(replica, 0, sizeof(*replica));
	records_init(&replica->by_key);
	record_log_init(&replica->log);
}

static void drop(struct replica *replica, struct record *record)
{
	records_del(&replica->by_key, record);
	record_log_del(&replica->log, record);
	record_free(&record);
}

void replica_new_term(struct replica *replica, uint32_t master, uint64_t term)
{
	struct record *record;

	replica->master = master;
	replica->term = term;
	replica->version = 0;
	frr_each (record_log, &replica->log, record)
		record->stamp = 0;
}

static bool drop_one_earlier(struct replica *replica)
{
	struct record *record = record_log_first(&replica->log);

	if (!record || record->stamp)
		return false;
	drop(replica, record);
	replica->changes++;
	return true;
}

void replica_drop_earlier_terms(struct replica *replica)
{
	while (drop_one_earlier(replica))
		continue;
}

void replica_free(struct replica *replica)
{
	replica_new_term(replica, 0, 0);
	replica_drop_earlier_terms(replica);
	records_fini(&replica->by_key);
	record_log_fini(&replica->log);
}

struct record *replica_find(struct replica *replica, uint32_t origin, Braid__Kind kind)
{
	return records_find(&replica->by_key, &(struct record){ .origin = origin, .kind = kind });
}

bool replica_put(struct replica *replica, const Braid__Record *message, uint64_t stamp)
{
	struct record *record = replica_find(replica, message->origin, message->kind);

	if (!record && records_count(&replica->by_key) >= RECORDS_MAX && !drop_one_earlier(replica))
		return false;
	replica->changes += !record_has_body(record, message->body.data, message->body.len);
	if (record)
		drop(replica, record);

	record = record_new(message);
	record->stamp = stamp;
	records_add(&replica->by_key, record);
	record_log_add_tail(&replica->log, record);
	return true;
}

struct record *replica_after(struct replica *replica, uint64_t stamp)
{
	struct record *first = NULL;

	for (struct record *record = record_log_last(&replica->log);
	     record && record->stamp > stamp; record = record_log_prev(&replica->log, record))
		first = record;
	return first;
}
