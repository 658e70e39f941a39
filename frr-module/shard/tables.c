// SPDX-License-Identifier: GPL-2.0-or-later
/* What braidd tells bgpd of the fast and slow tables, and what it hears back. */

#include "shard/shard.h"

#include "zebra/channel.h"
#include "common/message.h"
#include "zebra/barrier.h"
#include "forward/zebra_routes.h"
#include "forward/kernel/state.h"
#include "shard/logic/plan.h"

/* bgpd reports each second, unless it is very busy. */
#define STATUS_LIFE (10 * SEC)

static void on_status(const ProtobufCMessage *message);
static void on_bgpd(void);

static const struct channel channel = { CHANNEL_SHARD, 1, &braid__shard__status__descriptor,
					on_status, on_bgpd };

static uint8_t *last_settings, *last_status, *samples[FAMILIES];
static usec_t heard;
static uint32_t barrier;
static uint32_t *session_links; /* dynamic array */
static bool told, configured, unfit, cut_off;

/*
 * A router that was unfit or cut off serves again only on two new barriers, one after the other.
 * zebra tells of a link long before its next hops if it is busy, and until then bgpd has no routes
 * by it. The first barrier shows that zebra has caught up, and the second that bgpd has.
 */
#define PROOFS 2
static unsigned int proofs_due;

static bool is_distribution(void)
{
	return config_has_role(&shard.agent.config, ROLE_DISTRIBUTION);
}

static Braid__Shard__Settings *make_settings(void)
{
	Braid__Shard__Settings *settings = message_new(&braid__shard__settings__descriptor);
	const struct shard_config *config = &shard.agent.config;
	members_t self = map_member(&shard.agent.map, config->self.id);
	const struct block *block;

	if (!is_distribution())
		return settings;
	settings->slow_table = shard.first_table + TABLE_SHARD_SLOW;
	settings->fast_table = shard.first_table + TABLE_SHARD_FAST;
	settings->barrier_table = shard.first_table + TABLE_SHARD_BARRIER;
	settings->fast_budget = config->fast_entries;
	settings->half_life = config->half_life;
	settings->part_only = config->part_only;
	darr_foreach_p (shard.agent.map.blocks, block) {
		message_append(settings, lengths, block->length);
		message_append(settings, held, !!(block_holders(block) & self));
	}
	return settings;
}

static void renew_barrier(void)
{
	barrier = barrier_next(barrier);
	shard.agent.installed = false;
	told = false;
}

void tables_update(void)
{
	Braid__Shard__ToBgpd message = BRAID__SHARD__TO_BGPD__INIT;

	message.settings = make_settings();
	if (message_changed(message.settings, &last_settings))
		renew_barrier();
	message.settings->barrier = barrier;
	told = told || channel_send(&channel, &message.base);
	message_free(message.settings);
	configured = true;
}

static void ask_for_new_barrier(void)
{
	renew_barrier();
	tables_update();
}

/* The kernel drops the routes with their links, and a busy zebra takes seconds to tell bgpd. */
static bool is_cut_off(void)
{
	const uint32_t *ifindex;

	darr_foreach_p (session_links, ifindex)
		if (!*ifindex || kernel_link_by_index(kernel_state_get(), *ifindex)->carrier)
			return false;
	return darr_len(session_links);
}

static void doubt_barriers(void)
{
	proofs_due = PROOFS;
	ask_for_new_barrier();
}

void tables_read_barriers(void)
{
	struct agent *agent = &shard.agent;
	struct barriers found = {};

	if (is_distribution() && cut_off != is_cut_off()) {
		cut_off = !cut_off;
		doubt_barriers();
	}
	if (is_distribution() && !unfit && !cut_off)
		found = zebra_routes_barriers(shard.first_table + TABLE_SHARD_BARRIER, barrier);
	if (proofs_due && found.this_one)
		proofs_due--;
	if (proofs_due) {
		if (found.this_one)
			ask_for_new_barrier();
		found = (struct barriers){};
	}
	if (found.any != agent->serving || found.this_one != agent->installed)
		agent_report_soon(agent);
	agent->serving = found.any;
	agent->installed = found.this_one;
}

void tables_add_sample(const struct ipaddr *destination)
{
	enum family family = address_family(destination);

	if (is_distribution())
		memcpy(darr_append_n(samples[family], family_size(family)), &destination->ip,
		       family_size(family));
}

void tables_send_samples(void)
{
	Braid__Shard__ToBgpd message = BRAID__SHARD__TO_BGPD__INIT;

	message.ipv4_samples = (ProtobufCBinaryData){ darr_len(samples[IPV4]), samples[IPV4] };
	message.ipv6_samples = (ProtobufCBinaryData){ darr_len(samples[IPV6]), samples[IPV6] };

	/* zebra would queue them without limit for a bgpd that does not read. */
	if ((samples[IPV4] || samples[IPV6]) && heard && clock_now() - heard < STATUS_LIFE)
		channel_send(&channel, &message.base);
	each_family (family)
		darr_free(samples[family]);
}

static Braid__Shard__Status *read_status(void)
{
	if (!is_distribution() || !heard || clock_now() - heard >= STATUS_LIFE)
		return NULL;
	return braid__shard__status__unpack(NULL, darr_len(last_status), last_status);
}

Braid__Shard__Tables *tables_figures(void)
{
	Braid__Shard__Status *status = read_status();
	Braid__Shard__Tables *tables = status ? status->tables : NULL;

	if (tables && status->barrier != barrier)
		tables->n_routes = 0;
	if (status)
		status->tables = NULL;
	message_free(status);
	return tables;
}

const char *tables_problem(void)
{
	static char problem[REASON_SIZE];
	Braid__Shard__Status *status = read_status();

	if (!status)
		return NULL;
	strlcpy(problem, status->problem, sizeof(problem));
	message_free(status);
	return problem;
}

static void on_status(const ProtobufCMessage *message)
{
	static uint32_t counted;
	const Braid__Shard__Status *status = (const Braid__Shard__Status *)message;

	message_changed(status, &last_status);
	heard = clock_now();
	darr_reset(session_links);
	for (size_t i = 0; i < status->n_links; i++)
		darr_push(session_links, status->links[i]);
	if (status->unfit && !unfit && configured)
		doubt_barriers();
	if (status->barrier != counted || status->unfit != unfit) {
		counted = status->barrier;
		unfit = status->unfit;
		agent_report_soon(&shard.agent);
		shard_wake();
	}
}

static void on_bgpd(void)
{
	told = false;
	if (configured)
		tables_update();
}

void tables_init(void)
{
	barrier = barrier_next(random_u64());
	channel_open(&channel);
}

void tables_finish(void)
{
	configured = false;
	darr_free(last_settings);
	darr_free(last_status);
	darr_free(session_links);
}
