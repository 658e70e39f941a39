// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reopens the log when logrotate has moved it. FRR's rule for logrotate covers every log in
 * /var/log/frr but signals only FRR's own daemons, and a second rule for the same file would be an
 * error. So braidd watches that folder, and its path space's folder below it.
 */

#include "common/base.h"

#include <sys/inotify.h>

#include "lib/config_paths.h"
#include "lib/libfrr.h"

#include "common/feature.h"

#define LOG_FOLDER "/var/log/frr"

/* logrotate makes the new file itself, and complains if one is there. This gives it the time. */
#define CREATE_WAIT (500 * MSEC)

static int watcher = -1;
static struct event *t_read, *t_reopen;

static void on_reopen(struct event *event)
{
	zlog_rotate();
}

static void on_folder_change(struct event *event)
{
	char bytes[4096] __attribute__((aligned(__alignof__(struct inotify_event))));
	ssize_t size = read(watcher, bytes, sizeof(bytes));
	const struct inotify_event *change;
	bool created = false;

	for (ssize_t at = 0; at < size; at += (ssize_t)(sizeof(*change) + change->len)) {
		change = (const struct inotify_event *)(bytes + at);
		if (change->mask & IN_ATTRIB)
			created |= t_reopen != NULL;
		else
			timer_at(clock_now() + CREATE_WAIT, on_reopen, NULL, &t_reopen);
	}
	/* The old file is about to be compressed and deleted, so the new one is taken at once. */
	if (created)
		zlog_rotate();
	event_add_read(braid_loop, on_folder_change, NULL, watcher, &t_read);
}

static void log_watch_start(void)
{
	const uint32_t changes = IN_MOVED_FROM | IN_DELETE | IN_ATTRIB;
	char own[PATH_MAX];

	watcher = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (watcher < 0) {
		zlog_warn("the log will not follow logrotate: %s", safe_strerror(errno));
		return;
	}
	/* A folder that is missing holds no log, so failures do not matter. */
	snprintf(own, sizeof(own), LOG_FOLDER "%s", frr_runstatedir + strlen(FRR_RUNSTATE_PATH));
	inotify_add_watch(watcher, LOG_FOLDER, changes);
	inotify_add_watch(watcher, own, changes);
	event_add_read(braid_loop, on_folder_change, NULL, watcher, &t_read);
}

static void log_watch_stop(void)
{
	event_cancel(&t_read);
	event_cancel(&t_reopen);
	if (watcher >= 0)
		close(watcher);
}

ON_HOOK(feature_start, log_watch_start);
ON_HOOK(feature_stop, log_watch_stop);
