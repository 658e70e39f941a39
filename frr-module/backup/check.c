// SPDX-License-Identifier: GPL-2.0-or-later
/* What keeps a backup RIB from working, for "show braid backup", "show braid check" and the log. */

#include "backup/backup.h"

#include "common/check.h"

/* A view that is missing for this long is not just further down in the file that is being loaded.
 */
#define PATIENCE (3 * SEC)

static struct event *t_look;
static char *last_seen, *last_logged;

static bool can_send_with(const char *name)
{
	return wire_key_to_send((struct wire_keys){ name }).secret;
}

static uint32_t as_without_key(const struct service *service)
{
	const struct provider_config *provider;
	const struct customer_config *customer;

	darr_foreach_p (service->config.providers, provider)
		if (!can_send_with(provider->key_chain))
			return provider->as;
	darr_foreach_p (service->config.customers, customer)
		if (!can_send_with(customer->key_chain))
			return customer->as;
	return 0;
}

/* If no provider has answered, returns one that is in this AS. */
static const struct backup_peer *silent_inner_provider(const struct service *service)
{
	const struct backup_peer *provider, *found = NULL;

	darr_foreach_p (service->providers, provider) {
		if (provider->expires)
			return NULL;
		if (provider->as == service->as && darr_len(provider->requests))
			found = provider;
	}
	return found;
}

char *backup_problem(const struct service *service)
{
	const Braid__Backup__RibStatus *status = backup_status_of(service);
	const struct backup_peer *silent = silent_inner_provider(service);
	uint32_t keyless = as_without_key(service);

	if (!status)
		return darr_strdup("bgpd is not running, or has not loaded braid's module");
	if (status->problem[0])
		return darr_strdup(status->problem);
	if (backup_socket_problem())
		return darr_strdup(backup_socket_problem());
	if (keyless)
		return darr_sprintf("AS %u has no key chain with a key that may be sent now",
				    keyless);
	if (silent)
		return darr_sprintf(
			"%pIA, in this AS, does not answer: it needs \"customer %u\", and a braid newer than the first release",
			&silent->address, service->as);
	return NULL;
}

static int on_check(struct check_report *report)
{
	const struct service *service;

	darr_foreach_p (backup.services, service) {
		const Braid__Backup__RibStatus *status = backup_status_of(service);
		char *problem = backup_problem(service);

		if (problem)
			check_add(report, CHECK_WARNING, "backupUnusable",
				  "Backup %s cannot work: %s.", service->config.name, problem);
		if (problem && status && !status->as)
			check_cure(
				report,
				"With a main \"router bgp\", \"view port 1790\" in the backup block makes the view.");
		darr_free(problem);
	}
	return 0;
}

/* Logs the problems when they have changed, and have then stayed the same for a whole period. */
static void look(struct event *event)
{
	const struct service *service;
	char *seen = darr_strdup("");

	darr_foreach_p (backup.services, service) {
		char *problem = backup_problem(service);

		if (problem)
			text_add(&seen, "%sbackup %s cannot work: %s", *seen ? "; " : "",
				 service->config.name, problem);
		darr_free(problem);
	}
	if (last_seen && !strcmp(seen, last_seen) && strcmp(seen, last_logged ?: "") != 0) {
		if (*seen)
			zlog_warn("%s", seen);
		darr_free(last_logged);
		last_logged = darr_strdup(seen);
	}
	darr_free(last_seen);
	last_seen = seen;
	if (backup.services || strcmp(seen, last_logged ?: "") != 0)
		timer_at(clock_now() + PATIENCE, look, NULL, &t_look);
}

void backup_check_soon(void)
{
	if (!t_look && backup.services)
		timer_at(clock_now() + SEC, look, NULL, &t_look);
}

void backup_check_init(void)
{
	hook_register(check_router, on_check);
}

void backup_check_finish(void)
{
	event_cancel(&t_look);
	darr_free(last_seen);
	darr_free(last_logged);
}
