// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/event_script.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/pidfd.h>
#include <sys/wait.h>

#define QUEUE_MAX 256

struct job {
	char *program;
	char **variables;
	usec_t time_limit;
};

/* The first is running if there is a child. */
static struct job *queue;
static pid_t child;
static int child_fd = -1;
static bool overflowed;
static struct event *t_exit, *t_limit, *t_start;

static void free_job(struct job *job)
{
	char **variable;

	darr_foreach_p (job->variables, variable)
		darr_free(*variable);
	darr_free(job->variables);
	darr_free(job->program);
}

static void drop_first(void)
{
	free_job(&queue[0]);
	darr_remove(queue, 0);
}

/* The program gets a process group of its own, so that its children end with it. */
static int spawn(struct job *job)
{
	posix_spawn_file_actions_t files;
	posix_spawnattr_t attributes;
	sigset_t none, all;
	int error;

	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
						      POSIX_SPAWN_SETSIGDEF);
	posix_spawn_file_actions_init(&files);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		posix_spawn_file_actions_addopen(&files, fd, "/dev/null", O_RDWR, 0);
	posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

	error = posix_spawn(&child, job->program, &files, &attributes,
			    (char *[]){ job->program, NULL }, job->variables);
	posix_spawn_file_actions_destroy(&files);
	posix_spawnattr_destroy(&attributes);
	return error;
}

static int reap(void)
{
	int status = 0;

	event_cancel(&t_exit);
	event_cancel(&t_limit);
	waitpid(child, &status, 0);
	if (child_fd >= 0)
		close(child_fd);
	child = 0;
	child_fd = -1;
	return status;
}

static void start_next(struct event *event);

static void on_child_exit(struct event *event)
{
	int status = reap();

	if (WIFEXITED(status) && WEXITSTATUS(status))
		flog_warn(EC_BRAID_HOOK, "hook %s exited with status %d", queue[0].program,
			  WEXITSTATUS(status));
	drop_first();
	start_next(NULL);
}

static void on_limit(struct event *event)
{
	flog_warn(EC_BRAID_HOOK, "hook %s ran for more than %lld s, and was killed",
		  queue[0].program, (long long)(queue[0].time_limit / SEC));
	kill(-child, SIGKILL);
}

static void start_next(struct event *event)
{
	while (!child && darr_len(queue)) {
		int error = spawn(&queue[0]);

		if (!error && (child_fd = pidfd_open(child, 0)) < 0) {
			error = errno;
			kill(-child, SIGKILL);
			reap();
		}
		if (error) {
			flog_warn(EC_BRAID_HOOK, "cannot run hook %s: %s", queue[0].program,
				  safe_strerror(error));
			child = 0;
			drop_first();
			continue;
		}
		event_add_read(braid_loop, on_child_exit, NULL, child_fd, &t_exit);
		timer_at(clock_now() + queue[0].time_limit, on_limit, NULL, &t_limit);
	}
	overflowed &= darr_len(queue) > 0;
}

void event_script_run(const char *program, char **variables, usec_t time_limit)
{
	struct job job = { NULL, variables, time_limit };

	text_add(&job.program, "%s", program);
	text_add(darr_appendz(job.variables), "PATH=/usr/sbin:/usr/bin:/sbin:/bin");
	darr_appendz(job.variables);

	if (darr_len(queue) == QUEUE_MAX) {
		if (!overflowed)
			flog_warn(EC_BRAID_HOOK, "hook %s is %d events behind; dropping new ones",
				  program, QUEUE_MAX);
		overflowed = true;
		free_job(&job);
		return;
	}
	darr_push(queue, job);

	/* A timer, so that the routes that the event changes go out first. */
	if (!t_start)
		timer_at(clock_now() + 10 * MSEC, start_next, NULL, &t_start);
}

void event_script_finish(void)
{
	event_cancel(&t_start);
	if (child) {
		kill(-child, SIGKILL);
		reap();
	}
	while (darr_len(queue))
		drop_first();
	darr_free(queue);
}
