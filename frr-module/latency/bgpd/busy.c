// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd's part in choosing exits (exits/exits.h). It counts braidd's samples by unicast prefix,
 * tells braidd the busiest prefixes and their paths, and installs the exits that braidd chooses for
 * as long as BGP still has them.
 */

#include "latency/bgpd/latency.h"

#include <math.h>

#include "latency/exits/logic/trial.h"

/* A rate is an average over about this long. A prefix is forgotten after a longer silence. */
#define MEMORY	     (30 * SEC)
#define FORGET_AFTER (5 * MINUTE)

/* This many prefixes are counted for each that is listed. */
#define COUNTED_PER_LISTED 16

/* A listed prefix keeps its place until another has this many times its traffic. */
#define INCUMBENCY 2

/* The list goes out regularly, and sooner while it has room for a new prefix. */
#define LIST_GAP SEC
#define SOON	 (100 * MSEC)

/* Choices that braidd has not repeated for this long are dropped. */
#define PATIENCE (10 * SEC)

/* A default route stands for pieces of these lengths, the longest that the Internet routes. */
#define IPV4_PIECE 24
#define IPV6_PIECE 48

DEFINE_MTYPE_STATIC(BRAID, BUSY, "Braid latency counted prefix");

PREDECL_HASH(counts);

struct count {
	struct counts_item item;
	struct prefix prefix;
	struct ipaddr address; /* the latest destination */
	double bytes;	       /* these fade with time */
	usec_t first_at, last_at;
	bool listed;
};

struct wish {
	struct prefix prefix;
	struct export_hop way;
};

