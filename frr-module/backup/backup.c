// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/backup.h"

#include "lib/filter.h"
#include "lib/plist.h"

#include "backup/saved.h"
#include "common/channel.h"
#include "common/feature.h"
#include "common/notify.h"
#include "common/store.h"
#include "forward/forward.h"

/* bgpd reports each second. */
#define STATUS_LIFE (5 * SEC)

/* A renewal alone is written this many times in a lease. */
#define SAVES_PER_LEASE 4

struct backup backup;

static struct store store = { "braidd-backup.state", &braid__backup__saved__descriptor, true };
static Braid__Backup__Saved *restored;
static uint8_t *last_saved, *last_settings;
static usec_t saved_at;
static uint32_t first_table;
static bool configured;
static struct event *t_wake, *t_poll, *t_status;

static void on_status(const ProtobufCMessage *message);
static void on_bgpd(void);

static const struct channel channel = { CHANNEL_BACKUP, 1, &braid__backup__status__descriptor,
					on_status, on_bgpd };

static struct log_ref errors[] = {
	{
		.code = EC_BRAID_BACKUP,
		.title = "Backup cannot open its socket",
		.description =
			"braidd can neither make nor answer requests for backup service. What is granted holds until its lease ends.",
		.suggestion = "Stop whatever has UDP port 6605; braidd tries again by itself.",
	},
	{ .code = END_FERR },
};

/* With a wall time of 0, the leases' ends are left out. */
static Braid__Backup__Saved *all_saved(usec_t now, time_t wall)
{
	Braid__Backup__Saved *saved = message_new(&braid__backup__saved__descriptor);
	const struct desk *desk;

	darr_foreach_p (backup.desks, desk)
		if (darr_len(desk->providers) || darr_len(desk->clients) || darr_len(desk->rulings))
			message_append(saved, ribs, desk_save(desk, now, wall));
	return saved;
}

static void save(usec_t now)
{
	Braid__Backup__Saved *saved = all_saved(now, 0);
	bool due = message_changed(saved, &last_saved);
	const struct desk *desk;

	darr_foreach_p (backup.desks, desk)
		due |= saved->n_ribs &&
		       now - saved_at > MIN(desk->config.lease / SAVES_PER_LEASE, 24 * HOUR);
	message_free(saved);
	if (!due)
		return;
	saved = all_saved(now, time(NULL));
	store_save(&store, &saved->base);
	message_free(saved);
	saved_at = now;
}

static void tell_bgpd(void)
{
	Braid__Backup__Settings *settings = message_new(&braid__backup__settings__descriptor);
	unsigned int i;

	settings->stand_in_table = first_table + TABLE_STAND_IN;
	darr_foreach_i (backup.desks, i)
		message_append(settings, ribs,
			       desk_settings(&backup.desks[i], first_table + TABLE_BACKUP + i));
	if (message_changed(settings, &last_settings))
		channel_send(&channel, &settings->base);
	message_free(settings);
}

static void poll_desks(struct event *event)
{
	usec_t now = clock_now(), next = USEC_NEVER;
	struct desk *desk;

	backup_socket_update();
	if (backup.socket_error)
		next = now + 5 * SEC;
	darr_foreach_p (backup.desks, desk)
		next = MIN(next, desk_poll(desk, now));
	timer_at(next, poll_desks, NULL, &t_poll);
	tell_bgpd();
	save(now);
}

void backup_wake(void)
{
	if (configured)
		event_add_event(braid_loop, poll_desks, NULL, 0, &t_wake);
}

static void on_bgpd(void)
{
	darr_free(last_settings);
	backup_wake();
}

const Braid__Backup__RibStatus *backup_status_of(const struct desk *desk)
{
	for (size_t i = 0; backup.status && i < backup.status->n_ribs; i++)
		if (!strcmp(backup.status->ribs[i]->name, desk->config.name))
			return backup.status->ribs[i];
	return NULL;
}

static void forget_status(struct event *event)
{
	message_free(backup.status);
	backup.status = NULL;
}

