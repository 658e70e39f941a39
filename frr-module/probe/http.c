// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/http.h"

#include "probe/curl.h"
#include "probe/dns.h"
#include "probe/private.h"
#include "probe/tcp_count.h"
#include "probe/watcher.h"

#define UPLOAD_SIZE (25 * 1000 * 1000) /* of one request */
#define BUFFER_SIZE (256 * 1024)

struct transfer {
	struct probe_path path;
	enum transfer_kind kind;
	char url[PROBE_TEXT_SIZE];
	transfer_done *done;
	void *arg;

	struct dns_query *query;
	CURL *easy;
	struct curl_slist *connect_to, *headers;
	int fd;
	uint64_t earlier_bytes; /* of connections that are closed */
	bool connected;		/* a server accepted one of those */
	int error;		/* the errno of a socket that could not be opened */
};

static const struct libcurl *curl;
static CURLM *multi;

static uint64_t socket_bytes(const struct transfer *transfer)
{
	return tcp_count(transfer->fd, transfer->kind == TRANSFER_UPLOAD);
}

uint64_t transfer_bytes(const struct transfer *transfer)
{
	return transfer->earlier_bytes + socket_bytes(transfer);
}

bool transfer_has_connected(const struct transfer *transfer)
{
	return transfer->connected || tcp_count(transfer->fd, true);
}

static void fail(const struct transfer *transfer, const char *error)
{
	if (probe_error_is_local(transfer->error))
		transfer->done(safe_strerror(transfer->error), PROBE_UNSENT, transfer->arg);
	else
		transfer->done(error,
			       transfer_has_connected(transfer) ? PROBE_MISLED : PROBE_UNANSWERED,
			       transfer->arg);
}

static void conclude(struct transfer *transfer, CURLcode code)
{
	char error[32];
	long status = 0;

	(curl->easy_getinfo)(transfer->easy, CURLINFO_RESPONSE_CODE, &status);
	curl->multi_remove_handle(multi, transfer->easy);
	snprintf(error, sizeof(error), "HTTP status %ld", status);

	if (status >= 300)
		fail(transfer, error);
	else if (transfer->kind == TRANSFER_CHECK && status >= 200)
		transfer->done(NULL, 0, transfer->arg);
	else if (code || transfer->kind == TRANSFER_CHECK)
		fail(transfer, curl->easy_strerror(code ?: CURLE_GOT_NOTHING));
	else
		curl->multi_add_handle(multi, transfer->easy);
}

static void on_ready(struct watcher *watcher, int fd, bool writable)
{
	int events = fd < 0 ? 0 : writable ? CURL_CSELECT_OUT : CURL_CSELECT_IN, count;
	const CURLMsg *message;

	curl->multi_socket_action(multi, fd < 0 ? CURL_SOCKET_TIMEOUT : fd, events, &count);
	while ((message = curl->multi_info_read(multi, &count))) {
		void *transfer;

		(curl->easy_getinfo)(message->easy_handle, CURLINFO_PRIVATE, &transfer);
		conclude(transfer, message->data.result);
	}
}

static struct watcher watcher = { on_ready };

static int on_socket_state(CURL *easy, curl_socket_t fd, int what, void *arg, void *socket_arg)
{
	watcher_set(&watcher, fd, what == CURL_POLL_IN || what == CURL_POLL_INOUT,
		    what == CURL_POLL_OUT || what == CURL_POLL_INOUT);
	return 0;
}

static int on_timer_change(CURLM *handle, long milliseconds, void *arg)
{
	watcher_timeout(&watcher,
			milliseconds < 0 ? USEC_NEVER : clock_now() + milliseconds * MSEC);
	return 0;
}

static bool start_library(void)
{
	if (multi)
		return true;
	curl = libcurl_load();
	if (!curl || curl->global_init(CURL_GLOBAL_DEFAULT) || !(multi = curl->multi_init()))
		return false;
	(curl->multi_setopt)(multi, CURLMOPT_SOCKETFUNCTION, on_socket_state);
	(curl->multi_setopt)(multi, CURLMOPT_TIMERFUNCTION, on_timer_change);
	return true;
}

/* The live transfers. A socket is looked up here, as libcurl may close it after its transfer. */
static struct transfer **transfers;

static curl_socket_t open_socket(void *arg, curlsocktype purpose, struct curl_sockaddr *address)
{
	struct transfer *transfer = arg;

	transfer->earlier_bytes += socket_bytes(transfer);
	transfer->fd = probe_socket(&transfer->path, SOCK_STREAM, 0);
	transfer->error = transfer->fd < 0 ? errno : 0;
	return transfer->fd;
}

static int close_socket(void *arg, curl_socket_t fd)
{
	struct transfer **each;

	darr_foreach_p (transfers, each) {
		if ((*each)->fd == fd) {
			(*each)->earlier_bytes += socket_bytes(*each);
			(*each)->connected = transfer_has_connected(*each);
			(*each)->fd = -1;
		}
	}
	watcher_set(&watcher, fd, false, false);

	/* With a reset, what is still queued does not go on filling the link. */
	setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){ 1, 0 }, sizeof(struct linger));
	return close(fd);
}

