// SPDX-License-Identifier: GPL-2.0-or-later
/* What a side session accepts and announces, after any route map has had its say. */

#include "backup/bgpd/backup.h"

#include "bgpd/bgp_community.h"

/*
 * A marked path is preferred, since an unmarked one may merely be slow to learn of the failure.
 * That does not apply to a provider's path: while a mark is being withdrawn, customer and provider
 * could then point at each other.
 */
#define MARKED_PREFERENCE 1000

bool policy_is_marked(const struct side_rib *rib, const struct attr *attr)
{
	struct community *communities = bgp_attr_get_community(attr);

	return communities && community_include(communities, rib->community);
}

void policy_mark(const struct side_rib *rib, struct attr *attr)
{
	struct community *old = bgp_attr_get_community(attr);
	struct community *more = old ? community_dup(old) : XCALLOC(MTYPE_COMMUNITY, sizeof(*more));

	community_add_val(more, rib->community);
	bgp_attr_set_community(attr, community_uniq_sort(more));
	community_free(&more);
	if (old && !old->refcnt)
		community_free(&old);
}

/* A provider may send its default route, and granted prefixes that are marked. */
static bool may_go_down(const struct side_rib *rib, const struct side_session *session,
			const struct prefix *prefix, const struct attr *attr)
{
	return !prefix->prefixlen ||
	       (policy_is_marked(rib, attr) && ranges_hold(session->ranges, prefix));
}

bool policy_accepts(const struct side_rib *rib, const struct peer *peer,
		    const struct prefix *prefix, const struct attr *attr)
{
	const struct side_session *session = session_of(rib, peer);

	if (!session)
		return !peer->by_module;
	return session->customer ? ranges_hold(session->ranges, prefix)
				 : may_go_down(rib, session, prefix, attr);
}

/* Local preference crosses internal sessions, so there it may have been raised already. */
static void set_preference(const struct peer *peer, const struct side_session *session,
			   struct attr *attr)
{
	bool is_raised;

	if (!CHECK_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF)))
		attr->local_pref = peer->bgp->default_local_pref;
	SET_FLAG(attr->flag, ATTR_FLAG_BIT(BGP_ATTR_LOCAL_PREF));
	is_raised = peer->sort != BGP_PEER_EBGP && attr->local_pref >= MARKED_PREFERENCE;
	if (session && !session->customer)
		attr->local_pref -= is_raised ? MARKED_PREFERENCE : 0;
	else if (!is_raised)
		attr->local_pref =
			MIN(attr->local_pref, UINT32_MAX - MARKED_PREFERENCE) + MARKED_PREFERENCE;
}

int policy_in(struct peer *peer, safi_t safi, const struct prefix *prefix, struct attr *attr)
{
	const struct side_rib *rib = side_rib_of(peer->bgp);
	const struct side_session *session;

	if (!rib || safi != SAFI_UNICAST)
		return peer->by_module;
	if (!policy_accepts(rib, peer, prefix, attr))
		return 1;
	session = session_of(rib, peer);
	if ((session || peer->sort == BGP_PEER_EBGP) && policy_is_marked(rib, attr))
		set_preference(peer, session, attr);
	return 0;
}

int policy_out(struct peer *peer, safi_t safi, struct bgp_path_info *path, struct attr *attr)
{
	const struct side_rib *rib = side_rib_of(peer->bgp);
	const struct side_session *to, *from;
	const struct prefix *prefix;

	if (peer->bgp->inst_type == BGP_INSTANCE_TYPE_DEFAULT)
		spare_on_announce(peer, path, attr);
	if (!rib || safi != SAFI_UNICAST)
		return peer->by_module;
	prefix = bgp_dest_get_prefix(path->net);
	if (path->peer == peer->bgp->peer_self && prefix->prefixlen &&
	    rib->lost[af_family(prefix->family)])
		policy_mark(rib, attr);

	/* The default that braid originates is for its customers alone. */
	to = session_of(rib, peer);
	if (!to)
		return peer->by_module || (!prefix->prefixlen && path->type == ZEBRA_ROUTE_BRAID);
	if (to->customer)
		return !may_go_down(rib, to, prefix, attr);

	/* What came down from one provider never goes up to another, which would be transit. */
	from = session_of(rib, path->peer);
	return (from && !from->customer) || !ranges_hold(to->ranges, prefix);
}