static int compare_counts(const struct count *a, const struct count *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static uint32_t hash_count(const struct count *count)
{
	return prefix_hash_key(&count->prefix);
}

DECLARE_HASH(counts, struct count, item, compare_counts, hash_count);

static struct counts_head counts = INIT_HASH(counts);
static struct wish *wishes; /* dynamic array: braidd's choices, sorted by prefix */
static usec_t listed_at, wished_at;
static struct event *t_list, *t_install;

/* Returns the best path of the longest unicast prefix that covers this one, or NULL. */
static const struct bgp_path_info *covering_path(const struct prefix *prefix)
{
	struct bgp *bgp = latency_bgp();
	struct bgp_dest *dest =
		bgp ? bgp_node_match(bgp->rib[family2afi(prefix->family)][SAFI_UNICAST], prefix)
		    : NULL;

	if (dest)
		bgp_dest_unlock_node(dest);
	while (dest && !selected_path(dest))
		dest = bgp_dest_parent_nolock(dest);
	return dest ? selected_path(dest) : NULL;
}

/* Returns how many exits the prefix has. Unicast's is first, and without that there are none. */
static unsigned int find_exits(const struct prefix *prefix, struct export_hop ways[TRIAL_EXITS_MAX],
			       const struct peer *peers[TRIAL_EXITS_MAX])
{
	const struct bgp_path_info *best = covering_path(prefix);
	unsigned int count = 1, length = best ? bgp_dest_get_prefix(best->net)->prefixlen : 0;

	if (!best || (length && length != prefix->prefixlen) || !unicast_way(best, &ways[0]) ||
	    interior_covers(prefix, length) || route_forwards(prefix))
		return 0;
	peers[0] = best->peer;
	for (const struct bgp_path_info *path = best->net->info; path && count < TRIAL_EXITS_MAX;
	     path = path->next) {
		bool is_new = unicast_may_replace(path, best, latency_settings.any_preference) &&
			      unicast_way(path, &ways[count]);

		for (unsigned int i = 0; is_new && i < count; i++)
			is_new = !export_hops_same(&ways[i], &ways[count], 1);
		if (is_new)
			peers[count++] = path->peer;
	}
	return count;
}

/* Returns our address on a session, which the answers to probes come back to. */
static struct ipaddr source_for(const struct peer *peer, enum family family)
{
	struct ipaddr source =
		address_from_bytes(family, family == IPV4 ? (const void *)&peer->nexthop.v4
							  : &peer->nexthop.v6_global);

	return ipaddr_is_zero(&source) || address_is_link_local(&source) ? (struct ipaddr){}
									 : source;
}

static bool list_prefix(const struct count *count, usec_t now, Braid__LatencyBusyPrefixes *list)
{
	/* The sum of a new prefix has had less time to build up. */
	double filled = 1 - exp((double)-MAX(now - count->first_at, SEC) / MEMORY);
	const struct peer *peers[TRIAL_EXITS_MAX];
	struct export_hop ways[TRIAL_EXITS_MAX];
	unsigned int exits = find_exits(&count->prefix, ways, peers);
	Braid__LatencyBusyPrefix *busy;

	if (exits < 2)
		return false;
	busy = message_append(list, prefixes, message_new(&braid__latency_busy_prefix__descriptor));
	busy->address = message_address(&count->address);
	busy->length = count->prefix.prefixlen;
	busy->rate = (uint64_t)(count->bytes * 8 * SEC / MEMORY / filled);
	for (unsigned int i = 0; i < exits; i++) {
		Braid__LatencyExit *exit =
			message_append(busy, exits, message_new(&braid__latency_exit__descriptor));
		struct ipaddr source = source_for(peers[i], address_family(&count->address));

		exit->via = message_address(&ways[i].via);
		exit->ifindex = ways[i].ifindex;
		exit->source = message_address(&source);
	}
	return true;
}

static int compare_wishes(const void *a, const void *b)
{
	return prefix_cmp(&((const struct wish *)a)->prefix, &((const struct wish *)b)->prefix);
}

static void install(struct event *event)
{
	struct prefix *before = routes_chosen(CHOICE_PROBED), *prefix;
	const struct wish *wish;

	darr_foreach_p (before, prefix)
		if (!wishes || !bsearch(&(struct wish){ *prefix }, wishes, darr_len(wishes),
					sizeof(*wishes), compare_wishes))
			route_choose(prefix, CHOICE_PROBED, NULL);
	darr_free(before);
	darr_foreach_p (wishes, wish) {
		const struct peer *peers[TRIAL_EXITS_MAX];
		struct export_hop ways[TRIAL_EXITS_MAX];
		unsigned int count = find_exits(&wish->prefix, ways, peers);
		bool offered = false;

		for (unsigned int i = 1; i < count; i++)
			offered |= export_hops_same(&ways[i], &wish->way, 1);
		route_choose(&wish->prefix, CHOICE_PROBED, offered ? &wish->way : NULL);
	}
}

static int busier_first(const void *a, const void *b)
{
	const struct count *first = *(struct count *const *)a, *second = *(struct count *const *)b;

	return numcmp(second->bytes * (second->listed ? INCUMBENCY : 1),
		      first->bytes * (first->listed ? INCUMBENCY : 1));
}

static void send_list(struct event *event)
{
	Braid__LatencyBusyPrefixes *list = message_new(&braid__latency_busy_prefixes__descriptor);
	Braid__LatencyToBraidd message = BRAID__LATENCY_TO_BRAIDD__INIT;
	size_t wanted = latency_settings.busy_prefixes;
	struct count **ranked = NULL, *count;
	usec_t now = clock_now();
	double fade = exp((double)(listed_at - now) / MEMORY);

	timer_at(now + LIST_GAP, send_list, NULL, &t_list);
	listed_at = now;
	frr_each (counts, &counts, count) {
		count->bytes *= fade;
		darr_push(ranked, count);
	}
	if (ranked)
		qsort(ranked, darr_len(ranked), sizeof(*ranked), busier_first);

	/* The quieter half of a full table makes room for new prefixes. */
	for (size_t i = 0; i < darr_len(ranked); i++) {
		count = ranked[i];
		count->listed = list->n_prefixes < wanted && now < count->last_at + FORGET_AFTER &&
				list_prefix(count, now, list);
		if (count->listed ||
		    (i < wanted * COUNTED_PER_LISTED / 2 && now < count->last_at + FORGET_AFTER))
			continue;
		counts_del(&counts, count);
		XFREE(MTYPE_BUSY, count);
	}
	darr_free(ranked);
	message.busy = list;
	latency_send(&message);
	message_free(list);

	if (wishes && now > wished_at + PATIENCE) {
		darr_free(wishes);
		install(NULL);
	}
}

/* Only packets that BGP has routed count, and only if they had a choice. */
static struct count *count_new(const struct prefix *prefix, int ifindex)
{
	const struct peer *peers[TRIAL_EXITS_MAX];
	struct export_hop ways[TRIAL_EXITS_MAX];
	unsigned int exits = find_exits(prefix, ways, peers);
	bool by_bgp = false;
	struct count *count;

	for (unsigned int i = 0; i < exits; i++)
		by_bgp |= ways[i].ifindex == ifindex;
	if (exits < 2 || !by_bgp ||
	    counts_count(&counts) >= (size_t)latency_settings.busy_prefixes * COUNTED_PER_LISTED)
		return NULL;
	count = XCALLOC(MTYPE_BUSY, sizeof(*count));
	count->prefix = *prefix;
	count->first_at = clock_now();
	counts_add(&counts, count);
	if (counts_count(&counts) <= latency_settings.busy_prefixes)
		timer_at(listed_at + SOON, send_list, NULL, &t_list);
	return count;
}

static void add_sample(const Braid__LatencySample *sample, usec_t now)
{
	struct ipaddr address = message_read_address(sample->destination);
	const struct bgp_path_info *best;
	struct count key = {}, *count;
	unsigned int length;

	if (!address_is_set(&address))
		return;
	key.prefix = address_prefix(&address, 8 * family_size(address_family(&address)));
	best = covering_path(&key.prefix);
	if (!best)
		return;
	length = bgp_dest_get_prefix(best->net)->prefixlen;
	if (interior_covers(&key.prefix, length))
		return;
	key.prefix = address_prefix(&address, length
						      ?: IS_IPADDR_V4(&address) ? IPV4_PIECE
										: IPV6_PIECE);
	count = counts_find(&counts, &key) ?: count_new(&key.prefix, (int)sample->ifindex);
	if (!count)
		return;
	count->address = address;
	count->bytes += (double)sample->bytes;
	count->last_at = now;
}

void busy_add_samples(const Braid__LatencySamples *samples)
{
	usec_t now = clock_now();

	for (size_t i = 0; latency_settings.busy_prefixes && i < samples->n_samples; i++)
		add_sample(samples->samples[i], now);
}

void busy_set_choices(const Braid__LatencyChoices *choices)
{
	darr_free(wishes);
	wished_at = clock_now();
	for (size_t i = 0; latency_settings.busy_prefixes && i < choices->n_choices; i++) {
		const Braid__LatencyChoice *choice = choices->choices[i];
		struct ipaddr address = message_read_address(choice->prefix);
		struct export_hop way = { message_read_address(choice->via), (int)choice->ifindex };

		if (address_is_set(&address) && choice->length &&
		    choice->length <= 8 * family_size(address_family(&address)))
			darr_push(wishes,
				  ((struct wish){ address_prefix(&address, choice->length), way }));
	}
	if (wishes)
		qsort(wishes, darr_len(wishes), sizeof(*wishes), compare_wishes);
	install(NULL);
}

void busy_review_soon(void)
{
	if (wishes && !t_install)
		timer_at(clock_now() + SOON, install, NULL, &t_install);
}

void busy_configure(void)
{
	if (!latency_settings.busy_prefixes) {
		busy_finish();
		install(NULL);
	} else if (!t_list) {
		timer_at(clock_now(), send_list, NULL, &t_list);
	}
}

void busy_finish(void)
{
	struct count *count;

	event_cancel(&t_list);
	event_cancel(&t_install);
	darr_free(wishes);
	while ((count = counts_pop(&counts)))
		XFREE(MTYPE_BUSY, count);
}
