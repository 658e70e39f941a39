// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether the main path works, by the main BGP table and by braidd's probes. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_aspath.h"

bool watch_covers(const struct prefix *prefix)
{
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		if (ranges_hold(rib->watched, prefix))
			return true;
	return !prefix->prefixlen;
}

static bool watches_routes(const struct side_rib *rib, enum family family)
{
	const struct range *watched;

	darr_foreach_p (rib->watched, watched)
		if (watched->prefix.family == family_af(family))
			return true;
	return false;
}

bool watch_is_on(const struct side_rib *rib, enum family family)
{
	return watches_routes(rib, family) || rib->targets[family];
}

static bool routes_are_gone(const struct side_rib *rib, enum family family)
{
	const struct range *watched;

	darr_foreach_p (rib->watched, watched)
		if (watched->prefix.family == family_af(family) && main_path_to(&watched->prefix))
			return false;
	return watches_routes(rib, family);
}

/* Returns the neighbouring AS that the main BGP table sends an address to, or 0. */
static as_t main_provider_of(const struct ipaddr *address)
{
	enum family family = address_family(address);
	struct prefix host = address_prefix(address, 8 * family_size(family));
	struct bgp *bgp = bgp_get_default();
	struct bgp_dest *dest = bgp ? bgp_node_match(side_table(bgp, family), &host) : NULL;
	const struct bgp_path_info *path = dest ? main_path_to(bgp_dest_get_prefix(dest)) : NULL;

	if (dest)
		bgp_dest_unlock_node(dest);
	return path ? aspath_leftmost(path->attr->aspath) : 0;
}

/* A provider that has swallowed the probes stays suspect until the main path is back. */
static void update_silent_providers(struct side_rib *rib, enum family family)
{
	const struct ipaddr *target;
	as_t **providers = &rib->silent_providers[family];
	unsigned int before = darr_len(*providers);

	if (!rib->lost[family])
		darr_free(*providers);
	darr_foreach_p (rib->targets[family], target) {
		as_t as = rib->lost[family] && rib->silent[family] ? main_provider_of(target) : 0;

		if (as && !watch_is_silent(rib, family, as))
			darr_push(*providers, as);
	}
	if (darr_len(*providers) != before)
		bypass_review(family);
}

bool watch_is_silent(const struct side_rib *rib, enum family family, as_t as)
{
	const as_t *provider;

	darr_foreach_p (rib->silent_providers[family], provider)
		if (*provider == as)
			return true;
	return false;
}

/* The main path is lost at once, and is back after the restore delay. */
static usec_t update_family(struct side_rib *rib, struct bgp *view, enum family family)
{
	bool judged = watch_is_on(rib, family) && !restart_is_under_way();
	bool lost = judged && (routes_are_gone(rib, family) || rib->silent[family]);
	usec_t now = clock_now(), *restore_at = &rib->restore_at[family];

	if (lost || !judged || !rib->lost[family])
		*restore_at = 0;
	else if (!*restore_at)
		*restore_at = now + rib->restore_delay;
	if (*restore_at > now)
		return *restore_at;

	if (lost != rib->lost[family]) {
		zlog_notice("backup %s: the main %s path is %s", rib->name, family_title(family),
			    lost ? "lost" : "back");
		rib->lost[family] = lost;
		if (view) {
			routes_review_way_out(rib, view, family);
			side_announce_again(view, family);
		}
	}
	return USEC_NEVER;
}

usec_t watch_update(struct side_rib *rib, struct bgp *view)
{
	usec_t next = USEC_NEVER;

	each_family (family) {
		usec_t due = update_family(rib, view, family);

		next = MIN(next, due);
		update_silent_providers(rib, family);
	}
	return next;
}
