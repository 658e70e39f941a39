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

struct store {
	const char *name;
	const ProtobufCMessageDescriptor *type;
	bool durable; /* in /var/lib/frr; otherwise in /run/frr, and gone with the kernel's state */

	char problem[REASON_SIZE]; /* why the file was set aside at start, if it was */

	uint8_t *writing, *waiting;
	pthread_t thread;
	int error, reported_error;
	struct event *t_written, *t_retry;
};

/* NULL if there is no usable file. Free the result with protobuf_c_message_free_unpacked(). */
ProtobufCMessage *store_load(struct store *store);
void store_save(struct store *store, const ProtobufCMessage *message);

/* For a store that is not durable. */
void store_remove(struct store *store);

/* Finishes what is still to be written. */
void store_close(struct store *store);

#endif
