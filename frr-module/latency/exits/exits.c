// SPDX-License-Identifier: GPL-2.0-or-later
#include "latency/exits/exits.h"

#include "forward/kernel/state.h"

#define TICK (20 * MSEC)

/* The regular probes get this part of the budget. The rest is for new prefixes and for doubts. */
#define REGULAR_SHARE 0.8

/* Unused budget is kept for this long, so that a late tick loses none. */
#define BURST (100 * MSEC)

/* Traffic moves to an interface only while it stays below this part of the limit. */
#define FILL_TO 0.9

DEFINE_MTYPE_STATIC(BRAID, BUSY_PREFIX, "Braid latency busy prefix");

struct exits exits;

static struct event *t_tick;
static usec_t last_tick;
static double credit; /* how many probes may be sent now */
static bool choices_changed;

static void busy_drop(struct busy_prefix *busy)
{
	busy->dropped = true;
	if (busy->probes)
		return;
	darr_free(busy->trial.exits);
	XFREE(MTYPE_BUSY_PREFIX, busy);
}

/* bgpd drops the choices when they stop coming, since nobody would notice a black hole then. */
static void send_choices(void)
{
	Braid__LatencyToBgpd message = BRAID__LATENCY_TO_BGPD__INIT;
	Braid__LatencyChoices *list = message_new(&braid__latency_choices__descriptor);
	struct busy_prefix **busy;

	darr_foreach_p (exits.prefixes, busy) {
		const struct trial *trial = &(*busy)->trial;
		Braid__LatencyChoice *choice;

		if (!trial->chosen || latency.config.exits.mode != EXITS_CHOOSE)
			continue;
		choice = message_append(list, choices,
					message_new(&braid__latency_choice__descriptor));
		choice->prefix = message_bytes(&trial->prefix.u,
					       family_size(af_family(trial->prefix.family)));
		choice->length = trial->prefix.prefixlen;
		choice->via = message_address(&trial->exits[trial->chosen].via);
		choice->ifindex = trial->exits[trial->chosen].ifindex;
	}
	message.choices = list;
	latency_send(&message);
	message_free(list);
	choices_changed = false;
}

static void note_room(struct busy_prefix *busy)
{
	const struct exit_limit *limit;
	struct candidate *exit;

	darr_foreach_p (busy->trial.exits, exit) {
		exit->full = exit->overloaded = false;
		darr_foreach_p (latency.config.exits.limits, limit) {
			if (kernel_link(kernel_state_get(), limit->interface)->ifindex !=
			    exit->ifindex)
				continue;
			exit->overloaded = traffic_load(exit->ifindex) > limit->rate;
			exit->full =
				traffic_load(exit->ifindex) + busy->rate > FILL_TO * limit->rate;
		}
	}
}

static void choose(struct busy_prefix *busy)
{
	struct trial *trial = &busy->trial;
	const struct candidate *from, *to;
	unsigned int before = trial->chosen;
	struct exit_change change;
	enum move why;

	note_room(busy);
	why = trial_choose(trial, &exits.settings, clock_now());
	if (!why)
		return;
	from = &trial->exits[before];
	to = &trial->exits[trial->chosen];
	change = (struct exit_change){ time(NULL),
				       trial->prefix,
				       from->via,
				       to->via,
				       why,
				       findings_rtt(&from->found),
				       findings_rtt(&to->found),
				       from->found.dead ? 100 : findings_loss(&from->found),
				       findings_loss(&to->found) };
	if (darr_len(exits.changes) == CHANGES_KEPT)
		darr_remove(exits.changes, 0);
	darr_push(exits.changes, change);
	exits.changes_made++;
	DEBUGD(&debug_latency, "the exit for %pFX is %pIA", &trial->prefix, &to->via);
	if (latency.config.exits.mode == EXITS_CHOOSE)
		traffic_move(from->ifindex, to->ifindex, busy->rate);
	choices_changed = true;
}

void exits_probe_ended(struct busy_prefix *busy, const struct attempt *attempt)
{
	busy->probes--;
	if (busy->dropped) {
		busy_drop(busy);
		return;
	}
	trial_add(&busy->trial, &exits.settings, clock_now(), attempt);
	choose(busy);
}

static void send_due(struct busy_prefix *busy, usec_t now)
{
	struct attempt attempt;

	for (unsigned int i = 0; i < darr_len(busy->trial.exits); i++)
		while (credit >= 1 && trial_next(&busy->trial, i, now, &attempt)) {
			credit--;
			busy->probes++;
			exits.probes_sent++;
			exit_probe_send(busy, &busy->trial.exits[i].source, &attempt);
		}
}

