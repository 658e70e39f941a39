// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/forward.h"

#include "common/store.h"
#include "forward/kernel/conntrack.h"
#include "forward/prefix_routes.h"
#include "forward/kernel/netlink.h"
#include "forward/default_routes.h"
#include "forward/kernel/rules.h"
#include "forward/kernel/sampler.h"
#include "forward/state.pb-c.h"
#include "forward/kernel/sysctl.h"
#include "forward/kernel/tunnel.h"
#include "forward/kernel/state.h"

#define RETRY (3 * SEC)

/* How long packets on their old way are kept from pinning a connection that is being moved. */
#define RELEASE_TIME (2 * SEC)

/* An unanswered connection is forgotten after 30 s, so one that lives sends within this. */
#define UNANSWERED_LIFE (32 * SEC)

DEFINE_HOOK(forward_plan, (struct plan * plan), (plan));

static struct store store = { "braidd-forward.state", &braid__forward_state__descriptor };

static struct plan plan;
static struct layout configured; /* all zero without "router braid" */
static bool configuration_known;

/* What is in the kernel, perhaps from an earlier braidd. */
static struct layout in_kernel;
static struct sysctl *sysctls;

static uint64_t flush_outbound[FAMILIES], flush_inbound[FAMILIES];
static bool move_strays;

/* The exits that translate, and those that have begun to. */
static uint64_t translating[FAMILIES], newly_translating[FAMILIES];

static struct event *t_apply, *t_retry, *t_release, *t_untranslated, *t_untranslated_last;

static void load_state(void)
{
	Braid__ForwardState *state = (Braid__ForwardState *)store_load(&store);

	if (!state)
		return;
	strlcpy(in_kernel.nft_table, state->nft_table, sizeof(in_kernel.nft_table));
	in_kernel.mark_shift = MIN(state->mark_shift, 24U);
	in_kernel.first_table = state->first_table;
	for (size_t i = 0; i < state->n_sysctls; i++) {
		struct sysctl *entry = darr_appendz(sysctls);

		strlcpy(entry->path, state->sysctls[i]->path, sizeof(entry->path));
		strlcpy(entry->original, state->sysctls[i]->original, sizeof(entry->original));
	}
	braid__forward_state__free_unpacked(state, NULL);
}

static void save_state(void)
{
	Braid__ForwardState state = BRAID__FORWARD_STATE__INIT;
	Braid__Sysctl entries[darr_len(sysctls) + 1], *pointers[darr_len(sysctls) + 1];

	if (!in_kernel.nft_table[0]) {
		store_remove(&store);
		return;
	}
	state.nft_table = in_kernel.nft_table;
	state.mark_shift = in_kernel.mark_shift;
	state.first_table = in_kernel.first_table;
	state.sysctls = pointers;
	for (; state.n_sysctls < darr_len(sysctls); state.n_sysctls++) {
		Braid__Sysctl *entry = pointers[state.n_sysctls] = &entries[state.n_sysctls];

		braid__sysctl__init(entry);
		entry->path = sysctls[state.n_sysctls].path;
		entry->original = sysctls[state.n_sysctls].original;
	}
	store_save(&store, &state.base);
}

static void on_routes_settled(void)
{
	if (t_apply)
		return;
	each_family (family) {
		for (unsigned int id = 1; in_kernel.nft_table[0] && id <= EXITS_MAX; id++) {
			if (flush_outbound[family] >> id & 1)
				conntrack_flush(&in_kernel, family, id);
			if (flush_inbound[family] >> id & 1)
				conntrack_flush(&in_kernel, family, id | TAG_INBOUND);
		}
		flush_outbound[family] = flush_inbound[family] = 0;
	}
	if (move_strays && in_kernel.nft_table[0])
		conntrack_move_strays(&plan);
	move_strays = false;
}

/* Gives up a table or mark bits that the plan no longer has. */
static bool retire_layout(void)
{
	bool renamed = strcmp(in_kernel.nft_table, plan.layout.nft_table) != 0;

	if (!in_kernel.nft_table[0] || (!renamed && in_kernel.mark_shift == plan.layout.mark_shift))
		return true;
	if (!nft_remove(in_kernel.nft_table))
		return false;
	if (!plan.layout.nft_table[0] || in_kernel.mark_shift != plan.layout.mark_shift)
		conntrack_unpin_all(&in_kernel);
	return true;
}

