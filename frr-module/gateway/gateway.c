// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/gateway.h"

#include "common/feature.h"
#include "gateway/checker.h"
#include "gateway/events.h"
#include "gateway/usage_store.h"
#include "gateway/counters.h"
#include "gateway/logic/policy_ids.h"
#include "gateway/local_faults.h"
#include "gateway/persist.h"
#include "gateway/bandwidth_test.h"

/* A metered gateway is probed briskly for this long after another router has used it. */
#define IN_USE_FOR (10 * SEC)

DEFINE_MTYPE(BRAID, GATEWAY, "Braid gateway");

DEFINE_HOOK(gateway_changed, (), ());
DEFINE_HOOK(gateway_added, (struct gateway * gateway), (gateway));
DEFINE_HOOK(gateway_leaving, (struct gateway * gateway), (gateway));

struct gateway **gateways;
struct gateway_settings gateway_settings;

static bool failback_wanted;

struct gateway *gateway_find(const char *name)
{
	each_gateway (gateway)
		if (!strcmp(gateway->config.name, name))
			return gateway;
	return NULL;
}

struct path *gateway_main_path(struct gateway *gateway)
{
	struct path *four = &gateway->paths[IPV4], *six = &gateway->paths[IPV6];

	return six->uplink.wanted && !four->uplink.wanted ? six : four;
}

bool gateway_is_over_quota(const struct gateway *gateway)
{
	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++)
		if (gateway->levels[direction] == QUOTA_EXHAUSTED)
			return true;
	return false;
}

double gateway_kbps(const struct gateway *gateway, bool up)
{
	const struct gateway_config *config = &gateway->config;
	const struct account *account = gateway->account;

	if (up)
		return config->upload_url[0] && account->up_kbps ? account->up_kbps
								 : config->up_kbps;
	return config->download_url[0] && account->down_kbps ? account->down_kbps
							     : config->down_kbps;
}

uint64_t gateway_used(const struct gateway *gateway, enum quota_direction direction)
{
	const struct usage *usage = &gateway->account->usage[direction];

	return remote_usage_total(&gateway->account->remote_usage[direction],
				  usage->seen ?: usage->current.start, usage_bytes(usage));
}

double gateway_own_cost(const struct gateway *gateway)
{
	if (gateway->paths[IPV4].remote_status.valid)
		return gateway->paths[IPV4].remote_status.cost;
	if (gateway->imported)
		return gateway->config.fixed_cost;
	return gateway_config_cost(&gateway->config, gateway_kbps(gateway, true),
				   gateway_kbps(gateway, false));
}

double gateway_cost(const struct gateway *gateway)
{
	return gateway_own_cost(gateway) + gateway->detour;
}

static struct gateway_status find_status(const struct path *path)
{
	const struct gateway *gateway = path->gateway;

	return status_decide(&(struct status_facts){
		.health = &path->health,
		.remote = path_has_remote_status(path) ? &path->remote_status.status : NULL,
		.usable = path->uplink.wanted && !path->uplink.fault,
		.over_quota = gateway_is_over_quota(gateway),
		.quota_last_resort = gateway->config.quota_last_resort,
		.drain = gateway->config.drain,
		.under_test = gateway->under_test,
	});
}

/* A failback would also move the connections of a gateway that may yet come back. */
static void fail_back_when_settled(void)
{
	each_gateway (gateway)
		each_path (gateway, path)
			if (path->status.suspect ||
			    (path->status.spare_tcp && path->health.dead_since &&
			     clock_now() - path->health.dead_since < path->health.config.tcp_grace))
				return;
	if (failback_wanted && gateway_settings.failback)
		forward_move_strays();
	failback_wanted = false;
}

static void announce_change(struct path *path, struct gateway_status old)
{
	forward_changed();
	hook_call(gateway_changed);
	if (old.suspect != path->status.suspect && old.state == path->status.state)
		zlog_info("gateway %s (%s): %s", path->gateway->config.name,
			  family_title(path->family),
			  old.suspect ? "no longer suspect"
				      : "suspect, as its probes go unanswered");
	if (old.state == path->status.state)
		return;
	persist_note_change();
	if (path->uplink.wanted || path == gateway_main_path(path->gateway)) {
		event_state_change(path, old.state);
		failback_wanted |= path->status.state == STATE_UP;
	}
}

