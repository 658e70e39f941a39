// SPDX-License-Identifier: GPL-2.0-or-later
/* Saving is vtysh's "write memory", since frr.conf also has the daemons that mgmtd does not know.
 */

#include "netconf/server.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "lib/config_paths.h"

static void run_vtysh(struct faults *faults)
{
	const char *words[] = { "vtysh",	   "-c",
				"write memory",	   server.path_space ? "-N" : NULL,
				server.path_space, NULL };
	int output = memfd_create("vtysh", MFD_CLOEXEC), status = -1, error;
	posix_spawn_file_actions_t actions;
	char said[1024] = "";
	pid_t child = 0;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
	error = output < 0 ? errno
			   : posix_spawn(&child, VTYSH_BIN_PATH, &actions, NULL, (char **)words,
					 environ);
	posix_spawn_file_actions_destroy(&actions);

	if (error || waitpid(child, &status, 0) < 0 || pread(output, said, sizeof(said) - 1, 0) < 0)
		fault_add(faults, NC_ERR_OP_FAILED, "Cannot run vtysh: %s",
			  strerror(error ?: errno));
	/* vtysh exits with 0 after some failures, which it marks with a percent sign. */
	else if (status || strstr(said, "\n%"))
		fault_add(faults, NC_ERR_OP_FAILED, "vtysh could not save: %s",
			  strstr(said, "\n%") ? strstr(said, "\n%") + 1 : said);
	if (output >= 0)
		close(output);
}

/* The lock keeps other sessions from starting a confirmed commit meanwhile. */
void save_running(struct faults *faults)
{
	struct faults denied = {};
	bool borrowed = link_tell(A_REQUEST(LOCK, .store = STARTUP), &denied);

	if (link_tell(A_REQUEST(MAY_SAVE), faults))
		run_vtysh(faults);
	if (borrowed)
		link_tell(A_REQUEST(UNLOCK, .store = STARTUP), faults);
	faults_clear(&denied);
}
