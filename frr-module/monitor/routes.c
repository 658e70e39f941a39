// SPDX-License-Identifier: GPL-2.0-or-later
#include "monitor/routes.h"

#include "monitor/logic/metrics.h"

#define TEXT "text/plain; charset=utf-8"
#define JSON "application/json"

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-"
#define NAME_MOST    32

static struct page_file {
	const char *url, *name, *type;
	char *text;
} files[] = {
	{ "/", "index.html", "text/html; charset=utf-8" },
	{ "/page.css", "page.css", "text/css; charset=utf-8" },
	{ "/page.js", "page.js", "text/javascript; charset=utf-8" },
	{ "/pictures.js", "pictures.js", "text/javascript; charset=utf-8" },
	{},
};

bool routes_load(void)
{
	for (struct page_file *each = files; each->url; each++) {
		char path[PATH_MAX];
		size_t room = 0;
		FILE *file;
		bool read;

		snprintf(path, sizeof(path), "%s/%s", MONITOR_PAGE_DIR, each->name);
		file = fopen(path, "re");
		read = file && getdelim(&each->text, &room, '\0', file) > 0;
		if (!read)
			fprintf(stderr, "braid-monitor: cannot read %s: %s\n", path,
				strerror(errno));
		if (file)
			fclose(file);
		if (!read)
			return false;
	}
	return true;
}

void routes_free(void)
{
	for (struct page_file *each = files; each->url; each++)
		free(each->text);
}

/* The policy lets the page load nothing from elsewhere, and run no text as a script. */
static enum MHD_Result reply(struct MHD_Connection *connection, unsigned int status,
			     const char *type, const char *text, void (*release)(void *))
{
	struct MHD_Response *response = MHD_create_response_from_buffer_with_free_callback(
		strlen(text), (void *)text, release);
	enum MHD_Result result;

	if (!response) {
		if (release)
			release((void *)text);
		return MHD_NO;
	}
	MHD_add_response_header(response, "Content-Type", type);
	MHD_add_response_header(response, "Connection", "close");
	MHD_add_response_header(response, "Cache-Control", "no-store");
	MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
	MHD_add_response_header(response, "Content-Security-Policy",
				"default-src 'none'; script-src 'self'; style-src 'self'; "
				"connect-src 'self'; img-src data:; frame-ancestors 'self'");
	if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
		MHD_add_response_header(response, "Allow", "GET, HEAD");
	result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

/* Without braidd the scrape still succeeds, so that alerts can tell the two programs apart. */
static enum MHD_Result reply_metrics(struct braidd_link *link, struct MHD_Connection *connection)
{
	char *answer = braidd_ask(link, METRICS_TOPICS), *text = NULL;
	struct json_object *json = answer ? json_tokener_parse(answer) : NULL;
	size_t size;
	FILE *out;

	free(answer);
	out = open_memstream(&text, &size);
	if (out)
		metrics_write(out, json);
	json_object_put(json);
	if (!out || fclose(out)) {
		free(text);
		return MHD_NO;
	}
	return reply(connection, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", text,
		     free);
}

static enum MHD_Result reply_topics(struct braidd_link *link, struct MHD_Connection *connection,
				    const char *topics)
{
	char *answer = braidd_ask(link, topics);

	if (!answer)
		return reply(connection, MHD_HTTP_SERVICE_UNAVAILABLE, TEXT,
			     "braidd does not answer\n", NULL);
	return reply(connection, MHD_HTTP_OK, JSON, answer, free);
}

static bool is_name(const char *text)
{
	return text && *text && strlen(text) <= NAME_MOST && !text[strspn(text, NAME_LETTERS)];
}

static enum MHD_Result reply_history(struct braidd_link *link, struct MHD_Connection *connection)
{
	const char *name =
		MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "gateway");
	const char *period =
		MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "period");
	char topic[TOPICS_REQUEST_MAX];

	if (!is_name(name) || (period && !is_name(period)))
		return reply(connection, MHD_HTTP_BAD_REQUEST, TEXT,
			     "Ask for ?gateway=NAME&period=hour, day, week, month or year\n", NULL);
	snprintf(topic, sizeof(topic), "history:%s:%s", period ?: "day", name);
	return reply_topics(link, connection, topic);
}

static bool has_body(struct MHD_Connection *connection)
{
	const char *length =
		MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Length");

	return (length && strcmp(length, "0") != 0) ||
	       MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Transfer-Encoding");
}

enum MHD_Result routes_answer(struct braidd_link *link, struct MHD_Connection *connection,
			      const char *method, const char *url)
{
	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
		return reply(connection, MHD_HTTP_METHOD_NOT_ALLOWED, TEXT,
			     "The monitor can only be read\n", NULL);
	if (has_body(connection))
		return reply(connection, MHD_HTTP_CONTENT_TOO_LARGE, TEXT,
			     "A request may have no body\n", NULL);
	if (!strcmp(url, "/metrics"))
		return reply_metrics(link, connection);
	if (!strcmp(url, "/status.json"))
		return reply_topics(link, connection,
				    "state descriptions policies clients check site");
	if (!strcmp(url, "/history.json"))
		return reply_history(link, connection);
	for (const struct page_file *each = files; each->url; each++)
		if (!strcmp(url, each->url))
			return reply(connection, MHD_HTTP_OK, each->type, each->text, NULL);
	return reply(connection, MHD_HTTP_NOT_FOUND, TEXT, "There is only / and /metrics\n", NULL);
}