static bool program_kernel(void)
{
	bool done = rules_apply(&plan), changed;

	if (!retire_layout())
		return false;

	/* The filter goes before the tunnels that it guards, and their sysctls come after. */
	done &= !plan.layout.nft_table[0] || nft_apply(&plan);
	done &= tunnels_apply(&plan);
	done &= sampler_apply(&plan);
	changed = sysctl_apply(&plan, &sysctls);
	if (changed || strcmp(in_kernel.nft_table, plan.layout.nft_table) != 0 ||
	    in_kernel.mark_shift != plan.layout.mark_shift ||
	    in_kernel.first_table != plan.layout.first_table) {
		in_kernel = plan.layout;
		save_state();
	}
	return done;
}

static void on_timer(struct event *event)
{
	forward_changed();
}

/*
 * The kernel translates a connection at its first packet or never. One that began earlier, as a
 * telephone's may while the router boots, is pinned by its next packet and can then be flushed.
 */
static void flush_untranslated(struct event *event)
{
	each_family (family) {
		for (unsigned int id = 1; id <= EXITS_MAX; id++)
			if ((newly_translating[family] & translating[family]) >> id & 1)
				conntrack_flush_untranslated(&in_kernel, family, id);
		if (!t_untranslated_last)
			newly_translating[family] = 0;
	}
}

static void note_translation(void)
{
	uint64_t now[FAMILIES] = {};
	const struct exit *exit;

	darr_foreach_p (plan.exits, exit)
		now[exit->family] |= (uint64_t)(exit->masquerade || exit->translate) << exit->id;
	each_family (family) {
		if (now[family] & ~translating[family]) {
			timer_at(clock_now() + RELEASE_TIME, flush_untranslated, NULL,
				 &t_untranslated);
			timer_at(clock_now() + UNANSWERED_LIFE, flush_untranslated, NULL,
				 &t_untranslated_last);
		}
		newly_translating[family] |= now[family] & ~translating[family];
		translating[family] = now[family];
	}
}

static void apply(struct event *event)
{
	struct exit *exit;

	plan_free(&plan);
	plan.layout = configured;
	hook_call(forward_plan, &plan);
	event_cancel(&t_apply);

	/* A masqueraded connection has other addresses outside, so a late packet cannot revive it.
	 */
	darr_foreach_p (plan.exits, exit)
		exit->releasing = t_release && !exit->masquerade;
	plan_complete(&plan);

	/* With no layout configured, what is left to clean up is in the old one's tables. */
	if (!plan.layout.first_table)
		plan.layout.first_table = in_kernel.first_table;

	/* Routes first: zebra works on them meanwhile, and they are what a failover waits for. */
	prefix_routes_apply(&plan);
	routes_apply(&plan);
	if (!program_kernel())
		timer_at(clock_now() + RETRY, on_timer, NULL, &t_retry);
	note_translation();
	if (routes_are_settled())
		on_routes_settled();
}

void forward_changed(void)
{
	if (configuration_known)
		event_add_event(braid_loop, apply, NULL, 0, &t_apply);
}

void forward_apply_pending(void)
{
	if (t_apply)
		apply(NULL);
}

const struct plan *forward_applied_plan(void)
{
	return &plan;
}

uint32_t forward_probe_mark(unsigned int id)
{
	return layout_mark(&configured, id | TAG_PROBE);
}

void forward_flush(unsigned int id, enum family family, bool inbound_too)
{
	flush_outbound[family] |= 1ULL << id;
	flush_inbound[family] |= (uint64_t)inbound_too << id;
	forward_changed();
}

void forward_move_strays(void)
{
	move_strays = true;
	timer_at(clock_now() + RELEASE_TIME, on_timer, NULL, &t_release);
	forward_changed();
}

static int on_configure(const struct lyd_node *braid)
{
	layout_read(&configured, braid);
	configuration_known = true;
	forward_changed();
	return 0;
}

void forward_purge(void)
{
	routes_purge(in_kernel.first_table);
	prefix_routes_purge(in_kernel.first_table);
	program_kernel();
}

void forward_init(void)
{
	load_state();
	routes_init(on_routes_settled);
	prefix_routes_init();
	hook_register_prio(model_configure, CONFIGURE_FORWARD, on_configure);
	forward_show_init();
}

void forward_finish(void)
{
	configuration_known = false;
	event_cancel(&t_apply);
	event_cancel(&t_retry);
	event_cancel(&t_release);
	event_cancel(&t_untranslated);
	event_cancel(&t_untranslated_last);
	conntrack_finish();
	routes_finish();
	prefix_routes_finish();
	sampler_finish();
	rules_finish();
	tunnels_finish();
	nft_finish();
	kernel_state_finish();
	netlink_finish();
	store_close(&store);
	plan_free(&plan);
	darr_free(sysctls);
}
