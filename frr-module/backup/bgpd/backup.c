// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/bgpd/backup.h"

#include "bgpd/bgp_vty.h"

#include "modules/bgpd/configure.h"
#include "zebra/channel.h"

/* bgpd has no hook for most changes of its configuration, so views are looked at this often. */
#define TICK SEC

struct side_rib *side_ribs;
bool side_gateway_default[FAMILIES];

static bool has_settings;
static struct event *t_wake, *t_tick, *t_report;

static void on_settings(const ProtobufCMessage *message);

static const struct channel channel = { CHANNEL_BACKUP, 1, &braid__backup__settings__descriptor,
					on_settings, side_wake };

static struct side_rib *named(struct side_rib *ribs, const char *name)
{
	struct side_rib *rib;

	darr_foreach_p (ribs, rib)
		if (!strcmp(rib->name, name))
			return rib;
	return NULL;
}

struct side_rib *side_rib_of(const struct bgp *bgp)
{
	return bgp->inst_type == BGP_INSTANCE_TYPE_VIEW ? named(side_ribs, bgp->name) : NULL;
}

struct bgp *side_view(const struct side_rib *rib)
{
	struct bgp *bgp = bgp_lookup_by_name(rib->name);

	if (!bgp || CHECK_FLAG(bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS))
		return NULL;
	return bgp->inst_type == BGP_INSTANCE_TYPE_VIEW ? bgp : NULL;
}

struct bgp_path_info *side_best_path(struct bgp *bgp, const struct prefix *prefix)
{
	struct bgp_dest *dest =
		bgp ? bgp_node_lookup(side_table(bgp, af_family(prefix->family)), prefix) : NULL;
	struct bgp_path_info *path = dest ? bgp_dest_get_bgp_path_info(dest) : NULL;

	while (path && (!CHECK_FLAG(path->flags, BGP_PATH_SELECTED) ||
			CHECK_FLAG(path->flags, BGP_PATH_REMOVED)))
		path = path->next;
	if (dest)
		bgp_dest_unlock_node(dest);
	return path;
}

/* The report is sent after a short wait, so that one covers a burst of changes. */
static void report(struct event *event)
{
	Braid__Backup__Status *status = side_status();

	channel_send(&channel, &status->base);
	message_free(status);
}

static void report_soon(void)
{
	if (!t_report)
		timer_at(clock_now() + 50 * MSEC, report, NULL, &t_report);
}

static void review(struct event *event)
{
	usec_t next = clock_now() + TICK;
	struct side_rib *rib;

	/* While frr.conf is read, wait: it may configure the same neighbour further down. */
	darr_foreach_p (side_ribs, rib) {
		view_update(rib);
		if (side_view(rib) && !bgp_config_inprocess()) {
			sessions_update(rib, side_view(rib));
			links_start_unnumbered(side_view(rib));
		}
	}
	if (has_settings)
		restart_update();
	darr_foreach_p (side_ribs, rib) {
		usec_t due = watch_update(rib, side_view(rib));

		next = MIN(next, due);
		origin_update(rib, side_view(rib));
		routes_review_defaults(rib, side_view(rib));
	}
	spare_update();
	timer_at(side_ribs ? next : USEC_NEVER, review, NULL, &t_tick);
	report_soon();
}

void side_wake(void)
{
	event_add_event(braid_loop, review, NULL, 0, &t_wake);
}

/* A braidd that has just started has no verdict yet, and the earlier one stands. */
static void read_probes(struct side_rib *rib, const Braid__Backup__RibSettings *settings)
{
	each_family (family)
		rib->targets[family] = NULL;
	for (size_t i = 0; i < settings->n_targets; i++) {
		struct ipaddr target = message_read_address(settings->targets[i]);
		struct ipaddr **targets;

		if (!address_is_set(&target))
			continue;
		targets = &rib->targets[address_family(&target)];
		darr_push(*targets, target);
	}
	each_family (family) {
		if (!rib->targets[family] || family >= settings->n_verdicts)
			rib->silent[family] = false;
		else if (settings->verdicts[family] != BRAID__BACKUP__VERDICT__UNKNOWN)
			rib->silent[family] =
				settings->verdicts[family] == BRAID__BACKUP__VERDICT__SILENT;
	}
}

static void read_rib(struct side_rib *rib, const Braid__Backup__RibSettings *settings)
{
	strlcpy(rib->name, settings->name, sizeof(rib->name));
	strlcpy(rib->peer_group, settings->peer_group, sizeof(rib->peer_group));
	rib->community = settings->community;
	rib->restore_delay = settings->restore_delay * SEC;
	rib->view = (struct view_settings){ settings->view_port, settings->view_hops,
					    settings->view_bfd };
	rib->own = ranges_read(settings->own, settings->n_own);
	rib->watched = ranges_read(settings->watched, settings->n_watched);
	rib->has_providers = settings->has_providers;
	read_probes(rib, settings);
	for (size_t i = 0; i < settings->n_sessions; i++) {
		const Braid__Backup__Session *message = settings->sessions[i];
		struct side_session session = { message_read_address(message->address),
						message_read_address(message->local),
						.as = message->as, .port = message->port,
						.customer = message->customer };

		if (!address_is_set(&session.address))
			continue;
		inet_ntop(ipaddr_family(&session.address), &session.address.ip, session.host,
			  sizeof(session.host));
		session.ranges = ranges_read(message->ranges, message->n_ranges);
		darr_push(rib->sessions, session);
	}
}

