// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/mgmtd/relay.h"

#include <dirent.h>
#include <sys/un.h>

#include "lib/command.h"
#include "lib/libfrr.h"
#include "lib/network.h"
#include "lib/northbound_cli.h"

/* How long a daemon may take to answer one command. */
#define ANSWER_SECONDS 15

/* An answer ends with three zeros and the command's status. */
#define TRAILER_SIZE 4

extern struct frr_daemon_info *mgmt_daemon_info;

/* vtysh sends these kinds of commands to these daemons: see VTYSH_ACL_CONFIG in vtysh.h. */
static const struct {
	const char *name;
	unsigned int kinds;
} users[] = {
	{ "babeld", RELAY_FILTERS },
	{ "bfdd", RELAY_FILTERS },
	{ "bgpd", RELAY_FILTERS | RELAY_ROUTE_MAPS },
	{ "eigrpd", RELAY_FILTERS | RELAY_ROUTE_MAPS | RELAY_KEY_CHAINS },
	{ "fabricd", RELAY_FILTERS | RELAY_ROUTE_MAPS },
	{ "isisd", RELAY_FILTERS | RELAY_ROUTE_MAPS | RELAY_AFFINITY_MAPS },
	{ "ldpd", RELAY_FILTERS },
	{ "nhrpd", RELAY_FILTERS },
	{ "ospf6d", RELAY_FILTERS | RELAY_ROUTE_MAPS | RELAY_KEY_CHAINS },
	{ "ospfd", RELAY_FILTERS | RELAY_ROUTE_MAPS | RELAY_KEY_CHAINS },
	{ "pbrd", RELAY_FILTERS },
	{ "pim6d", RELAY_FILTERS },
	{ "pimd", RELAY_FILTERS | RELAY_ROUTE_MAPS },
	{ "vrrpd", RELAY_FILTERS },
};

static const char *const relayed_trees[] = { "/frr-filter:lib", "/frr-route-map:lib",
					     "/ietf-key-chain:key-chains",
					     "/frr-affinity-map:lib" };

/* FRR's models allow these, but FRR aborts when it prints one. */
static const struct {
	const char *xpath, *why;
} incomplete[] = {
	{ "/frr-route-map:lib/route-map/entry/match-condition[not(rmap-match-condition/*)]",
	  "A condition of a route map needs its value" },
	{ "/frr-route-map:lib/route-map/entry/set-action[not(rmap-set-action/*)]",
	  "An action of a route map needs its value" },
	{ "/ietf-key-chain:key-chains/key-chain/key/lifetime/*[start-date-time][count(*) = 1]",
	  "A lifetime with a start needs no-end-time, duration or end-date-time" },
};

struct daemon {
	char name[NAME_SIZE];
	unsigned int kinds;
	int fd; /* It is -1 once the connection has failed. */
	struct relay_command *script;
	unsigned int next; /* The command that is being answered. */
	char *answer;	   /* A dynamic array. */
	struct event *t_read, *t_timeout;
};

static struct {
	struct daemon *daemons; /* A dynamic array. */
	unsigned int working;	/* How many of them have yet to finish their scripts. */
	const struct relay_change *change;
	bool check_only, sending;
	struct faults *faults;
	void (*done)(bool sent);
	struct event *t_next;
} relay;

static bool is_printable(const struct lyd_node *tree, struct faults *faults)
{
	bool good = true;

	for (size_t i = 0; tree && i < array_size(incomplete); i++) {
		struct ly_set *nodes = NULL;

		if (!lyd_find_xpath(tree, incomplete[i].xpath, &nodes) && nodes->count) {
			char *path = lyd_path(nodes->dnodes[0], LYD_PATH_STD, NULL, 0);

			fault_add(faults, NC_ERR_DATA_MISSING, "%s", incomplete[i].why)->path =
				message_text(path);
			free(path);
			good = false;
		}
		ly_set_free(nodes, NULL);
	}
	return good;
}

