// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/topics.h"

#include <sys/stat.h>

#include "lib/libfrr.h"

#include "common/feature.h"

#define READERS_MAX   8
#define ANSWERS_MAX   16
#define TIME_LIMIT    (5 * SEC)
#define REST_FACTOR   20
#define COSTLY_FACTOR 100

/* Different arguments defeat reuse, so the making of answers is held to a tenth of the time. */
#define WORK_FACTOR 10
#define WORK_BURST  (100 * MSEC)

/* Connections are accepted no more often than this. */
#define ACCEPT_PAUSE MSEC

struct reader {
	int fd;
	bool trusted;
	usec_t came; /* 0 if the slot is free */
	char request[TOPICS_REQUEST_MAX], *rest;
	size_t received, sent;
	unsigned int topics;
	char *reply; /* dynamic text */
	struct event *t_step, *t_limit;
};

struct answer {
	char question[TOPICS_REQUEST_MAX];
	char *text; /* dynamic text */
	usec_t stale_at;
};

static const struct topic **topics; /* dynamic array */
static struct reader readers[READERS_MAX];
static struct answer answers[ANSWERS_MAX];
static usec_t work_paid_at[2]; /* by whether the reader is trusted, so others cannot starve it */
static struct sockaddr_un address;
static int listener = -1;
static struct event *t_accept, *t_listen;

void topic_add(const struct topic *topic)
{
	darr_push(topics, topic);
}

static void drop(struct reader *reader)
{
	if (!reader->came)
		return;
	event_cancel(&reader->t_step);
	event_cancel(&reader->t_limit);
	close(reader->fd);
	darr_free(reader->reply);
	memset(reader, 0, sizeof(*reader));
}

static void on_limit(struct event *event)
{
	drop(EVENT_ARG(event));
}

static void append(char **text, const char *more)
{
	size_t length = strlen(more);

	if (*text)
		darr_setlen(*text, darr_len(*text) - 1);
	memcpy(darr_append_n(*text, length + 1), more, length + 1);
}

/* The answer to this question if one is kept, or else the slot that is of least use. */
static struct answer *slot_for(const char *question)
{
	struct answer *slot = answers;

	for (struct answer *each = answers; each < answers + ANSWERS_MAX; each++) {
		if (!strcmp(each->question, question))
			return each;
		if (each->stale_at < slot->stale_at)
			slot = each;
	}
	return slot;
}

/* Time that other programs took from braidd is not the reader's doing. */
static usec_t processor_time(void)
{
	struct timespec used;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
	return used.tv_sec * SEC + used.tv_nsec / 1000;
}

/* Returns NULL if the answer would have to be made, and it is too soon for more work. */
static const char *answer_to(const struct topic *topic, const char *question, usec_t *paid_at)
{
	const char *colon = strchr(question, ':');
	struct answer *answer = slot_for(question);
	usec_t began = clock_now(), used = processor_time(), cost, rest;
	struct json_object *json;

	if (!strcmp(answer->question, question) && began < answer->stale_at)
		return answer->text;
	if (*paid_at > began + WORK_FACTOR * WORK_BURST)
		return NULL;

	json = topic->describe(colon ? colon + 1 : "");
	darr_free(answer->text);
	append(&answer->text, json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN));
	json_object_put(json);
	strlcpy(answer->question, question, sizeof(answer->question));

	cost = MIN(processor_time() - used, WORK_BURST);
	rest = REST_FACTOR * cost * (topic->costly ? COSTLY_FACTOR : 1);
	answer->stale_at = clock_now() + MAX(rest, topic->fresh_for);
	*paid_at = MAX(*paid_at, began) + WORK_FACTOR * cost;
	return answer->text;
}

static const struct topic *find_topic(const char *name, size_t length)
{
	const struct topic **topic;

	darr_foreach_p (topics, topic)
		if (strlen((*topic)->name) == length && !strncmp((*topic)->name, name, length))
			return *topic;
	return NULL;
}

static void on_writable(struct event *event)
{
	struct reader *reader = EVENT_ARG(event);
	size_t size = darr_len(reader->reply) - 1;
	ssize_t sent =
		send(reader->fd, reader->reply + reader->sent, size - reader->sent, MSG_NOSIGNAL);

	reader->sent += MAX(sent, 0);
	if (reader->sent == size || (sent < 0 && errno != EAGAIN && errno != EINTR))
		drop(reader);
	else
		event_add_write(braid_loop, on_writable, reader, reader->fd, &reader->t_step);
}

