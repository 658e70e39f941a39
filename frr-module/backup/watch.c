// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The probes of "watch ping" and "watch tcp", which find a main path that is dead although BGP
 * still has its routes. plan.c keeps them on the main path, and bgpd acts on the verdict.
 */

#include "backup/backup.h"

#include "probe/probe.h"

/*
 * A target is silent after this many probes in a row without an answer. Probes are counted, not
 * time, so a router that was too busy to send them does not blame the path.
 */
#define MISSES_MAX 3

/* An answer counts even if later probes have been sent, so a long round trip is no failure. */
#define PROBE_LIFE (2 * SEC)

DEFINE_MTYPE_STATIC(BRAID, WATCH, "Braid watched target");

struct watch {
	char rib[NAME_SIZE];
	struct watch_target target;
	struct ipaddr source;
	usec_t interval;
	Braid__Backup__Verdict verdict;
	unsigned int misses;
	struct probe **probes; /* dynamic array: those that are under way */
	struct event *t_probe;
};

static struct watch **watches;

static void set_verdict(struct watch *watch, Braid__Backup__Verdict verdict)
{
	if (watch->verdict == verdict)
		return;
	DEBUGD(&debug_backup, "backup %s: %pIA %s", watch->rib, &watch->target.address,
	       verdict == BRAID__BACKUP__VERDICT__SILENT ? "does not answer" : "answers");
	watch->verdict = verdict;
	backup_wake();
}

static void on_result(const struct probe_result *result, void *arg)
{
	struct watch *watch = arg;

	for (unsigned int i = darr_len(watch->probes); i-- > 0;)
		if (watch->probes[i] == result->probe)
			darr_remove(watch->probes, i);
	if (!result->answered)
		return;
	watch->misses = 0;
	set_verdict(watch, BRAID__BACKUP__VERDICT__ANSWERED);
}

static void send_probe(struct event *event)
{
	struct watch *watch = EVENT_ARG(event);
	struct probe_path path = { address_family(&watch->target.address),
				   .source = watch->source };
	struct probe_target target = { watch->target.port ? PROBE_TCP : PROBE_ECHO,
				       watch->target.address, watch->target.port };

	if (watch->misses < MISSES_MAX)
		watch->misses++;
	else
		set_verdict(watch, BRAID__BACKUP__VERDICT__SILENT);
	darr_push(watch->probes, probe_start(&path, &target, PROBE_LIFE, on_result, watch));
	timer_at(clock_now() + watch->interval, send_probe, watch, &watch->t_probe);
}

/* Takes a target's watch out of the list, or makes a new one. */
static struct watch *take_watch(const char *rib, const struct watch_target *target)
{
	struct watch *watch;
	unsigned int i;

	darr_foreach_i (watches, i) {
		watch = watches[i];
		if (!strcmp(watch->rib, rib) && watch->target.port == target->port &&
		    address_same(&watch->target.address, &target->address)) {
			darr_remove(watches, i);
			return watch;
		}
	}
	watch = XCALLOC(MTYPE_WATCH, sizeof(*watch));
	strlcpy(watch->rib, rib, sizeof(watch->rib));
	watch->target = *target;
	return watch;
}

void backup_watch_configure(void)
{
	const struct watch_target *target;
	const struct service *service;
	struct watch **wanted = NULL;

	darr_foreach_p (backup.services, service) {
		darr_foreach_p (service->config.targets, target) {
			struct watch *watch = take_watch(service->config.name, target);

			/* The first probe waits for its routing rule. */
			if (watch->interval != service->config.watch_interval)
				timer_at(clock_now() + 100 * MSEC, send_probe, watch,
					 &watch->t_probe);
			watch->interval = service->config.watch_interval;
			watch->source =
				service->config.watch_source[address_family(&target->address)];
			darr_push(wanted, watch);
		}
	}
	backup_watch_finish();
	watches = wanted;
}

/* One answer shows that the path works. It is silent only if every target is. */
static Braid__Backup__Verdict verdict_on(const struct service *service, enum family family)
{
	Braid__Backup__Verdict verdict = BRAID__BACKUP__VERDICT__SILENT;
	struct watch **watch;

	darr_foreach_p (watches, watch)
		if (!strcmp((*watch)->rib, service->config.name) &&
		    address_family(&(*watch)->target.address) == family &&
		    (*watch)->verdict != BRAID__BACKUP__VERDICT__SILENT &&
		    verdict != BRAID__BACKUP__VERDICT__ANSWERED)
			verdict = (*watch)->verdict;
	return verdict;
}

void backup_watch_report(const struct service *service, Braid__Backup__RibSettings *settings)
{
	const struct watch_target *target;

	darr_foreach_p (service->config.targets, target)
		message_append(settings, targets, message_address(&target->address));
	each_family (family)
		message_append(settings, verdicts, verdict_on(service, family));
}

void backup_watch_describe(const struct service *service, struct json_object *list)
{
	struct watch **watch;

	darr_foreach_p (watches, watch) {
		const struct watch_target *target = &(*watch)->target;

		if (strcmp((*watch)->rib, service->config.name) != 0 ||
		    (*watch)->verdict != BRAID__BACKUP__VERDICT__SILENT)
			continue;
		if (target->port)
			json_array_string_addf(list, "tcp %pIA port %u", &target->address,
					       target->port);
		else
			json_array_string_addf(list, "ping %pIA", &target->address);
	}
}

void backup_watch_finish(void)
{
	struct watch **watch;
	struct probe **probe;

	darr_foreach_p (watches, watch) {
		darr_foreach_p ((*watch)->probes, probe)
			probe_cancel(*probe);
		darr_free((*watch)->probes);
		event_cancel(&(*watch)->t_probe);
		XFREE(MTYPE_WATCH, *watch);
	}
	darr_free(watches);
}
