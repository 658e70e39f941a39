// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * braid-reader: vtysh runs this on each configuration file that has a "router braid" block. It has
 * the model and the commands that mgmtd has, and needs no daemon, so "vtysh -C" can use it too.
 *
 * Each line of its input begins with a letter of enum frr_meaning. Its output is the text that
 * vtysh is to read in place of the file, a NUL, and the commands to run after that. Faults go to
 * standard error, and make the exit status READER_FAULTS.
 */

#include "modules/blocks.h"
#include "modules/mgmtd/edit.h"
#include "modules/mgmtd/reader/report.h"

#include "lib/debug.h"

XREF_SETUP();

static void start_library(void)
{
	/* libfrr aborts on a tree with no node. This small model has one that is always there. */
	static const struct frr_yang_module_info filler = {
		.name = "frr-affinity-map",
		.ignore_cfg_cbs = true,
		.nodes = { {} },
	};
	const struct frr_yang_module_info *models[] = { &filler, &edit_model };

	cmd_init(0);
	debug_init();
	nb_init(NULL, models, array_size(models), false, false);
	ly_log_options(LY_LOSTORE_LAST);
	edit_install_commands();
}

static void read_input(struct load *running, struct load *file)
{
	char *text = NULL;
	size_t size = 0;

	while (getline(&text, &size, stdin) > 1) {
		struct load *load = text[0] == FRR_RUNNING ? running : file;

		text[strcspn(text, "\n")] = '\0';
		*darr_append(load->outline.lines) =
			(struct line){ .text = darr_strdup(text + 1), .frr = text[0] };
	}
	free(text);
}

static bool opens_router(const struct load *load, const struct line *line)
{
	const struct section *section;

	if (line->section == NO_SECTION)
		return false;
	section = &load->outline.sections[line->section];
	return section->kind && !section->kind->parent;
}

/*
 * Prints the file with comments for braid's lines, so that FRR's lines keep their numbers. Each
 * "router braid" stays, since it may be what ends the block of another daemon.
 */
static void print_rest(const struct load *load)
{
	const struct line *line;
	bool open = false;

	darr_foreach_p (load->outline.lines, line) {
		if (opens_router(load, line))
			puts("router braid");
		else if (line->is_braids)
			puts(open ? "exit" : "!");
		else
			puts(line->text);
		open = opens_router(load, line);
	}
	if (open)
		puts("exit");
}

/* Prints the file with braid's block as the running configuration will show it. */
static void print_marked(const struct load *load)
{
	char *block = trial_print(load->result);
	const char *rest = strstr(block, "router braid") ?: "";
	const struct line *line;

	darr_foreach_p (load->outline.lines, line) {
		bool more = line + 1 < darr_end(load->outline.lines) && line[1].is_braids;
		int length = (int)(more ? strcspn(rest, "\n") + 1 : strlen(rest));

		if (!line->is_braids) {
			puts(line->text);
		} else if (rest[0]) {
			printf("%.*s", length, rest);
			rest += length;
		} else {
			puts("!");
		}
	}
	free(block);
}

static void print_commands(const struct load *load, bool boot)
{
	struct step *steps = trial_steps(load, NULL), *step;
	bool whole = boot;

	darr_foreach_p (steps, step) {
		printf("%*s%s\n", step->depth, "", step->text);
		whole |= !strcmp(step->text, "no router braid");
	}
	if (whole)
		puts(FAULTS_END_COMMAND);
	report_to_braidd(load);
	darr_free(steps);
}

int main(int argc, char **argv)
{
	const char *use = argc == 2 ? argv[1] : "";
	bool boot = !strcmp(use, "boot"), apply = boot || !strcmp(use, "apply");
	bool quiet = !strcmp(use, "mark-quietly"), mark = quiet || !strcmp(use, "mark");
	struct load running = {}, file = { .base = &running };
	size_t faults;

	if (!apply && !mark && strcmp(use, "check") != 0) {
		fprintf(stderr,
			"Only vtysh runs this program. To check a file: vtysh -C -f FILE\n");
		return 2;
	}
	start_library();
	read_input(&running, &file);
	load_all(&running);
	load_all(&file);

	faults = report_faults(&file, boot);
	if (!quiet)
		report_warnings(&file);
	if (mark)
		print_marked(&file);
	else
		print_rest(&file);
	putchar('\0');
	if (apply)
		print_commands(&file, boot);

	load_free(&file);
	load_free(&running);
	if (fflush(stdout) || ferror(stdout))
		return 1;
	return faults ? READER_FAULTS : 0;
}