/* Answers one topic. A timer leads to the next, since plain events would run before any I/O. */
static void on_turn(struct event *event)
{
	struct reader *reader = EVENT_ARG(event);
	size_t name = strspn(reader->rest, "abcdefghijklmnopqrstuvwxyz");
	size_t length = strcspn(reader->rest, " ");
	const struct topic *topic = find_topic(reader->rest, name);
	char question[TOPICS_REQUEST_MAX];
	usec_t *paid_at = &work_paid_at[reader->trusted];
	const char *text = "null";

	if (!name || reader->topics == TOPICS_MAX) {
		append(&reader->reply, reader->topics ? "}\n" : "{}\n");
		event_add_write(braid_loop, on_writable, reader, reader->fd, &reader->t_step);
		return;
	}
	snprintf(question, sizeof(question), "%.*s", (int)length, reader->rest);
	if (topic && (reader->trusted || !topic->personal))
		text = answer_to(topic, question, paid_at);
	if (text) {
		text_add(&reader->reply, "%s\"%.*s\":", reader->topics++ ? "," : "{", (int)name,
			 question);
		append(&reader->reply, text);
		reader->rest += length + (reader->rest[length] == ' ');
	}
	timer_at(text ? 0 : *paid_at - WORK_FACTOR * WORK_BURST, on_turn, reader, &reader->t_step);
}

static void on_readable(struct event *event)
{
	static const char greeting[] = TOPICS_VERSION " ";
	struct reader *reader = EVENT_ARG(event);
	ssize_t got = recv(reader->fd, reader->request + reader->received,
			   sizeof(reader->request) - 1 - reader->received, 0);
	char *end = strchr(reader->request, '\n');

	reader->received += MAX(got, 0);
	if (end && !strncmp(reader->request, greeting, strlen(greeting))) {
		*end = '\0';
		reader->rest = reader->request + strlen(greeting);
		timer_at(0, on_turn, reader, &reader->t_step);
	} else if (end || !got || reader->received == sizeof(reader->request) - 1 ||
		   (got < 0 && errno != EAGAIN && errno != EINTR)) {
		drop(reader);
	} else {
		event_add_read(braid_loop, on_readable, reader, reader->fd, &reader->t_step);
	}
}

static bool is_trusted(int fd)
{
	socklen_t size = sizeof(struct ucred);
	const struct passwd *user;
	struct ucred peer;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size))
		return false;
	if (!peer.uid || peer.uid == geteuid())
		return true;
	user = monitor_user();
	return user && user->pw_uid == peer.uid;
}

/* A free slot, or else that of the oldest reader. Other users cannot displace the monitor. */
static struct reader *make_room(bool trusted)
{
	struct reader *oldest = NULL;

	for (struct reader *each = readers; each < readers + READERS_MAX; each++)
		if ((trusted || !each->trusted) && (!oldest || each->came < oldest->came))
			oldest = each;
	if (oldest)
		drop(oldest);
	return oldest;
}

static void await_reader(struct event *event);

static void on_connection(struct event *event)
{
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	bool trusted = fd >= 0 && is_trusted(fd);
	struct reader *reader = fd >= 0 ? make_room(trusted) : NULL;

	timer_at(clock_now() + ACCEPT_PAUSE, await_reader, NULL, &t_listen);
	if (!reader) {
		if (fd >= 0)
			close(fd);
		return;
	}
	*reader = (struct reader){ fd, trusted, clock_now() };
	event_add_read(braid_loop, on_readable, reader, fd, &reader->t_step);
	timer_at(reader->came + TIME_LIMIT, on_limit, reader, &reader->t_limit);
}

static void await_reader(struct event *event)
{
	event_add_read(braid_loop, on_connection, NULL, listener, &t_accept);
}

/* This runs from the event loop, so only once braidd holds the lock on its pid file. */
static void open_socket(struct event *event)
{
	const char *below = frr_runstatedir + strlen(FRR_RUNSTATE_PATH);

	errno = ENAMETOOLONG;
	if (topics_address(*below == '/' ? below + 1 : NULL, &address)) {
		unlink(address.sun_path);
		listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	}
	if (listener < 0 || bind(listener, (struct sockaddr *)&address, sizeof(address)) ||
	    chmod(address.sun_path, 0666) || listen(listener, 4 * READERS_MAX))
		zlog_warn("braid-monitor will have no data: cannot listen on %s: %s",
			  address.sun_path, safe_strerror(errno));
	else
		await_reader(NULL);
}

static struct json_object *describe_state(const char *argument)
{
	return model_describe();
}

static void topics_start(void)
{
	static const struct topic state = { "state", describe_state };

	topic_add(&state);
	event_add_event(braid_loop, open_socket, NULL, 0, &t_listen);
}

static void topics_stop(void)
{
	event_cancel(&t_accept);
	event_cancel(&t_listen);
	for (struct reader *reader = readers; reader < readers + READERS_MAX; reader++)
		drop(reader);
	for (struct answer *answer = answers; answer < answers + ANSWERS_MAX; answer++)
		darr_free(answer->text);
	darr_free(topics);
	if (listener >= 0) {
		close(listener);
		unlink(address.sun_path);
	}
}

ON_HOOK(feature_start, topics_start);
ON_HOOK(feature_stop, topics_stop);
