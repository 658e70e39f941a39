// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/backup.h"

#include "lib/filter.h"
#include "lib/plist.h"

#include "common/feature.h"
#include "common/notify.h"
#include "forward/forward.h"
#include "zebra/channel.h"

/* bgpd reports each second. After this long without a report, it counts as absent. */
#define STATUS_LIFE (5 * SEC)

struct backup backup;

static uint8_t *last_settings;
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

static bool has_gateway_default(enum family family)
{
	const struct rib *rib;

	darr_foreach_p (forward_applied_plan()->ribs, rib)
		if (rib->family == family && rib->band == BAND_GATEWAYS && rib->hop_count)
			return true;
	return false;
}

static void tell_bgpd(void)
{
	Braid__Backup__Settings *settings = message_new(&braid__backup__settings__descriptor);
	unsigned int i;

	settings->stand_in_table = first_table + TABLE_STAND_IN;
	each_family (family)
		message_append(settings, gateway_default,
			       backup.services && has_gateway_default(family));
	darr_foreach_i (backup.services, i) {
		Braid__Backup__RibSettings *rib =
			service_settings(&backup.services[i], first_table + TABLE_BACKUP + i);

		rib->way_out_table = first_table + TABLE_WAY_OUT + i;
		backup_watch_report(&backup.services[i], rib);
		message_append(settings, ribs, rib);
	}
	if (message_changed(settings, &last_settings))
		channel_send(&channel, &settings->base);
	message_free(settings);
}

static void poll_services(struct event *event)
{
	usec_t now = clock_now(), next = USEC_NEVER;
	struct service *service;

	backup_socket_update();
	darr_foreach_p (backup.services, service)
		next = MIN(next, service_poll(service, now));
	timer_at(next, poll_services, NULL, &t_poll);
	tell_bgpd();
	backup_save(now);
}

void backup_wake(void)
{
	if (configured)
		event_add_event(braid_loop, poll_services, NULL, 0, &t_wake);
}

static void on_bgpd(void)
{
	darr_free(last_settings);
	backup_wake();
}

const Braid__Backup__RibStatus *backup_status_of(const struct service *service)
{
	for (size_t i = 0; backup.status && i < backup.status->n_ribs; i++)
		if (!strcmp(backup.status->ribs[i]->name, service->config.name))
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
	struct service *service;

	forget_status(NULL);
	backup.status = braid__backup__status__unpack(NULL, darr_len(bytes), bytes);
	darr_free(bytes);
	timer_at(clock_now() + STATUS_LIFE, forget_status, NULL, &t_status);

	darr_foreach_p (backup.services, service) {
		const Braid__Backup__RibStatus *status = backup_status_of(service);

		if (status && (status->as != service->as || status->port != service->port)) {
			service_set_view(service, status->as, status->port, clock_now());
			backup_wake();
		}
	}
}

static void on_request_change(struct service *service, const struct backup_peer *peer,
			      const struct request *request)
{
	bool provider = peer_find(service->providers, &peer->address, peer->as) == peer;
	char as[16], prefix[PREFIX_STRLEN];
	const struct field fields[] = {
		{ "backup", service->config.name },
		{ "role", provider ? "provider" : "customer" },
		{ "as", as },
		{ "prefix", prefix2str(&request->range.prefix, prefix, sizeof(prefix)) },
		{ "state", request_state_name(request->state) },
		{ "reason", request->reason },
		{},
	};

	zlog_notice("backup %s: the request %s AS %u for %s is %s: %s", service->config.name,
		    provider ? "to" : "of", peer->as, range_text(&request->range).text,
		    request_state_name(request->state), request->reason);
	snprintf(as, sizeof(as), "%u", peer->as);
	notify("backup-request-change", fields);
}

/* Takes the named service out of backup.services. A new one starts from the state file. */
static struct service take_service(const char *name)
{
	struct service service = { .ask = backup_send_ask,
				   .answer = backup_send_answer,
				   .changed = on_request_change };
	unsigned int i;

	darr_foreach_i (backup.services, i) {
		if (!strcmp(backup.services[i].config.name, name)) {
			service = backup.services[i];
			darr_remove(backup.services, i);
			return service;
		}
	}
	backup_restore(&service, name);
	return service;
}

static int compare_services(const void *left, const void *right)
{
	const struct service *a = left, *b = right;

	return numcmp(a->config.priority, b->config.priority)
		       ?: strcmp(a->config.name, b->config.name);
}

static int on_configure(const struct lyd_node *braid)
{
	struct service *services = NULL, *service;

	model_each (braid, "backup", node) {
		struct backup_config config;

		backup_config_read(&config, node);
		darr_push(services, take_service(config.name));
		service_configure(darr_last(services), &config, clock_now());
	}
	darr_foreach_p (backup.services, service) {
		service_configure(service, &(struct backup_config){}, clock_now());
		service_free(service);
	}
	darr_free(backup.services);
	backup.services = services;
	if (services)
		qsort(services, darr_len(services), sizeof(*services), compare_services);

	/* The first commits may have no backup RIB yet, so the saved state waits for one. */
	if (services)
		backup_restore_done();
	first_table = model_number(model_child(braid, "forwarding"), "first-table");
	configured = true;
	backup_check_soon();
	backup_watch_configure();
	backup_wake();
	return 0;
}

/* A new plan may change whether the gateways give a default route. */
static int on_plan(struct plan *plan)
{
	if (backup.services)
		backup_wake();
	return 0;
}

static void on_prefix_list(struct prefix_list *list)
{
	backup_wake();
}

static void backup_init(void)
{
	backup_persist_init();
	log_ref_add(errors);
	access_list_init_new(true);
	prefix_list_init();
	prefix_list_add_hook(on_prefix_list);
	prefix_list_delete_hook(on_prefix_list);
	channel_open(&channel);
	backup_state_init();
	backup_show_init();
	backup_rpc_init();
	backup_check_init();
	hook_register(model_configure, on_configure);
	hook_register(forward_plan, on_plan);
	backup_plan_init();
}

static void backup_finish(void)
{
	struct service *service;

	configured = false;
	prefix_list_reset();
	access_list_reset();
	backup_socket_close();
	backup_watch_finish();
	darr_foreach_p (backup.services, service)
		service_free(service);
	darr_free(backup.services);
	darr_free(last_settings);
	forget_status(NULL);
	backup_persist_finish();
	backup_check_finish();
	event_cancel(&t_wake);
	event_cancel(&t_poll);
	event_cancel(&t_status);
}

ON_HOOK(feature_start, backup_init);
ON_HOOK(feature_stop, backup_finish);
