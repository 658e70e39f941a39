// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/plan.h"

#include <linux/rtnetlink.h>

#include "lib/jhash.h"

#include "forward/plan/gateway_routes.h"
#include "forward/plan/steering.h"

/* In the pinned band. Tunnels go first, so that no mark can lead from one into another. */
enum { PLACE_TUNNEL, PLACE_TUNNEL_REFUSAL, PLACE_MARK, PLACE_BOUND, PLACE_STOP };

static const char *const band_names[BANDS] = {
	[BAND_PROBE] = "probe",
	[BAND_MAIN] = "main",
	[BAND_PINNED] = "pinned",
	[BAND_SOURCE] = "source",
	[BAND_POLICY] = "policy",
	[BAND_GATEWAYS] = "gateways",
	[BAND_MAIN_DEFAULT] = "main-default",
	[BAND_LAST_RESORT] = "last-resort",
	[BAND_LATENCY] = "latency",
	[BAND_DISJOINT] = "disjoint",
	[BAND_STAND_IN] = "stand-in",
	[BAND_BACKUP] = "backup",
	[BAND_BACKUP_DEFAULT] = "backup-default",
	[BAND_SHARD] = "shard",
};

const char *band_name(enum band band)
{
	return band_names[band];
}

void layout_read(struct layout *layout, const struct lyd_node *braid)
{
	const struct lyd_node *forwarding = model_child(braid, "forwarding");

	memset(layout, 0, sizeof(*layout));
	model_copy(forwarding, "nftables-table", layout->nft_table, sizeof(layout->nft_table));
	layout->mark_shift = model_number(forwarding, "mark-shift");
	layout->first_label = model_number(forwarding, "first-label");
	layout->first_table = model_number(forwarding, "first-table");
	layout->first_rule = model_number(forwarding, "first-rule-priority");
	for (enum band band = 0; band < BANDS; band++)
		layout->band_priority[band] =
			model_number(model_child(forwarding, "rib-priority"), band_names[band]);
}

struct rib *plan_add_rib(struct plan *plan, enum family family, enum band band, unsigned int table,
			 const char *format, ...)
{
	struct rib *rib = darr_appendz(plan->ribs);
	va_list args;

	va_start(args, format);
	vsnprintfrr(rib->name, sizeof(rib->name), format, args);
	va_end(args);
	rib->family = family;
	rib->band = band;
	rib->table = plan->layout.first_table + table;
	return rib;
}

void rib_add_hop(struct rib *rib, const struct exit *exit, double share)
{
	assert(rib->hop_count < PATHS_MAX);
	rib->hops[rib->hop_count++] =
		(struct next_hop){ exit->id, exit->ifindex, exit->via, share };
}

uint64_t rib_exits(const struct rib *rib)
{
	uint64_t exits = 0;

	for (unsigned int i = 0; i < rib->hop_count; i++)
		exits |= exit_bit(rib->hops[i].exit);
	return exits;
}

bool prefix_route_same_hops(const struct prefix_route *a, const struct prefix_route *b)
{
	for (unsigned int i = 0; i < a->hop_count; i++)
		if (!address_same(&a->hops[i], &b->hops[i]))
			return false;
	return a->hop_count == b->hop_count;
}

struct tunnel_name tunnel_name(const struct tunnel *tunnel)
{
	struct tunnel_name name;

	snprintf(name.text, sizeof(name.text), "braid%08x", jhash(tunnel, sizeof(*tunnel), 0));
	return name;
}

void plan_add_way_in(struct plan *plan, struct tunnel tunnel, unsigned int id, const char *name)
{
	struct rib *rib = plan_add_rib(plan, IPV4, BAND_PINNED, TABLE_EXIT + id, "tunnel %s", name);

	rib->place = PLACE_TUNNEL;
	rib->refuse = true;
	strlcpy(darr_appendz(rib->selectors)->in, tunnel_name(&tunnel).text, IFNAMSIZ);
	darr_push(plan->tunnels, tunnel);
}

struct selector *rib_match_tag(const struct plan *plan, struct rib *rib, uint32_t tag,
			       uint32_t mask)
{
	struct selector *selector = darr_appendz(rib->selectors);

	selector->mark = layout_mark(&plan->layout, tag);
	selector->mark_mask = layout_mark(&plan->layout, mask);
	return selector;
}

static struct rib *add_stop(struct plan *plan, enum family family, const char *name, uint32_t tag)
{
	struct rib *rib = plan_add_rib(plan, family, BAND_PINNED, 0, "%s", name);

	rib->place = PLACE_STOP;
	rib->action = RIB_STOP;
	rib->table = 0;
	rib_match_tag(plan, rib, tag, TAG_ALL);
	return rib;
}

