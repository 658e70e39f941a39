// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * State files. A file is replaced whole or not at all, so a crash or a power cut leaves the last
 * complete version. Files that must outlast a reboot are synced, which can take long on flash,
 * so a thread writes those.
 */
#ifndef BRAID_COMMON_STORE_H
#define BRAID_COMMON_STORE_H

#include <pthread.h>

#include "common/record.h"

/* The owner sets the first three members, and leaves the rest zero. */
struct store {
	const char *name;
	const ProtobufCMessageDescriptor *type;

	/* A durable file is in /var/lib/frr. Any other is in /run/frr, and is lost at a reboot. */
	bool durable;

	char problem[REASON_SIZE]; /* why the file was set aside at start, if it was */

	/* The version that is being written, and the newest one after it, as dynamic arrays. */
	uint8_t *writing, *waiting;
	pthread_t thread;
	int error, reported_error;
	struct event *t_written, *t_retry;
};

/*
 * Reads the file. Returns NULL if there is none, or if it is unusable; such a file is renamed, and
 * the cause is logged and put in store->problem. Free the result with message_free().
 */
ProtobufCMessage *store_load(struct store *store);

/*
 * Replaces the file with a copy of the message: at once, or in the background if the store is
 * durable. A failure is logged, and the newest version is tried again every 10 s.
 */
void store_save(struct store *store, const ProtobufCMessage *message);

/*
 * Deletes the file, and any version that waits. Not for a durable store, whose thread may be
 * writing.
 */
void store_remove(struct store *store);

/* Waits for the thread, and tries once more to write a version that waits. Call it at exit. */
void store_close(struct store *store);

#endif
