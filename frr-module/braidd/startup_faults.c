// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The faults that were found in frr.conf at start. vtysh sends them whenever it loads the file,
 * which it also does for a braidd that has restarted. They are logged, and "show braid check" has
 * them until a reload replaces the configuration.
 */

#include "common/check.h"
#include "common/cli.h"
#include "common/feature.h"

#define MOST_FAULTS 50

static char **faults;

static void forget(void)
{
	char **fault;

	darr_foreach_p (faults, fault)
		darr_free(*fault);
	darr_free(faults);
}

DEFUN_HIDDEN(startup_fault, startup_fault_cmd, FAULT_COMMAND " LINE...", "For vtysh\nText\n")
{
	char *text = argv_concat(argv, argc, 1);

	flog_err(EC_BRAID_STARTUP_FAULT, "frr.conf, %s", text);
	if (darr_len(faults) < MOST_FAULTS)
		*darr_append(faults) = darr_strdup(text);
	XFREE(MTYPE_TMP, text);
	return CMD_SUCCESS;
}

DEFUN(clear_startup_faults, clear_startup_faults_cmd, "clear braid startup-faults",
      CLEAR_STR BRAID_STR "What \"show braid check\" says of the lines of frr.conf\n")
{
	forget();
	return CMD_SUCCESS;
}

ALIAS_HIDDEN(clear_startup_faults, no_startup_faults_cmd, FAULTS_END_COMMAND, "For vtysh\n")

static int check(struct check_report *report)
{
	char **fault;

	darr_foreach_p (faults, fault) {
		check_add(report, CHECK_ERROR, "startupFault", "frr.conf, %s", *fault);
		check_cure(
			report,
			"Correct the file and reload it; \"write memory\" would save it without this block. After any other cure, type \"clear braid startup-faults\".");
	}
	return 0;
}

static void start(void)
{
	install_element(CONFIG_NODE, &startup_fault_cmd);
	install_element(CONFIG_NODE, &no_startup_faults_cmd);
	install_element(ENABLE_NODE, &clear_startup_faults_cmd);
	hook_register(check_router, check);
}

ON_HOOK(feature_start, start);
ON_HOOK(feature_stop, forget);