void path_assess(struct path *path)
{
	struct gateway_status old = path->status, new = find_status(path);

	path->status = new;
	if (old.rank != new.rank)
		persist_note_change();
	if (old.state != new.state || old.rank != new.rank || old.evict != new.evict ||
	    old.spare_tcp != new.spare_tcp || old.suspect != new.suspect)
		announce_change(path, old);
	if (failback_wanted)
		fail_back_when_settled();
}

static bool is_duplicate(const struct path *path, const struct uplink *uplink)
{
	each_gateway (other) {
		const struct uplink *theirs = &other->paths[path->family].uplink;

		if (other == path->gateway)
			break;
		if (theirs->placed && uplink_same_way(theirs, uplink))
			return true;
	}
	return false;
}

static void locate(struct path *path, const struct kernel_state *kernel)
{
	struct uplink old = path->uplink;
	struct uplink new = uplink_find(&path->gateway->config, path->family, kernel, &old);
	bool moved = !uplink_same_way(&old, &new);
	enum stale_connections stale;

	if (new.placed && is_duplicate(path, &new)) {
		new.placed = false;
		new.fault = UPLINK_DUPLICATE;
	}
	path->uplink = new;
	stale = uplink_stale_connections(&path->gateway->config, path->family, &old, &new);
	if (stale)
		forward_flush(path->gateway->id, path->family,
			      stale == STALE_ALL ? FLUSH_ALL : FLUSH_OUTBOUND);
	checker_update(path, moved);
}

static int locate_all(void)
{
	/* The kernel's hook brings another call when all its routes have been read. */
	if (darr_len(gateways) && kernel_state_get_with_routes() && kernel_state_is_pending())
		return 0;
	each_gateway (gateway)
		each_path (gateway, path)
			locate(path, kernel_state_get_with_routes());
	if (darr_len(gateways)) {
		forward_changed();
		persist_note_change();
	}
	return 0;
}

static bool id_is_taken(unsigned int id)
{
	each_gateway (gateway)
		if (gateway->id == id)
			return true;
	return persist_holds_id(id);
}

/* Ids go round, so that one is not used again while marks with it may be about. */
static unsigned int free_id(void)
{
	static unsigned int last;

	for (int i = 0; i < 2 * EXITS_MAX; i++) {
		if (i == EXITS_MAX)
			persist_release();
		last = last % EXITS_MAX + 1;
		if (!id_is_taken(last))
			return last;
	}
	return 0;
}

static int compare_gateways(const void *left, const void *right)
{
	const struct gateway *const *a = left, *const *b = right;

	return strcmp((*a)->config.name, (*b)->config.name);
}

static struct gateway *gateway_add(const struct gateway_config *config)
{
	struct gateway *gateway = XCALLOC(MTYPE_GATEWAY, sizeof(*gateway));

	gateway->config = *config;
	gateway->account = usage_store_open(config->name);
	each_family (family) {
		gateway->paths[family].gateway = gateway;
		gateway->paths[family].family = family;
		gateway->paths[family].status.rank = RANK_NEVER;
	}
	if (persist_adopt(gateway))
		counters_adopt(gateway);
	else
		gateway->id = free_id();
	assert(gateway->id); /* the model allows fewer gateways than there are ids */

	darr_push(gateways, gateway);
	qsort(gateways, darr_len(gateways), sizeof(struct gateway *), compare_gateways);
	hook_call(gateway_added, gateway);
	return gateway;
}

static void gateway_free(struct gateway *gateway)
{
	hook_call(gateway_leaving, gateway);
	bandwidth_test_forget(gateway);
	each_path (gateway, path)
		checker_stop(path);
	gateway_config_free(&gateway->config);
	darr_free(gateway->history);
	XFREE(MTYPE_GATEWAY, gateway);
}

static bool is_configured(const char *name, const struct lyd_node *braid)
{
	model_each (braid, "gateway", node)
		if (!strcmp(model_text(node, "name"), name))
			return true;
	return false;
}

