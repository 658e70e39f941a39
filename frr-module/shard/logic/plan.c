// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/logic/plan.h"

enum { PLACE_TRANSIT, PLACE_CORE, PLACE_FAST, PLACE_SLOW };

/* Joins neighbouring stretches that go the same way into as few routes as can be. */
struct run {
	struct plan *plan;
	struct stretch stretch;
	struct prefix_route route;
};

static void end_run(struct run *run)
{
	while (run->route.hop_count && run->stretch.start < run->stretch.end) {
		run->route.prefix = stretch_take(&run->stretch);
		darr_push(run->plan->prefix_routes, run->route);
	}
}

static void extend_run(struct run *run, struct stretch stretch, const struct prefix_route *route)
{
	if (!prefix_route_same_hops(&run->route, route)) {
		end_run(run);
		run->route = *route;
		run->stretch.start = stretch.start;
	}
	run->stretch.end = stretch.end;
}

static void add_hop(struct prefix_route *route, enum family family, const struct ipaddr *via)
{
	if (address_is_set(via) && address_family(via) == family &&
	    route->hop_count < array_size(route->hops))
		route->hops[route->hop_count++] = *via;
}

static bool answers_for(const struct block *block, members_t self)
{
	return (block->active | block->leaving) & self;
}

static void add_core_routes(struct plan *plan, const struct map *map, members_t self,
			    members_t alive)
{
	struct run run = { plan };
	const struct block *block;

	darr_foreach_p (map->blocks, block) {
		struct prefix_route route = { plan->layout.first_table + TABLE_SHARD_CORE };
		enum family family = point_family(block->start);

		/* If all seem dead, it may only be their braidd that is. */
		members_t owners = block->active & alive ?: block->active;

		if (!answers_for(block, self & (alive | owners)))
			each_member (place, owners)
				add_hop(&route, family, &map->members[place].addresses[family]);
		extend_run(&run, block_stretch(block), &route);
	}
	end_run(&run);
}

static void go_upstream(struct run *run, const struct shard_config *config, struct stretch stretch,
			bool wanted)
{
	struct prefix_route route = { run->plan->layout.first_table + TABLE_SHARD_TRANSIT };
	const struct ipaddr *upstream;

	darr_foreach_p (config->upstreams, upstream)
		if (wanted)
			add_hop(&route, point_family(stretch.start), upstream);
	extend_run(run, stretch, &route);
}

static void add_transit_routes(struct plan *plan, const struct shard_config *config,
			       const struct map *map, members_t self)
{
	struct run run = { plan };
	const struct block *block;

	darr_foreach_p (map->blocks, block)
		go_upstream(&run, config, block_stretch(block), !answers_for(block, self));
	each_family (family)
		if (!map->blocks)
			go_upstream(&run, config, stretch_of_family(family), true);
	end_run(&run);
}

static struct rib *add_rib(struct plan *plan, enum family family, unsigned int place,
			   unsigned int table, const char *name)
{
	struct rib *rib = plan_add_rib(plan, family, BAND_SHARD, table, "shard %s", name);

	rib->place = place;
	rib->from_bgp = place >= PLACE_FAST;
	return rib;
}

void shard_plan(struct plan *plan, const struct shard_config *config, const struct map *map,
		members_t alive)
{
	bool core = config_has_role(config, ROLE_CORE);
	bool distribution = config_has_role(config, ROLE_DISTRIBUTION);
	bool transit = config_has_role(config, ROLE_TRANSIT) && (!core || config->fabric);
	members_t self = distribution ? map_member(map, config->self.id) : 0;
	const struct interface_name *name;

	each_family (family) {
		if (transit) {
			struct rib *rib = add_rib(plan, family, PLACE_TRANSIT, TABLE_SHARD_TRANSIT,
						  "transit");

			darr_foreach_p (config->fabric, name)
				strlcpy(darr_appendz(rib->selectors)->in, name->text, IFNAMSIZ);
		}
		if (core)
			add_rib(plan, family, PLACE_CORE, TABLE_SHARD_CORE, "core");
		if (distribution) {
			add_rib(plan, family, PLACE_FAST, TABLE_SHARD_FAST, "fast");
			add_rib(plan, family, PLACE_SLOW, TABLE_SHARD_SLOW, "slow");
		}
	}
	if (transit)
		add_transit_routes(plan, config, map, self);
	if (core)
		add_core_routes(plan, map, self, alive);
	if (core || distribution || transit)
		plan->sampling = (struct sampling){ config->sample_one_in, config->sample_group };
}
