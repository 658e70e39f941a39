// SPDX-License-Identifier: GPL-2.0-or-later
/* The view and the peer group that the "view" command asks for. The operator's own is left alone.
 */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_vty.h"

#include "modules/bgpd/configure.h"

/* The id of a deleted instance is never used again, while its address may be. */
static struct bgp *made_view(const struct side_rib *rib)
{
	struct bgp *view = side_view(rib);

	return view && QOBJ_ID(view) == rib->made.id ? view : NULL;
}

static bool has_operators_neighbor(const struct bgp *view)
{
	const struct peer *peer;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(view->peer, node, peer))
		if (CHECK_FLAG(peer->flags, PEER_FLAG_CONFIG_NODE) && !peer->by_module)
			return true;
	return false;
}

/* A view into which the operator has typed a neighbor becomes theirs, and is saved from then on. */
static struct bgp *own_view(struct side_rib *rib)
{
	struct bgp *view = made_view(rib);

	if (view && !has_operators_neighbor(view))
		return view;
	rib->made = (struct made_view){};
	return NULL;
}

static void update_peer_group(struct side_rib *rib, struct bgp *view)
{
	struct made_view *made = &rib->made;
	const char *group = rib->peer_group;

	if (strcmp(made->peer_group, group) != 0) {
		if (*made->peer_group)
			bgpd_command(view, BGP_NODE, "no neighbor %s peer-group", made->peer_group);
		bgpd_command(view, BGP_NODE, "neighbor %s peer-group", group);
		strlcpy(made->peer_group, group, sizeof(made->peer_group));
		made->settings.bfd = false;
		made->settings.hops = 1;
	}
	if (made->settings.bfd != rib->view.bfd)
		bgpd_command(view, BGP_NODE, "%sneighbor %s bfd", rib->view.bfd ? "" : "no ",
			     group);
	if (made->settings.hops != rib->view.hops && rib->view.hops > 1)
		bgpd_command(view, BGP_NODE, "neighbor %s ebgp-multihop %u", group, rib->view.hops);
	else if (made->settings.hops != rib->view.hops)
		bgpd_command(view, BGP_NODE, "no neighbor %s ebgp-multihop", group);
}

void view_update(struct side_rib *rib)
{
	struct bgp *view = own_view(rib), *primary = bgp_get_default();
	as_t as = primary ? primary->as : 0;

	/* If the AS has changed, the next call makes a new view. */
	if (view && (!rib->view.port || (primary && view->as != as))) {
		bgp_delete(view);
		rib->made = (struct made_view){};
		return;
	}
	/* The file that is being loaded may have a view of this name further down. */
	if (!view && rib->view.port && primary && !bgp_config_inprocess() &&
	    !bgp_lookup_by_name_filter(rib->name, false) &&
	    bgp_get_vty(&view, &as, rib->name, BGP_INSTANCE_TYPE_VIEW, primary->as_pretty,
			ASNOTATION_UNDEFINED) == BGP_SUCCESS)
		rib->made.id = QOBJ_ID(view);
	if (!view)
		return;

	if (primary && !IPV4_ADDR_SAME(&view->router_id, &primary->router_id))
		bgp_router_id_static_set(view, primary->router_id);
	if (rib->made.settings.port != rib->view.port)
		bgpd_command(view, BGP_NODE, "bgp listen port %u", rib->view.port);
	update_peer_group(rib, view);
	rib->made.settings = rib->view;
}

/* bgpd does not print an instance that has BGP_VRF_AUTO, but neither does it find one by name. */
int view_hide(bool hide)
{
	struct side_rib *rib;

	darr_foreach_p (side_ribs, rib) {
		struct bgp *view =
			hide ? own_view(rib) : bgp_lookup_by_name_filter(rib->name, false);

		if (view && QOBJ_ID(view) == rib->made.id)
			COND_FLAG(view->vrf_flags, BGP_VRF_AUTO, hide);
	}
	return 0;
}