char *relay_print(const struct lyd_node *tree, struct faults *faults)
{
	/* A vty of this type writes to a stream, and needs nothing else. */
	struct vty vty = { .type = VTY_SHELL };
	char *printed = NULL, *text;
	size_t size;

	if (!is_printable(tree, faults))
		return NULL;
	vty.of = open_memstream(&printed, &size);
	if (!vty.of)
		memory_oom(0, "a configuration");
	for (size_t i = 0; tree && i < array_size(relayed_trees); i++) {
		struct lyd_node *top;

		if (!lyd_find_path(tree, relayed_trees[i], false, &top))
			nb_cli_show_dnode_cmds(&vty, top, false);
	}
	fclose(vty.of);
	text = darr_strdup(printed);
	free(printed);
	return text;
}

static void add_command(struct daemon *daemon, const char *text)
{
	darr_push(daemon->script, ((struct relay_command){ darr_strdup(text) }));
}

static void disconnect(struct daemon *daemon)
{
	event_cancel(&daemon->t_read);
	event_cancel(&daemon->t_timeout);
	if (daemon->fd >= 0)
		close(daemon->fd);
	daemon->fd = -1;
}

static void next_phase(struct event *event);

static void end_script(struct daemon *daemon)
{
	event_cancel(&daemon->t_timeout);
	if (!--relay.working)
		event_add_event(braid_loop, next_phase, NULL, 0, &relay.t_next);
}

static void lose(struct daemon *daemon, const char *why)
{
	fault_add(relay.faults, NC_ERR_OP_FAILED,
		  "%s has its own copy of filters, route maps and key chains, and %s", daemon->name,
		  why);
	disconnect(daemon);
	end_script(daemon);
}

static void on_timeout(struct event *event)
{
	lose(EVENT_ARG(event), "does not answer");
}

static void on_readable(struct event *event);

static void send_next(struct daemon *daemon)
{
	const char *text;
	ssize_t size;

	if (daemon->next == darr_len(daemon->script)) {
		end_script(daemon);
		return;
	}
	/* The socket has room, since the daemon has read all that was sent before. */
	text = daemon->script[daemon->next].text;
	size = (ssize_t)strlen(text) + 1;
	if (send(daemon->fd, text, size, MSG_NOSIGNAL) != size) {
		lose(daemon, "has closed the connection");
		return;
	}
	darr_reset(daemon->answer);
	event_add_read(braid_loop, on_readable, daemon, daemon->fd, &daemon->t_read);
	timer_at(clock_now() + ANSWER_SECONDS * SEC, on_timeout, daemon, &daemon->t_timeout);
}

static bool is_acceptable(const struct relay_command *command, int status)
{
	return status == CMD_SUCCESS || command->demand == RELAY_MAY_FAIL ||
	       (command->demand == RELAY_IF_KNOWN &&
		(status == CMD_ERR_NO_MATCH || status == CMD_ERR_INCOMPLETE));
}

/* The daemon's words may repeat commands, so those about a key string are left out. */
static void report_refusal(const struct daemon *daemon)
{
	const char *command = daemon->script[daemon->next].text, *words = daemon->answer;
	const char *secret = strstr(words, "key-string");
	int length = (int)MIN(secret ? (size_t)(secret - words) : strlen(words), REASON_SIZE);

	while (length && isspace((unsigned char)words[length - 1]))
		length--;
	fault_add(relay.faults, NC_ERR_OP_FAILED, "%s refused \"%s\": %.*s", daemon->name,
		  strstr(command, "key-string") ? "key-string" : command, length, words);
}

/* The script goes on after a refusal, since a later command must end the daemon's transaction. */
static void on_readable(struct event *event)
{
	struct daemon *daemon = EVENT_ARG(event);
	char bytes[16384];
	ssize_t size = read(daemon->fd, bytes, sizeof(bytes));
	size_t length;

	if (!size || (size < 0 && !ERRNO_IO_RETRY(errno))) {
		lose(daemon, "has closed the connection");
		return;
	}
	if (size > 0)
		memcpy(darr_append_n(daemon->answer, size), bytes, size);
	length = darr_len(daemon->answer);
	if (length < TRAILER_SIZE || daemon->answer[length - TRAILER_SIZE]) {
		event_add_read(braid_loop, on_readable, daemon, daemon->fd, &daemon->t_read);
		return;
	}
	if (!is_acceptable(&daemon->script[daemon->next], daemon->answer[length - 1]))
		report_refusal(daemon);
	daemon->next++;
	send_next(daemon);
}

