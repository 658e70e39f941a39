// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/disjoint.h"

#include "common/feature.h"
#include "forward/forward.h"
#include "forward/kernel/state.h"
#include "probe/probe.h"

/*
 * A break goes to the kernel at once. Other changes are gathered, for this many times as long as
 * the last update of the kernel took, so that updates use only a small part of the processor.
 */
#define GATHER_FACTOR	20
#define GATHER_TIME_MAX (100 * MSEC)

struct disjoint disjoint;

static struct event *t_poll, *t_apply;
static usec_t poll_at, apply_at;
static uint64_t applied_changes, applied_breaks, logged_rounds;

/* An echo request to the kernel of each neighbour whose hellos are overdue. */
static struct check {
	struct probe *probe;
	uint32_t port;
	struct end far;
} checks[LINKS_MAX];

static struct log_ref errors[] = {
	{
		.code = EC_BRAID_DISJOINT_SOCKET,
		.title = "Disjoint paths cannot open a socket",
		.description =
			"braidd cannot hear other routers, and leaves all to ordinary routing.",
		.suggestion =
			"Check that the kernel has packet sockets and that braidd has CAP_NET_RAW; braidd tries again by itself.",
	},
	{ .code = END_FERR },
};

const char *disjoint_problem(void)
{
	if (!disjoint.running)
		return "no id: configure \"id\", or give lo or one of the interfaces an IPv4 address";
	if (!disjoint.config.key_chain[0] && !disjoint.config.unauthenticated)
		return "no key: configure \"authentication key-chain\", or \"authentication none\"";
	if (!disjoint_socket_has_key())
		return "the key chain does not exist, or has no key that may be sent now";
	if (disjoint.left_out)
		return "some paths are not forwarded: the maps are full; announce fewer prefixes";
	return NULL;
}

static void on_poll(struct event *event)
{
	/* If braidd was held up, hellos are waiting. They must be read before any times out. */
	disjoint_socket_read();
	explorer_poll(&disjoint.explorer, clock_now());
	disjoint_settle();
}

static void apply(struct event *event)
{
	usec_t began = clock_now(), ended;

	event_cancel(&t_apply);
	applied_changes = disjoint.explorer.changes;
	applied_breaks = disjoint.explorer.breaks;
	forward_changed();
	forward_apply_pending();
	ended = clock_now();
	apply_at = ended + MIN((ended - began) * GATHER_FACTOR, GATHER_TIME_MAX);
	disjoint_socket_flush();
	disjoint_save_soon();
}

void disjoint_settle(void)
{
	struct explorer *explorer = &disjoint.explorer;

	if (explorer->breaks != applied_breaks)
		timer_at(0, apply, NULL, &t_apply);
	else if (!t_apply && (explorer->changes != applied_changes || disjoint_socket_is_holding()))
		timer_at(apply_at, apply, NULL, &t_apply);
	if (explorer->rounds.count != logged_rounds)
		DEBUGD(&debug_disjoint, "disjoint: round %llu has begun",
		       (unsigned long long)explorer->rounds.count);
	logged_rounds = explorer->rounds.count;
	if (!t_poll || poll_at != explorer->due)
		timer_at(poll_at = explorer->due, on_poll, NULL, &t_poll);
}

void disjoint_catch_up(void)
{
	if (t_apply)
		apply(NULL);
	forward_apply_pending();
}

static void on_checked(const struct probe_result *result, void *arg)
{
	struct check *check = arg;
	uint8_t link = link_find(&disjoint.explorer, check->port, check->far);

	check->probe = NULL;
	if (result->answered && link != NO_LINK)
		hello_vouch(&disjoint.explorer, link, clock_now());
}

static void check_neighbour(struct explorer *explorer, uint8_t slot)
{
	const struct link *link = &explorer->links[slot];
	enum family family = address_is_set(&link->addresses[IPV6]) ? IPV6 : IPV4;
	struct probe_target target = { PROBE_ECHO, link->addresses[family] };
	struct probe_path path = { family, (int)link->port };

	if (checks[slot].probe || !address_is_set(&target.address))
		return;
	DEBUGD(&debug_disjoint, "disjoint: no hello from router %u; asking its kernel",
	       link->far.router);
	checks[slot] = (struct check){ NULL, link->port, link->far };
	checks[slot].probe = probe_start(&path, &target, link->hold / 3, on_checked, &checks[slot]);
}

static void stop(void)
{
	if (!disjoint.running)
		return;
	for (size_t i = 0; i < array_size(checks); i++) {
		if (checks[i].probe)
			probe_cancel(checks[i].probe);
		checks[i].probe = NULL;
	}
	event_cancel(&t_poll);
	event_cancel(&t_apply);
	disjoint_socket_close();
	explorer_free(&disjoint.explorer);
	disjoint.running = false;
}

/* Unlike a daemon that merely ends, this tells the neighbours that it forwards no more. */
static void leave(void)
{
	if (disjoint.running)
		explorer_set_ports(&disjoint.explorer, NULL, 0, clock_now());
	stop();
	disjoint_persist_remove();
	forward_changed();
}

static void start(uint32_t id)
{
	struct timespec today;

	clock_gettime(CLOCK_REALTIME, &today);
	disjoint.explorer =
		(struct explorer){ id, random_u64, disjoint_socket_send, check_neighbour };
	explorer_init(&disjoint.explorer, today.tv_sec * SEC + today.tv_nsec / 1000, clock_now());
	applied_changes = applied_breaks = logged_rounds = 0;
	disjoint_socket_open();
	disjoint.running = true;
}

static void refresh(void)
{
	struct own_port *ports = disjoint_read_ports();
	uint32_t id = disjoint_choose_id(ports);
	bool starting;

	if (disjoint.running && id != disjoint.explorer.id)
		leave();
	starting = !disjoint.running && id;
	if (starting)
		start(id);
	if (disjoint.running) {
		explorer_configure(&disjoint.explorer, &disjoint.config.explorer, clock_now());
		explorer_set_ports(&disjoint.explorer, ports, darr_len(ports), clock_now());
		if (starting)
			disjoint_restore();
		disjoint_settle();
	}
	darr_free(ports);
}

static int on_configure(const struct lyd_node *braid)
{
	const struct lyd_node *node = model_child(braid, "disjoint");

	/* The last hellos are sealed with the old configuration's key, so they go first. */
	if (!node)
		leave();
	disjoint_config_read(&disjoint.config, node);
	if (node)
		refresh();
	else
		darr_free(disjoint.interfaces);
	return 0;
}

static int on_kernel_change(void)
{
	if (disjoint.config.present) {
		/* The plan refers to interfaces by name, and a name may have changed. */
		forward_changed();
		refresh();
	}
	return 0;
}

static void disjoint_init(void)
{
	log_ref_add(errors);
	hook_register(model_configure, on_configure);
	disjoint_plan_init();
	disjoint_state_init();
	disjoint_show_init();
	disjoint_rpc_init();
	hook_register(kernel_state_changed, on_kernel_change);
}

static void disjoint_finish(void)
{
	disjoint_persist_finish();
	stop();
	disjoint_config_read(&disjoint.config, NULL);
	darr_free(disjoint.interfaces);
}

ON_HOOK(feature_start, disjoint_init);
ON_HOOK(feature_stop, disjoint_finish);
ON_HOOK(feature_purge, disjoint_persist_remove);