static size_t discard(char *bytes, size_t size, size_t count, void *arg)
{
	const struct transfer *transfer = arg;

	return transfer->kind == TRANSFER_CHECK ? 0 : size * count;
}

/* Random, so that a modem cannot compress it. */
static size_t produce(char *bytes, size_t size, size_t count, void *arg)
{
	static char noise[65536];
	static bool made;
	size_t length = MIN(size * count, sizeof(noise));

	if (!made)
		arc4random_buf(noise, sizeof(noise));
	made = true;
	memcpy(bytes, noise, length);
	return length;
}

#define set(option, value) (curl->easy_setopt)(transfer->easy, CURLOPT_##option, value)

static void set_options(struct transfer *transfer)
{
	set(URL, transfer->url);
	set(PRIVATE, transfer);
	set(CONNECT_TO, transfer->connect_to);
	set(PROTOCOLS_STR, "http,https");
	set(PROXY, "");
	set(NOSIGNAL, 1L);
	set(USERAGENT, "frr-braid");
	set(OPENSOCKETFUNCTION, open_socket);
	set(OPENSOCKETDATA, transfer);
	set(CLOSESOCKETFUNCTION, close_socket);
	set(WRITEFUNCTION, discard);
	set(WRITEDATA, transfer);

	/*
	 * libcurl keeps the parsed CA bundle only when no CA folder is set as well. Debian's bundle
	 * holds all that its folder does. The cache is renewed hourly, so a new CA is soon trusted.
	 */
	set(CAPATH, NULL);
	set(CA_CACHE_TIMEOUT, 3600L);

	/* libcurl would otherwise hand a connection through one gateway to another's transfer. */
	set(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	set(FRESH_CONNECT, 1L);
	set(FORBID_REUSE, 1L);

	if (transfer->kind == TRANSFER_DOWNLOAD)
		set(BUFFERSIZE, (long)BUFFER_SIZE);
	if (transfer->kind == TRANSFER_UPLOAD) {
		transfer->headers = curl->slist_append(NULL, "Expect:");
		curl->slist_append(transfer->headers, "Content-Type: application/octet-stream");
		set(HTTPHEADER, transfer->headers);
		set(POST, 1L);
		set(POSTFIELDSIZE, (long)UPLOAD_SIZE);
		set(READFUNCTION, produce);
	}
}

static void on_resolved(const struct dns_result *result, void *arg)
{
	const struct ipaddr *address = &result->address;
	struct transfer *transfer = arg;
	char text[128];

	if (result->error) {
		snprintf(text, sizeof(text), "cannot resolve the host: %s", result->error);
		transfer->done(text, result->fault, transfer->arg);
		return;
	}
	if (address_family(address) != transfer->path.family) {
		fail(transfer, "the host is of the other address family");
		return;
	}
	snprintfrr(text, sizeof(text), IS_IPADDR_V4(address) ? "::%pIA:" : "::[%pIA]:", address);
	transfer->connect_to = curl->slist_append(NULL, text);
	transfer->easy = curl->easy_init();
	set_options(transfer);
	curl->multi_add_handle(multi, transfer->easy);
}

/* libcurl's own resolver would leave by whichever gateway the routes give it. */
static void resolve(struct transfer *transfer)
{
	CURLU *parsed = curl->url();
	struct dns_result literal = {};
	char *host = NULL;

	if (curl->url_set(parsed, CURLUPART_URL, transfer->url, 0) ||
	    curl->url_get(parsed, CURLUPART_HOST, &host, 0)) {
		fail(transfer, "the URL is malformed");
	} else {
		host[strcspn(host, "]")] = '\0';
		if (!str2ipaddr(host + (host[0] == '['), &literal.address))
			on_resolved(&literal, transfer);
		else
			transfer->query = dns_resolve(&transfer->path, host, on_resolved, transfer);
	}
	curl->free(host);
	curl->url_cleanup(parsed);
}

struct transfer *transfer_start(const struct probe_path *path, const char *url,
				enum transfer_kind kind, transfer_done *done, void *arg)
{
	struct transfer *transfer = XCALLOC(MTYPE_PROBE, sizeof(*transfer));

	*transfer = (struct transfer){ *path, kind, "", done, arg, .fd = -1 };
	strlcpy(transfer->url, url, sizeof(transfer->url));
	darr_push(transfers, transfer);
	if (start_library())
		resolve(transfer);
	else
		done("libcurl.so.4 cannot be loaded", PROBE_UNSENT, arg);
	return transfer;
}

void transfer_cancel(struct transfer *transfer)
{
	unsigned int i;

	if (transfer->query)
		dns_cancel(transfer->query);
	if (transfer->easy) {
		curl->multi_remove_handle(multi, transfer->easy);
		curl->easy_cleanup(transfer->easy);
		curl->slist_free_all(transfer->connect_to);
		curl->slist_free_all(transfer->headers);
	}
	darr_foreach_i (transfers, i)
		if (transfers[i] == transfer)
			darr_remove(transfers, i);
	XFREE(MTYPE_PROBE, transfer);
}

void http_finish(void)
{
	if (multi) {
		curl->multi_cleanup(multi);
		curl->global_cleanup();
	}
	multi = NULL;
	watcher_clear(&watcher);
	darr_free(transfers);
}
