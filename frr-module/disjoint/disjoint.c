// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/disjoint.h"

#include <sodium.h>

#include "common/feature.h"
#include "common/store.h"
#include "forward/forward.h"
#include "forward/kernel/state.h"
#include "probe/probe.h"
#include "wire/keys.h"

#define SAVE_GAP (250 * MSEC)

/* Changes other than breaks are gathered for this many times as long as the last ones took. */
#define GATHER_FACTOR	20
#define GATHER_TIME_MAX (100 * MSEC)

struct disjoint disjoint;

static struct store store = { "braidd-disjoint.state", &disjoint__saved__descriptor };
static struct event *t_poll, *t_apply, *t_save;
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
			"Check that the kernel has packet sockets and that braidd has CAP_NET_RAW, and restart it.",
	},
	{ .code = END_FERR },
};

const struct disjoint_interface *disjoint_interface(int ifindex)
{
	const struct disjoint_interface *interface;

	darr_foreach_p (disjoint.interfaces, interface)
		if (ifindex && interface->ifindex == ifindex)
			return interface;
	return NULL;
}

const char *disjoint_port_name(uint32_t port)
{
	return kernel_link_by_index(kernel_state_get(), (int)port)->name;
}

const char *disjoint_problem(void)
{
	if (!disjoint.running)
		return "no id: configure \"id\", or give lo or one of the interfaces an IPv4 address";
	if (!disjoint.key_chain[0] && !disjoint.unauthenticated)
		return "no key: configure \"authentication key-chain\", or \"authentication none\"";
	if (!wire_key_to_send(disjoint.key_chain, disjoint.unauthenticated).secret)
		return "the key chain does not exist, or has no key that may be sent now";
	if (disjoint.left_out)
		return "some paths are not forwarded: the maps are full; announce fewer prefixes";
	return NULL;
}

static void save(struct event *event)
{
	Disjoint__Saved *saved = explorer_save(&disjoint.explorer);

	if (!saved)
		return;
	store_save(&store, &saved->base);
	disjoint__saved__free_unpacked(saved, NULL);
}

static void on_poll(struct event *event)
{
	/* If this daemon was held up, the neighbours' hellos are waiting. */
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
	if (!t_save)
		timer_at(ended + SAVE_GAP, save, NULL, &t_save);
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

const char *disjoint_explore(uint32_t target)
{
	if (!disjoint.running || !disjoint.config.edge)
		return "Only an edge router explores";
	if (target == disjoint.explorer.id)
		return "That is this router's own id";
	explorer_explore(&disjoint.explorer, target, clock_now());
	disjoint_settle();
	return NULL;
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
	event_cancel(&t_save);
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
	store_remove(&store);
	forward_changed();
}

static struct ipaddr address_on(const struct kernel_state *kernel, int ifindex, enum family family)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (address->ifindex == ifindex && address_family(&address->local) == family &&
		    (family == IPV4 || address_is_link_local(&address->local)))
			return address->local;
	return (struct ipaddr){};
}

static struct own_port *read_ports(void)
{
	const struct kernel_state *kernel = kernel_state_get();
	struct disjoint_interface *interface;
	struct own_port *ports = NULL;

	darr_foreach_p (disjoint.interfaces, interface) {
		const struct kernel_link *link = kernel_link(kernel, interface->name);

		interface->ifindex = link->ifindex;
		memcpy(interface->mac, link->mac, sizeof(interface->mac));
		interface->problem = !link->ifindex    ? "does not exist"
				     : !link->ethernet ? "is not Ethernet"
				     : link->master    ? "belongs to a bridge or bond"
				     : !link->carrier  ? "has no carrier"
						       : NULL;
		if (!interface->problem)
			darr_push(ports, ((struct own_port){
						 link->ifindex,
						 interface->cost,
						 { address_on(kernel, link->ifindex, IPV4),
						   address_on(kernel, link->ifindex, IPV6) } }));
	}
	return ports;
}

