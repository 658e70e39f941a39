// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * braid-monitor: a status page and Prometheus's metrics. It keeps nothing, and asks braidd for each
 * request. It is a program of its own so that no HTTP client ever talks to braidd.
 */

#include "monitor/server.h"

#include <getopt.h>
#include <grp.h>
#include <netdb.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <linux/capability.h>

#include "braid-config.h"
#include "monitor/routes.h"

#define DEFAULT_LISTEN "127.0.0.1:9742"
#define BACKLOG	       128

static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
	stopping = true;
}

static void usage(FILE *out)
{
	fprintf(out, "usage: braid-monitor [-N PATHSPACE] [--listen ADDRESS:PORT]\n\n"
		     "  -N, --pathspace NAME       the FRR to watch\n"
		     "  -l, --listen ADDRESS:PORT  where to serve; " DEFAULT_LISTEN " by default\n"
		     "  -v, --version              print the version\n"
		     "  -h, --help                 print this\n");
}

/* Reads "192.0.2.1:80" or "[2001:db8::1]:80". The result is for freeaddrinfo(), or NULL. */
static struct addrinfo *read_address(const char *text)
{
	const struct addrinfo hints = { AI_NUMERICHOST | AI_NUMERICSERV, AF_UNSPEC, SOCK_STREAM };
	struct addrinfo *found;
	char host[64], port[6];
	int end = 0;

	if (sscanf(text, *text == '[' ? "[%63[^]]]:%5[0-9]%n" : "%63[^:]:%5[0-9]%n", host, port,
		   &end) != 2 ||
	    text[end] || strtol(port, NULL, 10) > UINT16_MAX)
		return NULL;
	return getaddrinfo(strcmp(host, "localhost") ? host : "127.0.0.1", port, &hints, &found)
		       ? NULL
		       : found;
}

/* The address need not be there yet: at boot the monitor may start before the LAN is up. */
static int open_listener(const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), on = 1;

	if (fd < 0)
		return -1;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on));
	if (bind(fd, address->ai_addr, address->ai_addrlen) || listen(fd, BACKLOG)) {
		close(fd);
		return -1;
	}
	return fd;
}

/* Names the port too, which the kernel chooses if the operator's is 0. */
static void announce(int listener)
{
	struct sockaddr_storage address = {};
	socklen_t size = sizeof(address);
	char host[NI_MAXHOST], port[NI_MAXSERV];

	if (getsockname(listener, (struct sockaddr *)&address, &size) ||
	    getnameinfo((struct sockaddr *)&address, size, host, sizeof(host), port, sizeof(port),
			NI_NUMERICHOST | NI_NUMERICSERV))
		return;
	printf(address.ss_family == AF_INET6 ? "Serving http://[%s]:%s/\n"
					     : "Serving http://%s:%s/\n",
	       host, port);
	fflush(stdout);
}

static bool drop_privileges(void)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {};

	if (!geteuid()) {
		const struct passwd *user = monitor_user();

		errno = ENOENT;
		if (!user || setgroups(0, NULL) || setgid(user->pw_gid) || setuid(user->pw_uid))
			return false;
	}
	return !syscall(SYS_capset, &header, none) && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
}

static int fail(const char *what, const char *where)
{
	fprintf(stderr, "braid-monitor: cannot %s%s: %s\n", what, where, strerror(errno));
	return 1;
}

static int serve(const char *path_space, const char *where)
{
	struct braidd_link link = {};
	struct addrinfo *address;
	int listener;
	bool served;

	if ((path_space && (!*path_space || strpbrk(path_space, "/."))) ||
	    !topics_address(path_space, &link.address)) {
		fprintf(stderr, "braid-monitor: \"%s\" is not the name of a path space\n",
			path_space);
		return 2;
	}
	address = read_address(where);
	if (!address) {
		fprintf(stderr,
			"braid-monitor: \"%s\" is not an address and a port, such as " DEFAULT_LISTEN
			" or [::1]:9742\n",
			where);
		return 2;
	}
	listener = open_listener(address);
	freeaddrinfo(address);
	if (listener < 0)
		return fail("listen on ", where);
	if (!drop_privileges())
		return fail("give up its privileges", "");
	if (!routes_load())
		return 1;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGINT, on_signal);
	signal(SIGTERM, on_signal);
	announce(listener);
	served = server_run(listener, &link, &stopping);
	routes_free();
	return served ? 0 : fail("serve ", where);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "pathspace", required_argument, NULL, 'N' },
		{ "listen", required_argument, NULL, 'l' },
		{ "version", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{},
	};
	const char *path_space = NULL, *where = DEFAULT_LISTEN;
	int option;

	while ((option = getopt_long(argc, argv, "N:l:vh", options, NULL)) != -1) {
		if (option == 'N') {
			path_space = optarg;
		} else if (option == 'l') {
			where = optarg;
		} else if (option == 'v') {
			printf("braid-monitor %s\n", BRAID_VERSION);
			return 0;
		} else {
			usage(option == 'h' ? stdout : stderr);
			return option == 'h' ? 0 : 2;
		}
	}
	if (optind < argc) {
		usage(stderr);
		return 2;
	}
	return serve(path_space, where);
}
