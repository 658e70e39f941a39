// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Has braid-reader go over a configuration file before vtysh reads it. A file with a fault in
 * braid's block is refused whole. At boot there is no older configuration to keep, so the file is
 * loaded without its faulty blocks.
 */

#include "modules/blocks.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "vtysh/vtysh.h"

#include "braid-config.h"
#include "modules/logic/outline.h"
#include "modules/vtysh/module.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Returns all that is left in a file, as a dynamic array with a NUL after its end; or NULL. */
static char *read_all(int fd)
{
	char *text = NULL, piece[16384];
	ssize_t got;

	do {
		got = read(fd, piece, sizeof(piece));
		if (got > 0)
			memcpy(darr_append_n(text, got), piece, got);
	} while (got > 0 || (got < 0 && errno == EINTR));
	*darr_append(text) = '\0';
	darr_setlen(text, darr_len(text) - 1);
	if (got < 0)
		darr_free(text);
	return text;
}

static enum frr_meaning frr_meaning(const char *line)
{
	if (node_takes(CONFIG_NODE, line))
		return FRR_TOP_LEVEL;
	return node_takes(INTERFACE_NODE, line) ? FRR_IN_INTERFACE : FRR_NOTHING;
}

/* Writes each line after its letter. Returns whether any line begins or removes braid's block. */
static bool write_lines(FILE *input, const char *text, size_t size, bool running)
{
	bool found = false;

	for (const char *at = text, *end; at < text + size; at = end + 1) {
		char *line;

		end = memchr(at, '\n', text + size - at) ?: text + size;
		line = darr_sprintf("%.*s", (int)(end - at), at);
		found |= line_as_router(line) != ROUTER_OTHER;
		fprintf(input, "%c%s\n",
			running ? FRR_RUNNING
			: found ? frr_meaning(line)
				: FRR_NOTHING,
			line);
		darr_free(line);
	}
	return found;
}

/* A file adds to the running configuration, so it may name a gateway that only that has. */
static void write_running(FILE *input)
{
	FILE *usual = vty->of;
	char *text = NULL;
	size_t size = 0;

	if (!mgmtd_is_connected())
		return;
	vty->of = open_memstream(&text, &size);
	assert(vty->of);
	vtysh_execute_no_pager(RUNNING_COMMAND);
	fclose(vty->of);
	vty->of = usual;
	write_lines(input, text, size, true);
	free(text);
}

/* Returns the reader's exit status, or -1. Its output is in a dynamic array. */
static int run_reader(const char *use, FILE *input, char **output)
{
	const char *words[] = { BRAID_READER, use, NULL };
	int answer = memfd_create("answer", MFD_CLOEXEC), status = -1, error;
	posix_spawn_file_actions_t actions;
	pid_t child = 0;

	if (answer < 0)
		return -1;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, answer, STDOUT_FILENO);
	error = ferror(input) || fseek(input, 0, SEEK_SET) ||
		posix_spawn(&child, words[0], &actions, NULL, (char **)words, environ);
	posix_spawn_file_actions_destroy(&actions);

	while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	if (!error && lseek(answer, 0, SEEK_SET) == 0)
		*output = read_all(answer);
	close(answer);
	if (!*output || strlen(*output) == darr_len(*output) || !WIFEXITED(status))
		return -1;
	return WEXITSTATUS(status);
}

static const char *name_of_use(const struct vtysh_file *file)
{
	switch (file->use) {
	case VTYSH_FILE_CHECK:
		return "check";
	case VTYSH_FILE_MARK:
		/* This is how frr-reload.py reads the running configuration, twice over. */
		return !strcmp(file->path, "-") ? "mark-quietly" : "mark";
	case VTYSH_FILE_APPLY:
		return "apply";
	case VTYSH_FILE_BOOT:
		break;
	}
	return "boot";
}

static int conclude(struct vtysh_file *file, int status, char *output)
{
	bool boot = file->use == VTYSH_FILE_BOOT;

	if (status == 0 || (status == READER_FAULTS && boot)) {
		darr_free(file->text);
		file->text = output;
		file->size = strlen(output);
		file->appendix = output + file->size + 1;
		file->status = status ? CMD_WARNING_CONFIG_FAILED : CMD_SUCCESS;
		return 0;
	}
	darr_free(output);
	if (status != READER_FAULTS)
		fprintf(stderr, "%% Cannot check \"router braid\": %s failed\n", BRAID_READER);
	if (boot)
		return 0;
	fprintf(stderr, "%% %s is refused, and nothing has changed\n", file->path);
	return CMD_WARNING_CONFIG_FAILED;
}

/* vtysh refuses a file with the line ends of a classic Mac, and says why. */
static bool has_bare_returns(const char *text)
{
	const char *end = text + strcspn(text, "\r\n");

	end += strspn(end, "\r");
	return *end && *end != '\n';
}

static int prepare(struct vtysh_file *file)
{
	bool is_stdin = file->use == VTYSH_FILE_MARK && !strcmp(file->path, "-");
	int fd = is_stdin ? STDIN_FILENO : open(file->path, O_RDONLY | O_CLOEXEC), status;
	char *output = NULL;
	size_t skipped;
	FILE *input;

	/* vtysh says why a file cannot be opened. */
	file->text = fd < 0 ? NULL : read_all(fd);
	file->size = darr_len(file->text);
	if (fd >= 0 && !is_stdin)
		close(fd);
	if (!file->text || has_bare_returns(file->text))
		return 0;

	input = fdopen(memfd_create("lines", MFD_CLOEXEC), "w+");
	if (!input)
		return conclude(file, -1, NULL);
	skipped = strncmp(file->text, BYTE_ORDER_MARK, 3) != 0 ? 0 : 3;
	if (!write_lines(input, file->text + skipped, file->size - skipped, false)) {
		fclose(input);
		return 0;
	}
	if (file->use == VTYSH_FILE_APPLY || file->use == VTYSH_FILE_BOOT)
		write_running(input);
	status = run_reader(name_of_use(file), input, &output);
	fclose(input);
	return conclude(file, status, output);
}

void file_install(void)
{
	hook_register(vtysh_file_prepare, prepare);
}
