// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings from braidd, the fast table, the barrier and the status. */

#include "shard/bgpd/shard.h"

#include "zebra/channel.h"
#include "common/message.h"
#include "zebra/barrier.h"
#include "shard/bgpd/logic/cache.h"

#define TICK	   (50 * MSEC)
#define ROUND_GAP  (250 * MSEC)
#define STATUS_GAP SEC

static void on_message(const ProtobufCMessage *message);
static void set_fast(const struct prefix *region, struct route_node *route);

static const struct channel channel = { CHANNEL_SHARD, 1, &braid__shard__to_bgpd__descriptor,
					on_message };

static bool active;
static struct block *blocks;
static struct part part;
static struct cache cache = { &bgpd_source, &part, set_fast };
static struct exporter *fast, *barriers;
static uint32_t barrier_due, barrier_sent;
static usec_t half_life, aged, next_round, next_status;
static struct event *t_tick;

static void set_fast(const struct prefix *region, struct route_node *route)
{
	source_export(fast, region, route);
}

/* The new one goes in first: while there is none, cores avoid this router. */
static void send_barrier(uint32_t number)
{
	struct prefix old = barrier_prefix(barrier_sent), fresh = barrier_prefix(number);

	if (number == barrier_sent)
		return;
	if (number)
		export_set(barriers, &fresh, &EXPORT_THROW, 1);
	if (barrier_sent)
		export_set(barriers, &old, NULL, 0);
	barrier_sent = number;
	next_status = 0;
}

static const char *problem(void)
{
	if (!source_instance())
		return "bgpd has no \"router bgp\"";
	if (!bgp_option_check(BGP_OPT_NO_FIB))
		return "bgpd installs all its routes in the main table: configure \"bgp no-rib\"";
	return ask_has_neighbour() ? "" : "no BGP session is established on a link that is up";
}

static void send_status(void)
{
	Braid__Shard__Status *status = message_new(&braid__shard__status__descriptor);

	status->tables = message_new(&braid__shard__tables__descriptor);
	status->tables->fast_entries = cache.count;
	status->tables->fast_budget = cache.budget;
	status->tables->samples = cache.samples;
	status->tables->hits = cache.hits;
	status->problem = message_text(problem());
	status->unfit = !barrier_sent;
	ask_report_links(status);
	census_report(status);
	channel_send(&channel, &status->base);
	message_free(status);
}

static void tend_cache(usec_t now)
{
	if (now - aged >= half_life) {
		cache_age(&cache);
		aged = now;
	}
	/*
	 * A round waits for an empty queue. Otherwise a change could merge with a queued one, and
	 * overtake the eviction that makes room for it.
	 */
	if (now >= next_round && !export_backlog()) {
		cache_round(&cache);
		next_round = now + MAX(ROUND_GAP, 20 * (clock_now() - now));
	}
}

static void tick(struct event *event)
{
	bool complete = ask_poll();
	usec_t now = clock_now();

	/* Without settings, all that is left to do is to ask for all routes again. */
	if (active || (!complete && ask_has_neighbour()))
		timer_at(now + TICK, tick, NULL, &t_tick);
	if (!active)
		return;
	if (!ask_has_neighbour())
		send_barrier(0);
	else if (complete && slow_is_current() && !export_backlog())
		send_barrier(barrier_due);
	tend_cache(now);
	if (census_poll(barrier_sent == barrier_due ? barrier_due : 0) || now >= next_status) {
		send_status();
		next_status = now + STATUS_GAP;
	}
}

static bool read_part(const Braid__Shard__Settings *settings)
{
	struct block *read;

	if (settings->n_held != settings->n_lengths ||
	    !blocks_read(&read, settings->lengths, settings->n_lengths))
		return false;
	darr_free(blocks);
	blocks = read;
	part_free(&part);
	for (size_t i = 0; i < darr_len(blocks); i++)
		if (settings->held[i])
			part_append(&part, block_stretch(&blocks[i]));
	return true;
}

static void take_settings(const Braid__Shard__Settings *settings)
{
	if ((!active && !settings->slow_table) || !read_part(settings))
		return;
	if (!active)
		aged = clock_now();
	active = settings->slow_table;
	barrier_due = settings->barrier;
	half_life = (usec_t)settings->half_life * SEC;
	if (!active)
		send_barrier(0);
	export_move(barriers, settings->barrier_table);
	export_move(fast, settings->fast_table);

	cache_part_changed(&cache);
	cache_set_budget(&cache, settings->fast_budget, random_u64());
	slow_set(settings->slow_table, &part);
	census_set(blocks, &part);
	ask_for(settings->part_only ? &part : NULL);
	next_status = 0;
	timer_at(clock_now(), tick, NULL, &t_tick);
}

static void take_samples(enum family family, ProtobufCBinaryData bytes)
{
	for (size_t at = 0; at + family_size(family) <= bytes.len; at += family_size(family)) {
		struct ipaddr destination = address_from_bytes(family, bytes.data + at);

		cache_sample(&cache, &destination);
	}
}

static void on_message(const ProtobufCMessage *received)
{
	const Braid__Shard__ToBgpd *message = (const Braid__Shard__ToBgpd *)received;

	if (message->settings)
		take_settings(message->settings);
	take_samples(IPV4, message->ipv4_samples);
	take_samples(IPV6, message->ipv6_samples);
}

static int on_best_path(struct bgp_dest *dest, struct bgp_path_info *selected)
{
	const struct bgp_table *table = bgp_dest_table(dest);
	const struct prefix *prefix = bgp_dest_get_prefix(dest);

	if (table->safi != SAFI_UNICAST || table->bgp->inst_type != BGP_INSTANCE_TYPE_DEFAULT)
		return 0;
	if (part_touches(&part, stretch_of(prefix))) {
		cache_route_changed(&cache, prefix, !selected);
		census_note_change();
	}
	slow_route_changed(prefix, selected);
	return 0;
}

/* A new zebra has none of the routes, so the barrier must wait for them again. */
static int on_zebra(void)
{
	send_barrier(0);
	return 0;
}

/* The kernel drops the routes with their link, though the sessions may outlast it. */
static int on_interface_down(struct interface *ifp)
{
	if (barrier_sent && !ask_has_neighbour()) {
		send_barrier(0);
		send_status();
	}
	return 0;
}

static void start(void)
{
	fast = export_new(0);
	barriers = export_new(0);
	cache_init(&cache);
	ask_start();
	channel_open(&channel);
	hook_register(bgp_fib_update, on_best_path);
	hook_register(bgpd_zebra_connected, on_zebra);
	hook_register(if_down, on_interface_down);
}

static void finish(void)
{
	hook_unregister(bgp_fib_update, on_best_path);
	hook_unregister(if_down, on_interface_down);
	event_cancel(&t_tick);
	ask_finish();
	census_finish();
	slow_finish();
	cache_free(&cache);
	part_free(&part);
	darr_free(blocks);
}

BGPD_PART(start, finish);
