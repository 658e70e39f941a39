// SPDX-License-Identifier: GPL-2.0-or-later
/* braid-netconf: the "netconf" subsystem of OpenSSH. protocol.h has the design. */

#include "netconf/server.h"

#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <sys/time.h>
#include <syslog.h>

#include "braid-config.h"

#define CPU_SECONDS 30

struct server server;
static long cpu_seconds = CPU_SECONDS;

/* sshd discards a subsystem's standard error. */
void fatal(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsyslog(LOG_WARNING, format, arguments);
	va_end(arguments);
	exit(1);
}

__attribute__((noreturn)) static void usage(int status)
{
	fprintf(status ? stderr : stdout,
		"usage: braid-netconf [-N PATHSPACE] [-t SECONDS]\n\n"
		"Serves one NETCONF session for FRR on standard input and output. sshd runs it.\n\n"
		"  -N, --pathspace NAME     the FRR to manage, in place of $FRR_PATHSPACE\n"
		"  -t, --cpu-limit SECONDS  end the session if a request takes more (%d)\n"
		"  -v, --version\n",
		CPU_SECONDS);
	exit(status);
}

static void read_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "pathspace", required_argument, NULL, 'N' },
		{ "cpu-limit", required_argument, NULL, 't' },
		{ "version", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{},
	};
	int option;
	char *end;

	server.path_space = getenv("FRR_PATHSPACE");
	while ((option = getopt_long(argc, argv, "N:t:vh", options, NULL)) != -1) {
		if (option == 'N') {
			server.path_space = optarg;
		} else if (option == 't') {
			cpu_seconds = strtol(optarg, &end, 10);
			if (*end || cpu_seconds < 1 || cpu_seconds > 86400)
				fatal("the limit must be from 1 to 86400 seconds");
		} else if (option == 'v') {
			puts("braid-netconf " BRAID_VERSION);
			exit(0);
		} else {
			usage(option == 'h' ? 0 : 2);
		}
	}
	if (optind < argc)
		usage(2);
	if (server.path_space && !*server.path_space)
		server.path_space = NULL;
	if (server.path_space && strpbrk(server.path_space, "/."))
		fatal("the name of a path space has no slash and no dot");
}

static void connect_to_mgmtd(void)
{
	const char *client = getenv("SSH_CLIENT") ?: "";
	char *host = darr_sprintf("%.*s", (int)strspn(client, "0123456789abcdef.:"), client);
	Braid__NetconfReply *hello = link_open(server.path_space, host);

	server.id = hello->session;
	library_load(hello);
	message_free(hello);
	darr_free(host);
}

/* A short XPath can take for ever, and the session's locks would stay meanwhile. */
static void on_cpu_limit(int signal)
{
	static const char text[] = "braid-netconf: a request took too much processor time\n";

	_exit(write(STDERR_FILENO, text, sizeof(text) - 1) < 0 ? 2 : 1);
}

static void serve(void)
{
	struct pollfd fds[] = { { STDIN_FILENO, POLLIN }, { link_fd(), POLLIN } };
	struct itimerval limit = { .it_value.tv_sec = cpu_seconds };
	static char bytes[65536];

	for (;;) {
		if (poll(fds, array_size(fds), -1) < 0)
			fatal("cannot wait: %m");
		setitimer(ITIMER_VIRTUAL, &limit, NULL);
		if (fds[1].revents)
			link_receive();
		notifications_deliver();
		if (fds[0].revents) {
			ssize_t size = read(STDIN_FILENO, bytes, sizeof(bytes));

			if (size <= 0 || !session_receive(bytes, size))
				return;
		}
		notifications_deliver();
	}
}

int main(int argc, char **argv)
{
	openlog("braid-netconf", LOG_PID | LOG_PERROR, LOG_DAEMON);
	read_options(argc, argv);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGVTALRM, on_cpu_limit);
	connect_to_mgmtd();
	session_open();
	serve();

	link_close();
	notifications_finish();
	session_close();
	xml_finish();
	ly_ctx_destroy(server.context);
	return 0;
}
