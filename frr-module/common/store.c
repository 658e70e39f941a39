// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/store.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "lib/libfrr.h"

#define RETRY (10 * SEC)

static const char *folder_of(const struct store *store)
{
	return store->durable ? frr_libstatedir : frr_runstatedir;
}

static void path_of(const struct store *store, const char *suffix, char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, "%s/%s%s", folder_of(store), store->name, suffix);
}

static uint8_t *read_all(FILE *file)
{
	uint8_t *bytes = NULL, piece[4096];
	size_t got;

	do {
		got = fread(piece, 1, sizeof(piece), file);
		if (got)
			memcpy(darr_append_n(bytes, got), piece, got);
	} while (got == sizeof(piece) && darr_len(bytes) <= RECORD_SIZE_MAX);
	return bytes;
}

static void set_aside(struct store *store, const char *path, const char *why)
{
	char suffix[64], aside[PATH_MAX];
	unsigned int copy = 0;

	do {
		snprintf(suffix, sizeof(suffix), ".damaged-%u", ++copy);
		path_of(store, suffix, aside);
	} while (!access(aside, F_OK));

	if (rename(path, aside))
		snprintfrr(store->problem, sizeof(store->problem), "cannot read %s: %s", path, why);
	else
		snprintfrr(store->problem, sizeof(store->problem),
			   "cannot read %s: %s; it is kept as %s%s", path, why, store->name,
			   suffix);
	flog_err(EC_BRAID_STORE_DAMAGED, "%s", store->problem);
}

ProtobufCMessage *store_load(struct store *store)
{
	ProtobufCMessage *message = NULL;
	char path[PATH_MAX];
	const char *why;
	uint8_t *bytes;
	FILE *file;

	path_of(store, "", path);
	file = fopen(path, "re");
	if (!file) {
		if (errno != ENOENT)
			set_aside(store, path, safe_strerror(errno));
		return NULL;
	}
	bytes = read_all(file);
	fclose(file);

	message = record_decode(store->type, bytes, darr_len(bytes), &why);
	if (!message)
		set_aside(store, path, why);
	darr_free(bytes);
	return message;
}

static int sync_folder(const char *folder)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC), error;

	if (fd < 0)
		return errno;
	error = fsync(fd) ? errno : 0;
	close(fd);
	return error;
}

/* Returns an errno value. It may run in the thread, so it does not log. */
static int replace_file(const struct store *store, const uint8_t *bytes)
{
	char path[PATH_MAX], fresh[PATH_MAX];
	int error = 0;
	FILE *file;

	path_of(store, "", path);
	path_of(store, ".new", fresh);
	file = fopen(fresh, "we");
	if (!file)
		return errno;
	if (fwrite(bytes, darr_len(bytes), 1, file) != 1 || fflush(file) ||
	    (store->durable && fsync(fileno(file))))
		error = errno;
	if (fclose(file) && !error)
		error = errno;
	if (!error && rename(fresh, path))
		error = errno;

	if (error)
		unlink(fresh);
	else if (store->durable)
		error = sync_folder(folder_of(store));
	return error;
}

static void report(struct store *store)
{
	if (store->error && store->error != store->reported_error)
		flog_err(EC_BRAID_STORE_WRITE, "cannot write %s/%s: %s", folder_of(store),
			 store->name, safe_strerror(store->error));
	store->reported_error = store->error;
}

static void write_next(struct store *store);

static void on_retry(struct event *event)
{
	write_next(EVENT_ARG(event));
}

/* Ends a write. After a failure, the same version is tried again unless a newer one waits. */
static void conclude(struct store *store)
{
	report(store);
	if (store->error && !store->waiting) {
		store->waiting = store->writing;
		store->writing = NULL;
	}
	darr_free(store->writing);
	if (store->waiting)
		timer_at(clock_now() + (store->error ? RETRY : 0), on_retry, store,
			 &store->t_retry);
}

static void on_written(struct event *event)
{
	struct store *store = EVENT_ARG(event);

	pthread_join(store->thread, NULL);
	conclude(store);
}

static void *writer(void *arg)
{
	struct store *store = arg;

	store->error = replace_file(store, store->writing);
	event_add_event(braid_loop, on_written, store, 0, &store->t_written);
	return NULL;
}

static void write_next(struct store *store)
{
	if (store->writing || !store->waiting)
		return;
	store->writing = store->waiting;
	store->waiting = NULL;
	if (store->durable && !pthread_create(&store->thread, NULL, writer, store))
		return;
	store->error = replace_file(store, store->writing);
	conclude(store);
}

void store_save(struct store *store, const ProtobufCMessage *message)
{
	darr_free(store->waiting);
	store->waiting = record_encode(message);
	write_next(store);
}

void store_remove(struct store *store)
{
	char path[PATH_MAX];

	darr_free(store->waiting);
	path_of(store, "", path);
	unlink(path);
}

void store_close(struct store *store)
{
	if (store->writing) {
		pthread_join(store->thread, NULL);
		event_cancel(&store->t_written);
		conclude(store);
	}
	event_cancel(&store->t_retry);
	if (store->waiting) {
		store->error = replace_file(store, store->waiting);
		report(store);
		darr_free(store->waiting);
	}
}