/* When more probes are due than the budget allows, the busiest prefixes have theirs first. */
static void on_tick(struct event *event)
{
	double budget = latency.config.exits.probe_rate;
	usec_t now = clock_now();
	struct busy_prefix **busy;

	timer_at(now + (exits.prefixes ? TICK : BURST), on_tick, NULL, &t_tick);
	credit = MIN(credit + budget * (double)(now - last_tick) / SEC, 1 + budget * BURST / SEC);
	last_tick = now;
	exit_probes_expire(now);

	/* A bgpd that is only busy must not cost the measurements. */
	if (exits.prefixes && now > latency.heard_at + 6 * BGPD_PATIENCE)
		exits_set_prefixes(&(Braid__LatencyBusyPrefixes){});
	darr_foreach_p (exits.prefixes, busy)
		send_due(*busy, now);
	if (choices_changed)
		send_choices();
	traffic_tick(now);
}

static size_t read_exits(const Braid__LatencyBusyPrefix *listed, enum family family,
			 struct candidate out[TRIAL_EXITS_MAX])
{
	const struct ipaddr *source = &latency.config.exits.sources[family];
	size_t count = 0;

	for (size_t i = 0; i < listed->n_exits && count < TRIAL_EXITS_MAX; i++) {
		struct candidate exit = {
			.via = message_read_address(listed->exits[i]->via),
			.source = address_is_set(source)
					  ? *source
					  : message_read_address(listed->exits[i]->source),
			.ifindex = (int)listed->exits[i]->ifindex,
		};

		/* Without unicast's own exit, there is nothing to compare the others with. */
		if (ipaddr_family(&exit.via) == family_af(family) &&
		    ipaddr_family(&exit.source) == family_af(family))
			out[count++] = exit;
		else if (!i)
			break;
	}
	return count;
}

static int compare_prefixes(const void *a, const void *b)
{
	return prefix_cmp(&(*(struct busy_prefix *const *)a)->trial.prefix,
			  &(*(struct busy_prefix *const *)b)->trial.prefix);
}

/* The old prefixes are sorted, and marked as dropped until they are found here. */
static void take_prefix(const Braid__LatencyBusyPrefix *listed, struct busy_prefix **old)
{
	struct ipaddr target = message_read_address(listed->address);
	struct busy_prefix key = {}, *busy = &key, **known = NULL;
	struct candidate candidates[TRIAL_EXITS_MAX];
	size_t count;

	if (!address_is_set(&target) || listed->length > 8 * family_size(address_family(&target)))
		return;
	count = read_exits(listed, address_family(&target), candidates);
	if (count < 2)
		return;
	key.trial.prefix = address_prefix(&target, listed->length);
	if (old)
		known = bsearch(&busy, old, darr_len(old), sizeof(*old), compare_prefixes);
	busy = known ? *known : memcpy(XMALLOC(MTYPE_BUSY_PREFIX, sizeof(key)), &key, sizeof(key));
	if (known && !busy->dropped)
		return;
	busy->dropped = false;
	busy->rate = (double)listed->rate;
	busy->trial.next_target = target;
	trial_set_exits(&busy->trial, candidates, count, clock_now());
	darr_push(exits.prefixes, busy);
}

void exits_set_prefixes(const Braid__LatencyBusyPrefixes *list)
{
	struct busy_prefix **old = exits.prefixes, **busy;
	double wanted = 0; /* probes a second */

	exits.prefixes = NULL;
	darr_foreach_p (old, busy)
		(*busy)->dropped = true;
	if (old)
		qsort(old, darr_len(old), sizeof(*old), compare_prefixes);
	for (size_t i = 0; latency.config.exits.mode && i < list->n_prefixes; i++)
		take_prefix(list->prefixes[i], old);
	darr_foreach_p (old, busy)
		if ((*busy)->dropped)
			busy_drop(*busy);
	darr_free(old);

	darr_foreach_p (exits.prefixes, busy)
		wanted += (double)SEC / TRIAL_WATCH_GAP +
			  (double)(darr_len((*busy)->trial.exits) - 1) * SEC / TRIAL_COMPARE_GAP;
	exits.settings.slowdown =
		MAX(wanted / (REGULAR_SHARE * MAX(latency.config.exits.probe_rate, 1U)), 1.0);
	send_choices();
}

void exits_configure(void)
{
	if (!latency.config.exits.mode) {
		exits_stop();
		return;
	}
	exits.settings.hysteresis = latency.config.settings.hysteresis;
	exits.settings.loss_penalty = latency.config.meter.loss_penalty;
	choices_changed = true;
	if (!t_tick)
		timer_at(last_tick = clock_now(), on_tick, NULL, &t_tick);
}

void exits_stop(void)
{
	struct busy_prefix **busy;

	event_cancel(&t_tick);
	darr_foreach_p (exits.prefixes, busy)
		busy_drop(*busy);
	exit_probes_expire(USEC_NEVER);
	darr_free(exits.prefixes);
	darr_free(exits.changes);
	exits = (struct exits){};
	traffic_stop();
}