static void on_status(const ProtobufCMessage *message)
{
	uint8_t *bytes = message_pack(message);
	struct desk *desk;

	forget_status(NULL);
	backup.status = braid__backup__status__unpack(NULL, darr_len(bytes), bytes);
	darr_free(bytes);
	timer_at(clock_now() + STATUS_LIFE, forget_status, NULL, &t_status);

	darr_foreach_p (backup.desks, desk) {
		const Braid__Backup__RibStatus *status = backup_status_of(desk);

		if (status && (status->as != desk->as || status->port != desk->port)) {
			desk_set_view(desk, status->as, status->port, clock_now());
			backup_wake();
		}
	}
}

static void on_request_change(struct desk *desk, const struct party *party,
			      const struct request *request)
{
	bool provider = party_find(desk->providers, &party->address, party->as) == party;
	char as[16], prefix[PREFIX_STRLEN];
	const struct field fields[] = {
		{ "backup", desk->config.name },
		{ "role", provider ? "provider" : "customer" },
		{ "as", as },
		{ "prefix", prefix2str(&request->range.prefix, prefix, sizeof(prefix)) },
		{ "state", request_state_name(request->state) },
		{ "reason", request->reason },
		{},
	};

	zlog_notice("backup %s: the request %s AS %u for %s is %s: %s", desk->config.name,
		    provider ? "to" : "of", party->as, range_text(&request->range).text,
		    request_state_name(request->state), request->reason);
	snprintf(as, sizeof(as), "%u", party->as);
	notify("backup-request-change", fields);
}

/* The desk of this name, out of those in use or the state file, or else a new one. */
static struct desk take_desk(const char *name)
{
	struct desk desk = { .ask = backup_send_ask,
			     .answer = backup_send_answer,
			     .changed = on_request_change };
	unsigned int i;

	darr_foreach_i (backup.desks, i) {
		if (!strcmp(backup.desks[i].config.name, name)) {
			desk = backup.desks[i];
			darr_remove(backup.desks, i);
			return desk;
		}
	}
	for (i = 0; restored && i < restored->n_ribs; i++)
		if (!strcmp(restored->ribs[i]->name, name))
			desk_restore(&desk, restored->ribs[i], clock_now(), time(NULL));
	return desk;
}

static int compare_desks(const void *left, const void *right)
{
	const struct desk *a = left, *b = right;

	return numcmp(a->config.priority, b->config.priority)
		       ?: strcmp(a->config.name, b->config.name);
}

static int on_configure(const struct lyd_node *braid)
{
	struct desk *desks = NULL, *desk;

	model_each (braid, "backup", node) {
		struct backup_config config;

		backup_config_read(&config, node);
		darr_push(desks, take_desk(config.name));
		desk_configure(darr_last(desks), &config, clock_now());
	}
	darr_foreach_p (backup.desks, desk) {
		desk_configure(desk, &(struct backup_config){}, clock_now());
		desk_free(desk);
	}
	darr_free(backup.desks);
	backup.desks = desks;
	if (desks)
		qsort(desks, darr_len(desks), sizeof(*desks), compare_desks);

	/* Typed line by line, or read late, a configuration does not have its RIBs at first. */
	if (desks) {
		message_free(restored);
		restored = NULL;
	}
	first_table = model_number(model_child(braid, "forwarding"), "first-table");
	configured = true;
	backup_wake();
	return 0;
}

static void on_prefix_list(struct prefix_list *list)
{
	backup_wake();
}

static void backup_init(void)
{
	restored = (Braid__Backup__Saved *)store_load(&store);
	log_ref_add(errors);
	access_list_init_new(true);
	prefix_list_init();
	prefix_list_add_hook(on_prefix_list);
	prefix_list_delete_hook(on_prefix_list);
	channel_open(&channel);
	backup_show_init();
	backup_actions_init();
	hook_register(model_configure, on_configure);
	backup_ribs_init();
}

static void backup_finish(void)
{
	struct desk *desk;

	configured = false;
	prefix_list_reset();
	access_list_reset();
	backup_socket_close();
	darr_foreach_p (backup.desks, desk)
		desk_free(desk);
	darr_free(backup.desks);
	darr_free(last_saved);
	darr_free(last_settings);
	message_free(restored);
	forget_status(NULL);
	store_close(&store);
	event_cancel(&t_wake);
	event_cancel(&t_poll);
	event_cancel(&t_status);
}

ON_HOOK(feature_start, backup_init);
ON_HOOK(feature_stop, backup_finish);