static void free_settings(struct side_rib *rib)
{
	struct side_session *session;

	darr_foreach_p (rib->sessions, session)
		darr_free(session->ranges);
	darr_free(rib->sessions);
	darr_free(rib->own);
	darr_free(rib->watched);
	each_family (family)
		darr_free(rib->targets[family]);
}

static bool same_grants(const struct side_session *a, const struct side_session *b)
{
	unsigned int i;

	if (!a || !b)
		return a == b;
	if (a->customer != b->customer || darr_len(a->ranges) != darr_len(b->ranges))
		return false;
	darr_foreach_i (a->ranges, i)
		if (!range_same(&a->ranges[i], &b->ranges[i]))
			return false;
	return true;
}

static void refresh_changed(const struct side_rib *rib, const struct side_rib *old)
{
	struct bgp *view = side_view(rib);
	struct listnode *node;
	struct peer *peer;

	if (!view)
		return;
	for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
		if (!old || old->community != rib->community ||
		    !same_grants(session_of(rib, peer), session_of(old, peer)))
			sessions_refresh(rib, peer);
}

/* Removes the sessions and routes that braid put in a view which is no longer a backup RIB. */
static void retire(struct side_rib *rib)
{
	struct bgp *view = side_view(rib);

	free_settings(rib);
	watch_update(rib, view);
	origin_update(rib, view);
	if (view) {
		sessions_update(rib, view);
		restart_release_updates(view);
	}
	rib->view.port = 0;
	view_update(rib);
	export_free(rib->exporter);
	export_free(rib->way_out);
	darr_free(rib->originated);
}

static void on_settings(const ProtobufCMessage *message)
{
	const Braid__Backup__Settings *settings = (const Braid__Backup__Settings *)message;
	struct side_rib *earlier = side_ribs, *rib, *old;
	bool rearranged = darr_len(earlier) != settings->n_ribs;

	has_settings = true;
	each_family (family)
		side_gateway_default[family] =
			family < settings->n_gateway_default && settings->gateway_default[family];
	side_ribs = NULL;
	for (size_t i = 0; i < settings->n_ribs; i++) {
		rib = darr_appendz(side_ribs);
		old = named(earlier, settings->ribs[i]->name);
		if (old)
			*rib = *old;
		rib->sessions = NULL;
		read_rib(rib, settings->ribs[i]);
		rib->exporter = rib->exporter ?: export_new(0);
		rib->way_out = rib->way_out ?: export_new(0);
		rearranged |= !old || old - earlier != i || old->community != rib->community;
	}
	darr_foreach_p (earlier, old)
		if (!named(side_ribs, old->name))
			retire(old);
	for (size_t i = 0; i < settings->n_ribs; i++) {
		export_move(side_ribs[i].exporter, settings->ribs[i]->table);
		export_move(side_ribs[i].way_out, settings->ribs[i]->way_out_table);
		refresh_changed(&side_ribs[i], named(earlier, side_ribs[i].name));
	}
	darr_foreach_p (earlier, old)
		free_settings(old);
	darr_free(earlier);

	routes_set_stand_in_table(settings->stand_in_table);
	if (rearranged)
		routes_review();
	side_wake();
}

static int on_route(struct bgp_dest *dest, struct bgp_path_info *best)
{
	const struct bgp_table *table = bgp_dest_table(dest);
	const struct prefix *prefix = bgp_dest_get_prefix(dest);
	struct side_rib *rib;

	if (!side_ribs || table->safi != SAFI_UNICAST)
		return 0;
	if (table->bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT && watch_covers(prefix)) {
		spare_on_selection(dest, best);
		side_wake();
	}
	rib = side_rib_of(table->bgp);
	if (rib) {
		routes_update(rib, dest, best);
		report_soon();
		if (!prefix->prefixlen)
			side_wake();
	}
	return 0;
}

static int on_peer(struct peer *peer)
{
	if (side_rib_of(peer->bgp)) {
		restart_hold_updates(peer->bgp);
		report_soon();
	}
	return 0;
}

static void start(void)
{
	channel_open(&channel);
	hook_register(bgp_fib_update, on_route);
	hook_register(peer_status_changed, on_peer);
	hook_register(bgp_policy_in, policy_in);
	hook_register(bgp_policy_out, policy_out);
	hook_register(bgpd_hide_settings, view_hide);
	hook_register(if_down, links_on_down);
	hook_register(if_unreal, links_on_delete);
	hook_register(bgpd_zebra_connected, restart_on_zebra);
}

static void finish(void)
{
	struct side_rib *rib;

	darr_foreach_p (side_ribs, rib) {
		free_settings(rib);
		darr_free(rib->originated);
		each_family (family)
			darr_free(rib->silent_providers[family]);
	}
	darr_free(side_ribs);
	side_announce_end();
	routes_end();
	event_cancel(&t_wake);
	event_cancel(&t_tick);
	event_cancel(&t_report);
}

BGPD_PART(start, finish);
