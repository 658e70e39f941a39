// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/mesh.h"

#include "common/feature.h"

#define REVIEW_GAP     (10 * MSEC)
#define TICK	       (200 * MSEC)
#define TICKS_PER_LLDP 5

struct mesh mesh;

static struct event *t_poll, *t_wake, *t_review, *t_tick;
static uint64_t reviewed_changes;
static uint32_t logged_master;

const struct mesh_interface *mesh_interface(int ifindex)
{
	const struct mesh_interface *interface;

	darr_foreach_p (mesh.interfaces, interface)
		if (ifindex && interface->ifindex == ifindex)
			return interface;
	return NULL;
}

const char *mesh_problem(void)
{
	if (!mesh.config.key_chain[0] && !mesh.config.unauthenticated)
		return "no key: configure \"authentication key-chain\", or \"authentication none\"";
	if (!mesh_socket_has_key())
		return "the key chain does not exist, or has no key that may be sent now";
	if (!mesh.running)
		return "no mesh interface is up with an IPv4 address";
	return mesh_socket_problem();
}

struct site mesh_site(void)
{
	struct site site = {};

	if (mesh.running)
		site_build(&site, &mesh.member.node.replica, mesh.member.node.id);
	return site;
}

/* Brings the gateways, and this router's own records, in line with the replica. */
static void review(struct event *event)
{
	struct site site = mesh_site();

	if (mesh.running)
		reviewed_changes = mesh.member.node.replica.changes;
	import_review(&site);
	site_free(&site);
	if (mesh.running)
		advertise_records();
	mesh_wake();
}

static void review_soon(void)
{
	if (!t_review)
		timer_at(clock_now() + REVIEW_GAP, review, NULL, &t_review);
}

static void poll_member(struct event *event)
{
	uint32_t master;

	if (!mesh.running)
		return;
	timer_at(member_poll(&mesh.member, clock_now()), poll_member, NULL, &t_poll);
	if (mesh.member.node.replica.changes != reviewed_changes)
		review_soon();

	master = node_master(&mesh.member.node);
	if (master && master != logged_master)
		zlog_notice("mesh: router %u is master", master);
	logged_master = master ?: logged_master;
}

void mesh_wake(void)
{
	event_add_event(braid_loop, poll_member, NULL, 0, &t_wake);
}

static void stop(void)
{
	if (!mesh.running)
		return;
	mesh_socket_close();
	member_free(&mesh.member);
	mesh.member = (struct member){};
	mesh.running = false;
}

static void start(uint32_t id)
{
	mesh.member.node =
		(struct node){ id, mesh.config.hello_interval, random_u64, mesh_socket_send };
	node_init(&mesh.member.node, clock_now());
	mesh_socket_open(id);
	mesh.running = true;
}

static void refresh(void)
{
	uint32_t id;

	ports_refresh();
	id = mesh.config.id ?: mesh.running ? mesh.member.node.id : ntohl(mesh.address.s_addr);
	if (mesh.running && id != mesh.member.node.id)
		stop();
	if (!mesh.running && mesh.address.s_addr && mesh_socket_has_key()) {
		start(id);
		ports_refresh();
	}
	mesh.member.weight = mesh.config.weight;
	mesh.member.node.hello_interval = mesh.config.hello_interval;
	if (mesh.running) {
		advertise_records();
		mesh_socket_send_lldp();
	}
	review_soon();
	mesh_wake();
}

/* No event announces that a count grew, a link's speed changed or a key became valid. */
static void on_tick(struct event *event)
{
	static unsigned int ticks;

	timer_at(clock_now() + TICK, on_tick, NULL, &t_tick);
	if (++ticks % TICKS_PER_LLDP == 0) {
		refresh();
	} else if (mesh.running) {
		advertise_records();
		mesh_wake();
	}
}

static int on_configure(const struct lyd_node *braid)
{
	bool was_configured = mesh.config.present;

	mesh_config_read(&mesh.config, model_child(braid, "mesh"));
	if (!mesh.config.present) {
		event_cancel(&t_tick);
		event_cancel(&t_review);
		stop();
		darr_free(mesh.interfaces);
		import_finish(true);
		return 0;
	}
	if (!was_configured) {
		ports_refresh();
		mesh_restore();
		timer_at(clock_now() + TICK, on_tick, NULL, &t_tick);
	}
	refresh();
	return 0;
}

static int on_kernel_change(void)
{
	if (mesh.config.present)
		refresh();
	return 0;
}

static int on_gateway_change(void)
{
	if (mesh.running)
		review_soon();
	return 0;
}

static void mesh_init(void)
{
	mesh_state_init();
	mesh_show_init();
	hook_register_prio(model_configure, HOOK_DEFAULT_PRIORITY + 1, on_configure);
	mesh_plan_init();
	hook_register_prio(kernel_state_changed, HOOK_DEFAULT_PRIORITY + 1, on_kernel_change);
	hook_register(gateway_changed, on_gateway_change);
}

static void mesh_finish(void)
{
	stop();
	import_finish(false);
	mesh_config_read(&mesh.config, NULL);
	darr_free(mesh.interfaces);
	event_cancel(&t_poll);
	event_cancel(&t_wake);
	event_cancel(&t_review);
	event_cancel(&t_tick);
}

static void mesh_purge(void)
{
	import_finish(true);
}

ON_HOOK(feature_start, mesh_init);
ON_HOOK(feature_stop, mesh_finish);
ON_HOOK(feature_purge, mesh_purge);