/* Runs the scripts of all daemons side by side, and then next_phase(). */
static void run_scripts(void)
{
	struct daemon *daemon;

	relay.working = 1;
	darr_foreach_p (relay.daemons, daemon)
		if (daemon->fd >= 0) {
			relay.working++;
			daemon->next = 0;
			send_next(daemon);
		}
	if (!--relay.working)
		event_add_event(braid_loop, next_phase, NULL, 0, &relay.t_next);
}

/* The daemon's last answer is its running configuration. */
static void prepare_change(struct daemon *daemon)
{
	relay_script_free(&daemon->script);
	relay_script(relay.change, daemon->name, daemon->kinds, daemon->answer, &daemon->script,
		     relay.faults);
}

static void next_phase(struct event *event)
{
	struct daemon *daemon;

	if (!relay.sending) {
		/* One refusal is enough, and the other daemons would mostly repeat it. */
		darr_foreach_p (relay.daemons, daemon)
			if (daemon->fd >= 0 && (relay.change->force || !faults_any(relay.faults)))
				prepare_change(daemon);
		relay.sending =
			!relay.check_only && (relay.change->force || !faults_any(relay.faults));
		if (relay.sending) {
			run_scripts();
			return;
		}
	}
	relay_finish();
	relay.done(relay.sending);
}

/* A socket has its daemon's name, as in bgpd.vty, or also an instance, as in ospfd-2.vty. */
static unsigned int kinds_of(const char *file)
{
	const char *suffix = strrchr(file, '.');
	size_t length = strcspn(file, "-.");

	for (size_t i = 0; suffix && !strcmp(suffix, ".vty") && i < array_size(users); i++)
		if (strlen(users[i].name) == length && !strncmp(file, users[i].name, length))
			return users[i].kinds;
	return 0;
}

static void connect_to(const char *folder, const char *file)
{
	struct daemon daemon = { .kinds = kinds_of(file) };
	struct sockaddr_un address = { AF_UNIX };

	if (!daemon.kinds || snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", folder,
				      file) >= sizeof(address.sun_path))
		return;
	snprintf(daemon.name, sizeof(daemon.name), "%.*s", (int)strcspn(file, "."), file);
	daemon.fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (daemon.fd < 0 || connect(daemon.fd, (struct sockaddr *)&address, sizeof(address))) {
		/* A daemon that has stopped leaves its socket behind. */
		if (errno != ECONNREFUSED && errno != ENOENT)
			fault_add(relay.faults, NC_ERR_OP_FAILED,
				  "Cannot pass filters, route maps and key chains on to %s: %m",
				  daemon.name);
		disconnect(&daemon);
		return;
	}
	add_command(&daemon, "enable");
	add_command(&daemon, "show running-config");
	darr_push(relay.daemons, daemon);
}

void relay_start(const struct relay_change *change, bool check_only, struct faults *faults,
		 void (*done)(bool sent))
{
	const char *folder = mgmt_daemon_info->vty_sock_path ?: frr_runstatedir;
	DIR *files = opendir(folder);
	const struct dirent *file;

	relay.change = change;
	relay.check_only = check_only;
	relay.sending = false;
	relay.faults = faults;
	relay.done = done;
	if (!files)
		fault_add(faults, NC_ERR_OP_FAILED, "Cannot look for daemons in %s: %m", folder);
	while (files && (file = readdir(files)))
		connect_to(folder, file->d_name);
	if (files)
		closedir(files);
	run_scripts();
}

void relay_finish(void)
{
	struct daemon *daemon;

	event_cancel(&relay.t_next);
	darr_foreach_p (relay.daemons, daemon) {
		disconnect(daemon);
		relay_script_free(&daemon->script);
		darr_free(daemon->answer);
	}
	darr_free(relay.daemons);
}
