// SPDX-License-Identifier: GPL-2.0-or-later
#include "monitor/braidd_link.h"

#include <poll.h>

#define PATIENCE_MS 2000
#define ANSWER_MAX  (8 << 20)

int64_t milliseconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* These return an errno value. */
static int read_answer(int fd, FILE *answer)
{
	int64_t deadline = milliseconds_now() + PATIENCE_MS;
	char piece[16384];

	for (;;) {
		int64_t left = deadline - milliseconds_now();
		ssize_t got;

		if (left <= 0 || !poll(&(struct pollfd){ fd, POLLIN }, 1, (int)left))
			return ETIMEDOUT;
		got = read(fd, piece, sizeof(piece));
		if (!got)
			return 0;
		if (got < 0 && errno != EAGAIN && errno != EINTR)
			return errno;
		if (got > 0 && (fwrite(piece, got, 1, answer) != 1 || ftell(answer) > ANSWER_MAX))
			return EMSGSIZE;
	}
}

static int exchange(const struct sockaddr_un *address, const char *topics, FILE *answer)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), error;

	if (fd < 0)
		return errno;
	if (connect(fd, (const struct sockaddr *)address, sizeof(*address)) ||
	    dprintf(fd, TOPICS_VERSION " %s\n", topics) < 0)
		error = errno;
	else
		error = read_answer(fd, answer);
	close(fd);
	return error;
}

char *braidd_ask(struct braidd_link *link, const char *topics)
{
	char *text = NULL;
	size_t size = 0;
	FILE *answer;
	int error;

	if (milliseconds_now() < link->resting_to)
		return NULL;
	answer = open_memstream(&text, &size);
	error = answer ? exchange(&link->address, topics, answer) : ENOMEM;
	if (answer && fclose(answer))
		error = ENOMEM;

	/* JSON without spaces has no line break but the one that ends it. */
	if (!error && (!size || text[size - 1] != '\n'))
		error = EPROTO;
	if (error == ETIMEDOUT)
		link->resting_to = milliseconds_now() + PATIENCE_MS;
	if (error && error != link->error)
		fprintf(stderr, "braid-monitor: braidd does not answer at %s: %s\n",
			link->address.sun_path, strerror(error));
	else if (!error && link->error)
		fprintf(stderr, "braid-monitor: braidd answers again\n");
	link->error = error;
	if (!error)
		return text;
	free(text);
	return NULL;
}