static void add_exit_ribs(struct plan *plan, const struct exit *exit)
{
	unsigned int table = TABLE_EXIT + exit->id;
	struct rib *rib;

	rib = plan_add_rib(plan, exit->family, BAND_PROBE, table, "probe %s", exit->name);
	rib->refuse = true;
	rib_match_tag(plan, rib, TAG_PROBE | exit->id, TAG_ALL);

	rib = plan_add_rib(plan, exit->family, BAND_PINNED, table, "pinned %s", exit->name);
	rib->place = PLACE_MARK;
	rib_match_tag(plan, rib, exit->id, TAG_ALL);
	if (exit->carrier)
		rib_add_hop(rib, exit, 1);

	/* For sockets bound to the interface, as with "ping -I". */
	rib = plan_add_rib(plan, exit->family, BAND_PINNED, table, "bound %s", exit->name);
	rib->place = PLACE_BOUND;
	strlcpy(darr_appendz(rib->selectors)->out, exit->interface, IFNAMSIZ);

	/* A pinned packet no longer says which policy it belongs to, so it must not go on. */
	add_stop(plan, exit->family, exit->name, exit->id)->hidden = true;
}

static void add_common_ribs(struct plan *plan, enum family family)
{
	struct rib *rib;

	if (plan->exits || plan->tunnels) {
		add_stop(plan, family, "interior", TAG_INTERIOR);
		rib = add_stop(plan, family, "refused", TAG_REFUSE);
		rib->hidden = true;
	}
	gateway_routes_add_ribs(plan, family);

	rib = plan_add_rib(plan, family, BAND_MAIN, 0, "main");
	rib->place = PLACE_MAIN;
	rib->table = RT_TABLE_MAIN;
	rib->action = RIB_LOOK_UP_SPECIFIC;
	plan_add_rib(plan, family, BAND_MAIN_DEFAULT, 0, "main-default")->table = RT_TABLE_MAIN;
}

uint32_t band_rule_priority(const struct layout *layout, enum band band, unsigned int place)
{
	return layout->first_rule + layout->band_priority[band] * BAND_WIDTH + place;
}

uint32_t rib_priority(const struct layout *layout, const struct rib *rib)
{
	return band_rule_priority(layout, rib->band, rib->place);
}

static int compare_ribs(const void *left, const void *right, void *layout)
{
	const struct rib *a = left, *b = right;

	return numcmp(a->family, b->family)
		       ?: numcmp(rib_priority(layout, a), rib_priority(layout, b))
		       ?: strcmp(a->name, b->name) ?: numcmp(a->hidden, b->hidden);
}

void plan_complete(struct plan *plan)
{
	bool used[FAMILIES] = {};
	const struct exit *exit;
	const struct rib *rib;

	darr_foreach_p (plan->exits, exit)
		add_exit_ribs(plan, exit);
	steering_add_selectors(plan);
	darr_foreach_p (plan->ribs, rib)
		used[rib->family] = true;
	each_family (family)
		if (used[family])
			add_common_ribs(plan, family);
	if (plan->ribs)
		qsort_r(plan->ribs, darr_len(plan->ribs), sizeof(*rib), compare_ribs,
			&plan->layout);
}

void plan_free(struct plan *plan)
{
	struct rib *rib;

	darr_foreach_p (plan->ribs, rib) {
		darr_free(rib->selectors);
		class_free(&rib->policy.class);
	}
	darr_free(plan->gateway_routes);
	darr_free(plan->claimed_marks);
	darr_free(plan->ribs);
	darr_free(plan->exits);
	darr_free(plan->awaited);
	darr_free(plan->tunnels);
	darr_free(plan->tunnel_links);
	darr_free(plan->path_exits);
	marker_free(&plan->marker);
	darr_free(plan->prefix_routes);
	plan->barrier = 0;
	plan->sampling = (struct sampling){};
	darr_free(plan->withdrawn);
	plan->counted = plan->counted_by_client = 0;
}

const struct exit *plan_exit(const struct plan *plan, enum family family, unsigned int id)
{
	const struct exit *exits = id & TAG_PATH ? plan->path_exits : plan->exits, *exit;

	darr_foreach_p (exits, exit)
		if (exit->family == family && exit->id == id)
			return exit;
	return NULL;
}

bool rib_matches(const struct rib *rib, const struct packet *packet)
{
	const struct selector *selector;

	if (rib->family != address_family(&packet->destination))
		return false;
	darr_foreach_p (rib->selectors, selector)
		if (selector_matches(selector, packet))
			return true;
	return !rib->selectors;
}

const struct rib *plan_routes_of(const struct plan *plan, const struct rib *rib)
{
	const struct rib *other;

	darr_foreach_p (plan->ribs, other)
		if (other->family == rib->family && other->table == rib->table && other->hop_count)
			return other;
	return NULL;
}
