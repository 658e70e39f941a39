// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/history.h"

#include "common/feature.h"
#include "common/message.h"

#define TICK (10 * SEC)

/* A power cut loses this much of the graphs. An outage's start and end are written at once. */
#define SAVE_EVERY	 (5 * MINUTE)
#define SAVE_WHOLE_EVERY (6 * HOUR)
#define SAVE_SOON	 (200 * MSEC)
#define SAVE_APART	 (5 * SEC)

/* The time between the saves of different gateways. */
#define SAVE_STAGGER (50 * MSEC)

#define CLOCK_STEP 5 /* seconds */
#define BOOKS_MAX  (2 * GATEWAYS_MAX)

DEFINE_MTYPE_STATIC(BRAID, LOGBOOK, "Braid gateway history");

static struct logbook **books; /* dynamic array */
static time_t clock_offset;    /* of the time of day from the monotonic clock */
static usec_t next_save = USEC_NEVER;
static struct event *t_tick, *t_save;

#define each_book(b)                                                                               \
	for (struct logbook * (b), **each_##b = books;                                             \
	     each_##b < books + darr_len(books) && ((b) = *each_##b); each_##b++)

static void on_history_save(struct event *event);

static void arm_save(usec_t when)
{
	if (when >= next_save)
		return;
	next_save = when;
	timer_at(when, on_history_save, NULL, &t_save);
}

static void save_by(struct logbook *book, usec_t when)
{
	book->save_due = MIN(book->save_due, MAX(when, book->saved_at + SAVE_APART));
	arm_save(book->save_due);
}

/* The checks of a gateway that is drained or over its quota give no verdict that shows. */
static bool is_verdict(enum gateway_state state)
{
	return state >= STATE_UP && state <= STATE_DOWN;
}

static void note_outage(struct logbook *book, const struct path *path, usec_t span, usec_t now)
{
	enum gateway_state state = path->status.state;
	uint64_t *number = &book->outages[path->family];
	char reason[REASON_SIZE];
	bool down;

	/* A family that the gateway does not have is not out of order. */
	if (!path->uplink.wanted && path != gateway_main_path(book->gateway))
		state = STATE_PROBING;

	/* A link that has come back is probed afresh, and carries nothing until it passes. */
	down = state == STATE_DOWN || (*number && state == STATE_PROBING && path->uplink.wanted);
	if (*number)
		history_extend_outage(&book->history, *number, span, !down);
	if (down != (*number != 0))
		save_by(book, now + SAVE_SOON);

	if (down && !*number) {
		path_reason(path, reason);
		*number = history_begin_outage(&book->history, path->family, time(NULL), reason);
		book->outage_counts[path->family]++;
	} else if (!down) {
		*number = 0;
		if (state != STATE_PROBING && book->states[path->family] == STATE_PROBING)
			history_settle_outage(&book->history, path->family);
	}
	book->states[path->family] = down ? STATE_DOWN : state;
}

static void read_quality(const struct path *path, struct history_sample *sample)
{
	enum group_id group = health_primary_group(&path->health);
	const struct quality *quality;

	if (group == GROUPS || path_has_remote_status(path) || health_is_dead(&path->health))
		return;
	quality = &group_best(&path->health.groups[group])->quality;
	if (!quality->measured)
		return;
	sample->readings = 1;
	sample->rtt_ms = (float)quality->rtt / MSEC;
	sample->jitter_ms = (float)quality->jitter / MSEC;
	sample->loss = (float)quality_loss(quality, true);
}

/* A router without a battery learns the time only once an uplink works, so after the outage. */
static void follow_clock(usec_t now)
{
	time_t offset = time(NULL) - now / SEC, step = offset - clock_offset;

	clock_offset = offset;
	if (llabs(step) > CLOCK_STEP)
		each_book(book) history_shift_outages(&book->history, book->first_outage, step);
}

/* Books the time since the last note under the states of then, and takes the present ones. */
static void note(struct logbook *book, bool with_quality)
{
	struct gateway *gateway = book->gateway;
	const struct path *main_path = gateway_main_path(gateway);
	enum gateway_state was = book->states[main_path->family];
	usec_t now = clock_now(), span = (now - book->noted_at) / MSEC * MSEC;
	struct history_sample sample = {
		.start = time(NULL),
		.watched_ms = is_verdict(was) ? span / MSEC : 0,
		.down_ms = was == STATE_DOWN ? span / MSEC : 0,
		.sent = gateway->sent.bytes - book->sent,
		.received = gateway->received.bytes - book->received,
	};

	follow_clock(now);
	if (with_quality)
		read_quality(main_path, &sample);
	history_add(&book->history, &sample);
	book->noted_at += span;
	book->sent = gateway->sent.bytes;
	book->received = gateway->received.bytes;
	each_path (gateway, path)
		note_outage(book, path, span, now);
}

static void save_changes(const struct change *changes, Braid__History *message)
{
	const struct change *change;

	darr_foreach_p (changes, change) {
		Braid__HistoryChange *saved = message_append(
			message, changes, message_new(&braid__history_change__descriptor));

		saved->time = change->time;
		saved->ipv6 = change->family == IPV6;
		saved->from = change->from;
		saved->to = change->to;
		saved->reason = message_text(change->reason);
	}
}

static void save(struct logbook *book, bool whole)
{
	Braid__History *message;

	if (!book->whole.writing && !book->whole.waiting)
		book->whole_serial = book->writing_serial;
	message = history_save(&book->history, whole ? 0 : book->whole_serial);
	save_changes(book->gateway ? book->gateway->history : book->changes, message);
	store_save(whole ? &book->whole : &book->recent, &message->base);
	book->saved_at = clock_now();
	book->save_due = book->gateway ? book->saved_at + SAVE_EVERY : USEC_NEVER;
	if (whole) {
		book->writing_serial = message->serial;
		book->whole_due = book->saved_at + SAVE_WHOLE_EVERY;
	}
	message_free(message);
}

static void on_history_save(struct event *event)
{
	usec_t now = clock_now(), next = USEC_NEVER;
	bool saved = false;

	each_book(book)
	{
		if (!saved && book->save_due <= now) {
			save(book, book->whole_due <= now);
			saved = true;
		}
		next = MIN(next, book->save_due);
	}
	next_save = USEC_NEVER;
	arm_save(MAX(next, now + SAVE_STAGGER));
}

static void on_history_tick(struct event *event)
{
	each_book(book) if (book->gateway) note(book, true);
	if (darr_len(gateways))
		timer_at(clock_now() + TICK, on_history_tick, NULL, &t_tick);
}

static void load_changes(struct logbook *book, const Braid__History *message)
{
	darr_free(book->changes);
	for (size_t i = 0; i < message->n_changes && i < HISTORY_SIZE; i++) {
		const Braid__HistoryChange *saved = message->changes[i];
		struct change change = { saved->time, saved->ipv6 ? IPV6 : IPV4, saved->from,
					 saved->to };

		strlcpy(change.reason, saved->reason, sizeof(change.reason));
		if (saved->from < STATES && saved->to < STATES && saved->time >= 0 &&
		    saved->time <= UINT32_MAX)
			darr_push(book->changes, change);
	}
}

static void load(struct logbook *book, struct store *store, const char *kind, char *file_name)
{
	Braid__History *message;

	snprintf(file_name, sizeof(book->file_names[0]), "braidd-%s-%s.state", kind, book->name);
	for (char *slash; (slash = strchr(file_name, '/'));)
		*slash = '_';
	*store = (struct store){ file_name, &braid__history__descriptor, true };
	message = (Braid__History *)store_load(store);
	if (message && history_load(&book->history, message)) {
		load_changes(book, message);
	} else if (message && message->version != HISTORY_VERSION) {
		snprintf(store->problem, sizeof(store->problem),
			 "%s is of version %u, which this braidd cannot read; it will be replaced",
			 file_name, message->version);
		flog_err(EC_BRAID_STORE_DAMAGED, "%s", store->problem);
	}
	message_free(message);
}

static void close_book(struct logbook *book)
{
	store_close(&book->recent);
	store_close(&book->whole);
	history_free(&book->history);
	darr_free(book->changes);
	XFREE(MTYPE_LOGBOOK, book);
}

/* Closing waits for the disk, so only a logbook with nothing left to write gives way. */
static void close_an_idle_book(void)
{
	for (unsigned int i = 0; i < darr_len(books); i++) {
		struct logbook *book = books[i];

		if (book->save_due != USEC_NEVER || book->recent.writing || book->recent.waiting ||
		    book->whole.writing || book->whole.waiting)
			continue;
		darr_remove(books, i);
		close_book(book);
		return;
	}
}

static struct logbook *open_book(const char *name)
{
	struct logbook *fresh;

	each_book(book) if (!strcmp(book->name, name)) return book;
	if (darr_len(books) >= BOOKS_MAX)
		close_an_idle_book();

	fresh = XCALLOC(MTYPE_LOGBOOK, sizeof(*fresh));
	strlcpy(fresh->name, name, sizeof(fresh->name));
	load(fresh, &fresh->whole, "history", fresh->file_names[0]);
	fresh->whole_serial = fresh->writing_serial = fresh->history.serial;
	load(fresh, &fresh->recent, "recent", fresh->file_names[1]);
	fresh->first_outage = history_next_outage(&fresh->history);
	fresh->sent_before = fresh->history.sent;
	fresh->received_before = fresh->history.received;
	fresh->saved_at = clock_now() - SAVE_APART;
	fresh->save_due = USEC_NEVER;

	/* Soon after the start, or a router that often restarts would never write the large file.
	 */
	fresh->whole_due = clock_now() + SAVE_EVERY;
	darr_push(books, fresh);
	return fresh;
}

static int on_gateway_added(struct gateway *gateway)
{
	struct logbook *book;

	follow_clock(clock_now());
	book = open_book(gateway->config.name);
	book->gateway = gateway;
	book->noted_at = clock_now();
	gateway->sent.bytes = gateway->sent.bytes_at_mark = book->sent = book->history.sent;
	gateway->received.bytes = gateway->received.bytes_at_mark = book->received =
		book->history.received;
	gateway->history = book->changes;
	book->changes = NULL;
	save_by(book, clock_now() + SAVE_EVERY);
	if (!t_tick)
		timer_at(clock_now() + SEC, on_history_tick, NULL, &t_tick);
	return 0;
}

struct logbook *logbook_of(const struct gateway *gateway)
{
	struct logbook *book = open_book(gateway->config.name);

	note(book, false);
	return book;
}

/* An outage that lasts is left unfinished, in case the gateway comes back in the same state. */
static int on_gateway_leaving(struct gateway *gateway)
{
	struct logbook *book = logbook_of(gateway);

	book->changes = gateway->history;
	gateway->history = NULL;
	book->gateway = NULL;
	each_family (family) {
		book->outages[family] = 0;
		book->states[family] = STATE_PROBING;
	}
	save_by(book, clock_now() + SAVE_APART);
	return 0;
}

static int on_gateway_changed(void)
{
	each_book(book)
	{
		struct gateway *gateway = book->gateway;

		if (gateway && (gateway->paths[IPV4].status.state != book->states[IPV4] ||
				(gateway->paths[IPV6].uplink.wanted &&
				 gateway->paths[IPV6].status.state != book->states[IPV6])))
			note(book, false);
	}
	return 0;
}

const char *logbook_problem(const struct logbook *book)
{
	static char text[REASON_SIZE];
	int error = book->whole.reported_error ?: book->recent.reported_error;

	if (error) {
		snprintf(text, sizeof(text), "the history cannot be written: %s",
			 safe_strerror(error));
		return text;
	}
	if (book->whole.problem[0])
		return book->whole.problem;
	return book->recent.problem[0] ? book->recent.problem : NULL;
}

static void history_start(void)
{
	hook_register(gateway_added, on_gateway_added);
	hook_register(gateway_leaving, on_gateway_leaving);
	hook_register(gateway_changed, on_gateway_changed);
}

/* All threads are started before any is waited for. */
static void history_stop(void)
{
	event_cancel(&t_tick);
	event_cancel(&t_save);
	each_book(book) if (book->save_due != USEC_NEVER) save(book, false);
	each_book(book) close_book(book);
	darr_free(books);
}

/* The history stops after the gateways, which hand in their last figures as they go. */
ON_HOOK_AT(feature_start, FEATURE_EARLY - 1, history_start);
ON_HOOK_AT(feature_stop, FEATURE_EARLY - 1, history_stop);