void gateway_remove(struct gateway *gateway)
{
	unsigned int i = 0;

	while (gateways[i] != gateway)
		i++;
	darr_remove(gateways, i);
	each_family (family)
		forward_flush(gateway->id, family, FLUSH_ALL);
	usage_store_close(gateway->account);
	gateway_free(gateway);
	persist_note_change();
}

/* Imported gateways give way to configured ones, by name and when there is no room for both. */
static void make_room(const struct lyd_node *braid)
{
	unsigned int count = 0;

	model_each (braid, "gateway", node)
		count++;
	for (unsigned int i = darr_len(gateways); i-- > 0;) {
		struct gateway *gateway = gateways[i];
		bool configured = is_configured(gateway->config.name, braid);

		if (gateway->imported ? configured || ++count > GATEWAYS_MAX : !configured)
			gateway_remove(gateway);
	}
}

struct gateway *gateway_import(struct gateway_config *config)
{
	struct gateway *gateway = gateway_find(config->name);

	if (gateway ? !gateway->imported : darr_len(gateways) >= GATEWAYS_MAX) {
		gateway_config_free(config);
		return NULL;
	}
	if (gateway) {
		gateway_config_free(&gateway->config);
		gateway->config = *config;
	} else {
		gateway = gateway_add(config);
		gateway->imported = true;
	}
	counters_configure();
	locate_all();
	return gateway;
}

/* Other routers' traffic may never pass this one, which so has no evidence but its probes. */
void gateway_set_shared(struct gateway *gateway, bool shared, bool checks_for_others)
{
	gateway->shared = shared;
	gateway->paths[IPV4].vigilant =
		checks_for_others && (!gateway_is_metered(&gateway->config) ||
				      clock_now() - gateway->others_used_at < IN_USE_FOR);
}

void gateway_set_detour(struct gateway *gateway, double cost)
{
	if (gateway->detour != cost)
		forward_changed();
	gateway->detour = cost;
}

void gateway_set_remote_status(struct gateway *gateway, const struct remote_status *remote_status)
{
	struct path *path = &gateway->paths[IPV4];
	bool was_remote = path->remote_status.valid;

	if (path->remote_status.cost != remote_status->cost)
		forward_changed();
	path->remote_status = *remote_status;
	if (remote_status->valid)
		checker_poll(path);
	else if (was_remote)
		checker_resume(path);
}

/* What has passed so far is charged to the configuration that it passed under. */
static int before_configure(const struct lyd_node *braid)
{
	counters_read();
	return 0;
}

static int on_configure(const struct lyd_node *braid)
{
	struct gateway_settings earlier = gateway_settings;

	gateway_settings_read(&gateway_settings, braid);
	policy_ids_assign(gateway_settings.policies, earlier.policies);
	gateway_settings_free(&earlier);
	make_room(braid);

	model_each (braid, "gateway", node) {
		struct gateway *gateway = gateway_find(model_text(node, "name"));
		struct gateway_config config;

		gateway_config_read(&config, node);
		if (!gateway) {
			gateway_add(&config);
			continue;
		}
		gateway_config_free(&gateway->config);
		gateway->config = config;
		each_path (gateway, path)
			path->uplink.wanted = false;
	}
	counters_configure();
	locate_all();
	persist_note_change();
	bandwidth_test_review();
	return 0;
}

static void gateway_init(void)
{
	usage_store_init();
	persist_init();
	gateway_plan_init();
	gateway_show_init();
	hook_register_prio(model_configure, CONFIGURE_BEFORE, before_configure);
	hook_register(model_configure, on_configure);
	hook_register(kernel_state_changed, locate_all);
}

static void gateway_finish(void)
{
	counters_finish();
	persist_finish();
	each_gateway (gateway)
		gateway_free(gateway);
	darr_free(gateways);
	bandwidth_test_finish();
	usage_store_finish();
	local_faults_finish();
	events_finish();
	gateway_settings_free(&gateway_settings);
}

/* The mesh builds on the gateways, so they start before it and stop after it. */
ON_HOOK_AT(feature_start, FEATURE_EARLY, gateway_init);
ON_HOOK_AT(feature_stop, FEATURE_EARLY, gateway_finish);
ON_HOOK(feature_purge, persist_purge);
