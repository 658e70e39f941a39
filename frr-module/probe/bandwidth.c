// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/bandwidth.h"

#include "probe/private.h"

#define STREAMS 4
#define TICK	(20 * MSEC)

/* The first part of a test is left out: TCP is still starting, and shapers allow a burst. */
#define WARM_UP	     (2 * SEC)
#define DURATION     (6 * SEC)
#define WINDOW_MIN   (500 * MSEC)
#define CONNECT_TIME (8 * SEC)

/* Less than this is a handshake, not the transfer. */
#define FIRST_BYTES 20000

/* A full-sized packet's bytes for each byte of payload, with TCP timestamps. */
#define OVERHEAD(family) ((family) == IPV4 ? 1500.0 / 1448 : 1500.0 / 1428)

struct sample {
	usec_t time;
	uint64_t own, other;
};

struct bandwidth_test {
	struct bandwidth_request request;
	struct transfer *streams[STREAMS];
	usec_t began, flowing_since;
	struct sample window_start;
	char error[128];
	struct event *t_tick;
};

uint64_t bandwidth_bytes(const struct bandwidth_test *test)
{
	uint64_t bytes = 0;

	for (int i = 0; i < STREAMS; i++)
		bytes += transfer_bytes(test->streams[i]);
	return bytes;
}

static struct sample take_sample(const struct bandwidth_test *test)
{
	const struct bandwidth_request *request = &test->request;
	uint64_t other = request->other_bytes(request->arg, request->upload);

	return (struct sample){ clock_now(), bandwidth_bytes(test), other };
}

static void conclude(const struct bandwidth_test *test)
{
	const struct bandwidth_request *request = &test->request;
	struct sample start = test->window_start, end = take_sample(test);
	double bytes = (double)(end.own - start.own) * OVERHEAD(request->path.family) +
		       (double)(end.other - start.other);

	if (!start.time || end.time - start.time < WINDOW_MIN)
		request->done("the budget is too small for a link this fast", 0, request->arg);
	else if (end.own == start.own)
		request->done("the transfer stalled", 0, request->arg);
	else
		request->done(NULL, bytes * 8 * MSEC / (double)(end.time - start.time),
			      request->arg);
}

static void on_tick(struct event *event)
{
	struct bandwidth_test *test = EVENT_ARG(event);
	uint64_t bytes = bandwidth_bytes(test), limit = test->request.byte_limit;
	usec_t now = clock_now();

	if (!test->flowing_since && bytes >= FIRST_BYTES)
		test->flowing_since = now;
	if (!test->flowing_since && !test->error[0] && now - test->began > CONNECT_TIME)
		strlcpy(test->error, "too little data came through", sizeof(test->error));

	if (test->error[0]) {
		test->request.done(test->error, 0, test->request.arg);
	} else if ((limit && bytes >= limit) ||
		   (test->flowing_since && now - test->flowing_since >= DURATION)) {
		conclude(test);
	} else {
		if (test->flowing_since && !test->window_start.time &&
		    (now - test->flowing_since >= WARM_UP || (limit && bytes >= limit / 3)))
			test->window_start = take_sample(test);
		timer_at(now + TICK, on_tick, test, &test->t_tick);
	}
}

static void on_stream_error(const char *error, enum probe_fault fault, void *arg)
{
	struct bandwidth_test *test = arg;

	strlcpy(test->error, error, sizeof(test->error));
}

struct bandwidth_test *bandwidth_start(const struct bandwidth_request *request)
{
	struct bandwidth_test *test = XCALLOC(MTYPE_PROBE, sizeof(*test));

	test->request = *request;
	test->began = clock_now();
	for (int i = 0; i < STREAMS; i++)
		test->streams[i] =
			transfer_start(&request->path, request->url,
				       request->upload ? TRANSFER_UPLOAD : TRANSFER_DOWNLOAD,
				       on_stream_error, test);
	timer_at(test->began + TICK, on_tick, test, &test->t_tick);
	return test;
}

void bandwidth_cancel(struct bandwidth_test *test)
{
	for (int i = 0; i < STREAMS; i++)
		transfer_cancel(test->streams[i]);
	event_cancel(&test->t_tick);
	XFREE(MTYPE_PROBE, test);
}