static uint32_t choose_id(const struct own_port *ports)
{
	const struct kernel_state *kernel = kernel_state_get();
	struct ipaddr address = address_on(kernel, kernel_link(kernel, "lo")->ifindex, IPV4);
	const struct own_port *port;

	if (disjoint.configured_id || disjoint.running)
		return disjoint.configured_id ?: disjoint.explorer.id;
	darr_foreach_p (ports, port)
		if (!address_is_set(&address))
			address = port->addresses[IPV4];
	return ntohl(address.ipaddr_v4.s_addr);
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
	struct own_port *ports = read_ports();
	uint32_t id = choose_id(ports);
	Disjoint__Saved *saved = NULL;

	if (disjoint.running && id != disjoint.explorer.id)
		leave();
	if (!disjoint.running && id) {
		saved = (Disjoint__Saved *)store_load(&store);
		start(id);
	}
	if (disjoint.running) {
		explorer_configure(&disjoint.explorer, &disjoint.config, clock_now());
		explorer_set_ports(&disjoint.explorer, ports, darr_len(ports), clock_now());
		if (saved)
			explorer_restore(&disjoint.explorer, saved);
		disjoint_settle();
	}
	if (saved)
		disjoint__saved__free_unpacked(saved, NULL);
	darr_free(ports);
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(model_text(*(const struct lyd_node *const *)a, "name"),
		      model_text(*(const struct lyd_node *const *)b, "name"));
}

static void read_class(const struct lyd_node *node)
{
	enum path_map policy = model_enum(node, "policy");
	struct traffic_class class;

	class_read(&class, model_child(node, "match"));
	each_family (family) {
		struct selector *selectors = NULL, *selector;

		class_expand(&class, family, &selectors);
		darr_foreach_p (selectors, selector)
			darr_push(disjoint.classes,
				  ((struct path_class){ family, *selector, policy }));
		darr_free(selectors);
	}
	class_free(&class);
}

static void read_classes(const struct lyd_node *node)
{
	const struct lyd_node **classes = NULL;

	darr_free(disjoint.classes);
	model_each (node, "class", entry)
		darr_push(classes, entry);
	if (!classes)
		return;
	qsort(classes, darr_len(classes), sizeof(*classes), compare_names);
	for (unsigned int i = 0; i < darr_len(classes); i++)
		read_class(classes[i]);
	darr_free(classes);
}

static void read_config(const struct lyd_node *node)
{
	struct explorer_config *config = &disjoint.config;

	disjoint.configured = node;
	disjoint.configured_id = model_number(node, "id");
	disjoint.unauthenticated = model_flag(node, "unauthenticated");
	disjoint.policy = model_enum(node, "policy");
	model_copy(node, "key-chain", disjoint.key_chain, sizeof(disjoint.key_chain));
	*config = (struct explorer_config){
		.edge = model_flag(node, "edge") || model_child(node, "prefix"),
		.nodes = model_enum(node, "mode"),
		.by_cost = model_enum(node, "order"),
		.augment = model_flag(node, "augment"),
		.steps_back = model_number(node, "step-back"),
		.interval = (usec_t)model_number(node, "interval") * SEC,
		.wait = (usec_t)model_number(node, "wait") * MSEC,
		.hello_interval = (usec_t)model_number(node, "hello-interval") * MSEC,
	};
	model_each (node, "prefix", entry)
		if (config->prefix_count < PREFIXES_MAX)
			config->prefixes[config->prefix_count++] = model_prefix(entry, NULL);

	darr_free(disjoint.interfaces);
	model_each (node, "interface", entry) {
		struct disjoint_interface *interface = darr_appendz(disjoint.interfaces);

		model_copy(entry, "name", interface->name, sizeof(interface->name));
		interface->cost = model_number(entry, "cost");
	}
	read_classes(node);
}

static int on_configure(const struct lyd_node *braid)
{
	const struct lyd_node *node = model_child(braid, "disjoint");

	/* The goodbyes need the key. */
	if (!node)
		leave();
	read_config(node);
	if (node)
		refresh();
	return 0;
}

static int on_kernel_change(void)
{
	if (disjoint.configured) {
		forward_changed(); /* the plan has the interfaces' names */
		refresh();
	}
	return 0;
}

static int on_plan(struct plan *plan)
{
	const struct path_class *class;

	if (!disjoint.running)
		return 0;
	plan_paths(plan)->policy = disjoint.policy;
	darr_foreach_p (disjoint.classes, class)
		darr_push(plan_paths(plan)->classes, *class);
	disjoint.left_out = disjoint_plan(&disjoint.explorer, plan, disjoint_port_name);
	return 0;
}

static void disjoint_init(void)
{
	if (sodium_init() < 0)
		zlog_warn("libsodium did not initialise");
	log_ref_add(errors);
	hook_register(model_configure, on_configure);
	hook_register(forward_plan, on_plan);
	hook_register(kernel_state_changed, on_kernel_change);
}

static void disjoint_finish(void)
{
	if (disjoint.running)
		save(NULL);
	stop();
	store_close(&store);
	read_config(NULL);
}

static void disjoint_purge(void)
{
	store_remove(&store);
}

ON_HOOK(feature_start, disjoint_init);
ON_HOOK(feature_stop, disjoint_finish);
ON_HOOK(feature_purge, disjoint_purge);
