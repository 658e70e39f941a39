// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/forward.h"

#include "forward/check.h"
#include "forward/kernel/conntrack.h"
#include "common/netlink.h"
#include "forward/kernel/routes.h"
#include "forward/kernel/rules.h"
#include "forward/kernel/sampler.h"
#include "forward/kernel/state.h"
#include "forward/kernel/tunnel.h"
#include "forward/persist.h"
#include "forward/zebra_routes.h"

#define RETRY SEC

/* How long packets on their old way are kept from pinning a connection that is being moved. */
#define RELEASE_TIME (2 * SEC)

/* An unanswered connection is forgotten after 30 s, so one that lives sends within this. */
#define UNANSWERED_LIFE (32 * SEC)

DEFINE_HOOK(forward_plan, (struct plan * plan), (plan));

static struct plan plan;
static struct layout configured; /* all zero without "router braid" */
static bool configuration_known;

/* What is in the kernel, perhaps from an earlier braidd. */
static struct layout in_kernel;
static struct sysctl *sysctls;

static struct sweep_orders orders; /* for after the next plan */

/* The exits that translate, and those that have begun to. */
static uint64_t translating[FAMILIES], newly_translating[FAMILIES];

static struct event *t_apply, *t_retry, *t_release, *t_untranslated, *t_untranslated_last;

/* Gives up a table, mark bits or labels that the plan no longer has. */
static bool retire_layout(void)
{
	bool gone = !plan.layout.nft_table[0];
	bool labels = gone || in_kernel.first_label != plan.layout.first_label;
	bool marks = gone || in_kernel.mark_shift != plan.layout.mark_shift;

	if (!in_kernel.nft_table[0] ||
	    (!labels && !marks && !strcmp(in_kernel.nft_table, plan.layout.nft_table)))
		return true;
	if (!nft_remove(in_kernel.nft_table))
		return false;
	conntrack_unpin(&in_kernel, labels, marks);
	return true;
}

static bool same_layout(const struct layout *a, const struct layout *b)
{
	return !strcmp(a->nft_table, b->nft_table) && a->mark_shift == b->mark_shift &&
	       a->first_label == b->first_label && a->first_table == b->first_table;
}

/* The routes come first, since they are all that new flows wait for in a failover. */
static bool program_kernel(void)
{
	bool done = routes_apply(&plan), retired;

	done &= rules_add(&plan);
	retired = retire_layout();
	done &= retired && (!plan.layout.nft_table[0] || nft_apply(&plan));
	done &= rules_prune();
	if (!retired)
		return false;

	/* The filter goes before the tunnels that it guards, and their sysctls come after. */
	done &= tunnels_apply(&plan);
	done &= sampler_apply(&plan);
	if (sysctl_apply(&plan, &sysctls) || !same_layout(&in_kernel, &plan.layout)) {
		in_kernel = plan.layout;
		forward_state_save(&in_kernel, sysctls);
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
			if (newly_translating[family] & translating[family] & exit_bit(id))
				forward_flush(id, family, FLUSH_UNTRANSLATED);
		if (!t_untranslated_last)
			newly_translating[family] = 0;
	}
}

static void note_translation(void)
{
	uint64_t now[FAMILIES] = {};
	const struct exit *exit;

	darr_foreach_p (plan.exits, exit)
		if (exit->masquerade || exit->translate)
			now[exit->family] |= exit_bit(exit->id);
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

static void note_generations(struct exit *exits)
{
	struct exit *exit;

	darr_foreach_p (exits, exit)
		exit->link_generation =
			kernel_link_by_index(kernel_state_get(), exit->ifindex)->generation;
}

static void make_plan(void)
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
	note_generations(plan.exits);
	note_generations(plan.path_exits);
	rule_list_find_claims(&plan, rules_foreign());
	plan_complete(&plan);

	/* With no layout configured, what is left to clean up is in the old one's tables. */
	if (!plan.layout.first_table)
		plan.layout.first_table = in_kernel.first_table;
}

static void apply(struct event *event)
{
	/* The kernel's hook brings another call when its state is whole. */
	if (kernel_state_is_pending())
		return;
	make_plan();
	if (!program_kernel())
		timer_at(clock_now() + RETRY, on_timer, NULL, &t_retry);
	conntrack_sweep(&plan, &orders);
	orders = (struct sweep_orders){};
	note_translation();
	zebra_routes_apply(&plan);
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

void forward_flush(unsigned int id, enum family family, enum flush which)
{
	orders.flush[family][id] |= which;
	forward_changed();
}

void forward_move_strays(void)
{
	orders.strays = true;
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

/* The routes of a link that has been down need writing again, whichever feature they are for. */
static int on_kernel_change(void)
{
	forward_changed();
	return 0;
}

void forward_purge(void)
{
	zebra_routes_purge(in_kernel.first_table);
	plan.layout.first_table = in_kernel.first_table;
	program_kernel();
}

void forward_init(void)
{
	forward_state_load(&in_kernel, &sysctls);
	zebra_routes_init();
	hook_register_prio(model_configure, CONFIGURE_FORWARD, on_configure);
	hook_register(kernel_state_changed, on_kernel_change);
	forward_show_init();
	forward_check_init();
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
	sampler_finish();
	rules_finish();
	tunnels_finish();
	nft_finish();
	kernel_state_finish();
	netlink_finish();
	forward_state_close();
	plan_free(&plan);
	darr_free(sysctls);
}
