// SPDX-License-Identifier: GPL-2.0-or-later
/* Starts and stops braidd, and runs "braidd --purge". */

#include "common/base.h"

#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <sys/resource.h>

#include "lib/filter.h"
#include "lib/keychain.h"
#include "lib/libfrr.h"
#include "lib/mgmt_be_client.h"
#include "lib/sigevent.h"
#include "lib/version.h"

#include "braid-config.h"
#include "braidd/debug.h"
#include "braidd/northbound.h"
#include "zebra/client.h"
#include "common/feature.h"
#include "forward/forward.h"
#include "probe/probe.h"

/* Every DNS, TCP and HTTP probe that waits for its answer has a socket. */
#define FILE_LIMIT 8192

#define OPTION_PURGE 2001

DEFINE_HOOK(feature_start, (), ());
DEFINE_KOOH(feature_stop, (), ());
DEFINE_HOOK(feature_purge, (), ());

static void on_hangup(void)
{
	zlog_info("SIGHUP ignored: the configuration comes from mgmtd");
}

/* Routes, rules and nftables stay in the kernel, so forwarding goes on while braidd is down. */
static void on_terminate(void)
{
	zlog_notice("terminating on signal");
	frr_early_fini();
	northbound_finish();
	hook_call(feature_stop);
	probe_finish();
	forward_finish();
	zebra_finish();
	keychain_terminate();
	frr_fini();
	exit(0);
}

static struct frr_signal_t signals[] = {
	{ .signal = SIGHUP, .handler = on_hangup },
	{ .signal = SIGUSR1, .handler = zlog_rotate },
	{ .signal = SIGINT, .handler = on_terminate },
	{ .signal = SIGTERM, .handler = on_terminate },
};

static const struct frr_yang_module_info *const models[] = {
	&frr_backend_info,  &frr_filter_info,	  &frr_interface_info,
	&frr_vrf_info,	    &ietf_key_chain_info, &ietf_key_chain_deviation_info,
	&braid_module_info,
};

/* clang-format off */
FRR_DAEMON_INFO(braidd, BRAID,
	.proghelp = "frr-braid " BRAID_VERSION ": routing by what paths really do.",
	.signals = signals,
	.n_signals = array_size(signals),
	.privs = &braid_privs,
	.yang_modules = models,
	.n_yang_modules = array_size(models),
	.flags = FRR_NO_SPLIT_CONFIG,
);
/* clang-format on */

static void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_max = MAX(limit.rlim_max, (rlim_t)FILE_LIMIT);
	limit.rlim_cur = FILE_LIMIT;
	setrlimit(RLIMIT_NOFILE, &limit);
}

/* Whether another braidd runs in this path space. Each FRR daemon locks its pid file. */
static bool is_running(void)
{
	struct flock lock = { .l_type = F_WRLCK };
	char usual[PATH_MAX];
	bool locked;
	int file;

	snprintf(usual, sizeof(usual), "%s/braidd.pid", frr_runstatedir);
	file = open(braidd_di.pid_file ?: usual, O_RDONLY);
	if (file < 0)
		return false;
	locked = !fcntl(file, F_GETLK, &lock) && lock.l_type != F_UNLCK;
	close(file);
	return locked;
}

static int run_purge(void)
{
	if (is_running()) {
		fprintf(stderr, "braidd is running: stop it, or type \"no router braid\"\n");
		return 1;
	}
	if (!zebra_purge()) {
		fprintf(stderr, "zebra does not answer, and would put the routes back: stop it\n");
		return 1;
	}
	forward_purge();
	forward_finish();
	hook_call(feature_purge);
	return 0;
}

int main(int argc, char **argv)
{
	static const struct option options[] = { { "purge", no_argument, NULL, OPTION_PURGE }, {} };
	bool purge = false;
	int option;

	frr_preinit(&braidd_di, argc, argv);
	frr_opt_add(
		"", options,
		"      --purge        Undo what a stopped braidd left in the kernel, and exit\n");
	while ((option = frr_getopt(argc, argv, NULL)) != EOF) {
		if (option && option != OPTION_PURGE)
			frr_help_exit(1);
		purge |= option == OPTION_PURGE;
	}

	raise_file_limit();
	braid_loop = frr_init();
	errors_init();
	forward_init();
	if (purge)
		return run_purge();

	braid_debug_init();
	zebra_init();
	keychain_init_new(true);
	hook_call(feature_start);
	northbound_init();

	frr_config_fork();
	frr_run(braid_loop);
	return 0;
}
