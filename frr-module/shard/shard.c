// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/shard.h"

#include "common/feature.h"
#include "forward/forward.h"
#include "forward/zebra_routes.h"
#include "forward/kernel/sampler.h"
#include "forward/kernel/state.h"
#include "zebra/barrier.h"

struct shard shard;

static struct event *t_wake, *t_poll;

static struct log_ref errors[] = {
	{
		.code = EC_BRAID_SHARD,
		.title = "Shard cannot open its socket",
		.description =
			"braidd can neither hear nor reach the other routers of the hierarchy. It forwards by the last map, and the others take it for dead.",
		.suggestion = "Stop whatever has UDP port 6606; braidd tries again by itself.",
	},
	{ .code = END_FERR },
};

static void read_map_barrier(struct agent *agent)
{
	if (agent->switched || !config_has_role(&agent->config, ROLE_CORE))
		return;
	agent->switched =
		zebra_routes_barriers(shard.first_table + TABLE_PREFIX_ROUTES, shard.map_barrier)
			.this_one;
	if (agent->switched)
		agent_report_soon(agent);
}

static void poll_agent(struct event *event)
{
	struct agent *agent = &shard.agent;
	bool was_leading = agent->leading;

	shard_socket_update();
	tables_read_barriers();
	read_map_barrier(agent);
	timer_at(agent_poll(agent, clock_now()), poll_agent, NULL, &t_poll);
	if (agent->leading != was_leading)
		zlog_notice("shard: this manager %s", agent->leading ? "leads" : "stands by");
}

/* The protocol needs an id. Until there is one, the router still forwards by its last map. */
static bool can_talk(void)
{
	return shard.agent.config.present && shard.agent.config.self.id;
}

void shard_wake(void)
{
	if (can_talk())
		event_add_event(braid_loop, poll_agent, NULL, 0, &t_wake);
}

static void on_map_change(struct agent *agent)
{
	const struct map *map = &agent->map;

	DEBUGD(&debug_shard, "shard: version %" PRIu64 " of the map, by %u, has %u blocks",
	       map->version.serial, map->version.author, darr_len(map->blocks));
	shard_save(map);
	shard.map_barrier = barrier_next(shard.map_barrier);

	/* This router must stop sending a block's traffic to its tables before the routes go. */
	forward_changed();
	forward_apply_pending();
	tables_update();
}

static void on_life_change(struct agent *agent)
{
	DEBUGD(&debug_shard, "shard: %u distribution routers answer", members_count(agent->alive));
	forward_changed();
}

static void add_figures(struct agent *agent, Braid__Shard__Report *report)
{
	const struct shard_config *config = &agent->config;

	report->tables = tables_figures();
	load_report(&shard.load, config_has_role(config, ROLE_CORE) ? agent->map.blocks : NULL,
		    config->sample_one_in, config->load_window, clock_now(), report);
}

static int on_samples(const struct sample *samples)
{
	const struct interface_name *name;
	const struct sample *sample;
	usec_t now = clock_now();
	int *fabric = NULL, *ifindex;

	if (!shard.agent.config.present)
		return 0;
	darr_foreach_p (shard.agent.config.fabric, name)
		darr_push(fabric, kernel_link(kernel_state_get(), name->text)->ifindex);
	darr_foreach_p (samples, sample) {
		bool entering = true;

		darr_foreach_p (fabric, ifindex)
			entering &= *ifindex != sample->ifindex;
		load_add(&shard.load, &sample->packet.destination, entering, now);
		tables_add_sample(&sample->packet.destination);
	}
	tables_send_samples();
	darr_free(fabric);
	return 0;
}

static void stop_talking(void)
{
	event_cancel(&t_wake);
	event_cancel(&t_poll);
	shard_socket_close();
}

static int on_configure(const struct lyd_node *braid)
{
	struct agent *agent = &shard.agent;
	struct shard_config old = agent->config;

	shard_config_read(&agent->config, model_child(braid, "shard"));
	shard.first_table = model_number(model_child(braid, "forwarding"), "first-table");
	if (agent->config.sample_one_in != old.sample_one_in)
		load_restart(&shard.load, clock_now());

	/* At start the block may arrive late, so only its removal discards the saved map. */
	if (old.present && !agent->config.present) {
		agent_clear(agent);
		shard_persist_remove();
	}
	shard_config_free(&old);
	if (!can_talk())
		stop_talking();
	tables_update();
	agent_report_soon(agent);
	shard_wake();
	return 0;
}

static void shard_init(void)
{
	shard.agent = (struct agent){ .send = shard_send,
				      .add_figures = add_figures,
				      .map_changed = on_map_change,
				      .life_changed = on_life_change };
	shard_restore(&shard.agent.map);
	shard.map_barrier = barrier_next(random_u64());

	log_ref_add(errors);
	tables_init();
	shard_state_init();
	shard_show_init();
	hook_register(model_configure, on_configure);
	shard_plan_init();
	hook_register(sampler_batch, on_samples);
}

static void shard_finish(void)
{
	stop_talking();
	tables_finish();
	agent_clear(&shard.agent);
	shard_config_free(&shard.agent.config);
	load_free(&shard.load);
	shard_persist_finish();
}

ON_HOOK(feature_start, shard_init);
ON_HOOK(feature_stop, shard_finish);
ON_HOOK(feature_purge, shard_persist_remove);
