// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When probes find the main path dead, BGP still has the provider's routes, perhaps a full table,
 * and each is longer than the backup's default. So the default stands in too, as a few short
 * prefixes, and the overlay lets through every route of main but that provider's.
 */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_aspath.h"

#include "modules/bgpd/overlay.h"

/* These leave out multicast and link-local addresses. */
static const char *const bypass_prefixes[] = { "0.0.0.0/1", "128.0.0.0/2", "192.0.0.0/3", "::/1" };
static bool bypassing[FAMILIES];
static struct overlay *overlay;

static bool is_by_silent_provider(const struct bgp_path_info *path)
{
	enum family family = af_family(bgp_dest_get_prefix(path->net)->family);
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib)
		if (rib->silent_providers[family] &&
		    watch_is_silent(rib, family, aspath_leftmost(path->attr->aspath)))
			return true;
	return false;
}

static void set_bypass(enum family family, struct bgp_path_info *path)
{
	struct prefix prefix;

	if (!path && !bypassing[family])
		return;
	bypassing[family] = path;
	for (size_t i = 0; i < array_size(bypass_prefixes); i++) {
		if (!str2prefix(bypass_prefixes[i], &prefix) || prefix.family != family_af(family))
			continue;
		/* The route comes after its throw routes, and goes before them. */
		if (!path)
			export_set(overlay->exporter, &prefix, NULL, 0);
		if (overlay_claim(overlay, &prefix, path ? CLAIM_ROUTE : CLAIM_NONE))
			export_set_path(overlay->exporter, &prefix, path);
	}
}

/* Returns the default to bypass main with. For the RIB that has changed, best stands for it. */
static struct bgp_path_info *choose_bypass(enum family family, const struct side_rib *changed,
					   struct bgp_path_info *best)
{
	struct prefix any = { .family = family_af(family) };
	const struct side_rib *rib;

	darr_foreach_p (side_ribs, rib) {
		struct bgp_path_info *path =
			rib == changed ? best : side_best_path(side_view(rib), &any);

		if (rib->silent_providers[family] && path &&
		    path->peer != path->peer->bgp->peer_self)
			return path;
	}
	return NULL;
}

void bypass_review(enum family family)
{
	set_bypass(family, NULL);
	set_bypass(family, choose_bypass(family, NULL, NULL));
}

void bypass_on_default(const struct side_rib *rib, enum family family, struct bgp_path_info *best)
{
	set_bypass(family, choose_bypass(family, rib, best));
}

void bypass_start(struct overlay *stand_ins)
{
	overlay = stand_ins;
	overlay->hides = is_by_silent_provider;
}
