// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/uplink.h"

/* The default route that a DHCP client or a router advertisement gave this interface. */
static const struct kernel_route *learned_route(const struct kernel_state *kernel,
						enum family family, int ifindex,
						const struct ipaddr *preferred)
{
	const struct kernel_route *route, *best = NULL;

	darr_foreach_p (kernel->routes, route) {
		if (route->family != family || route->ifindex != ifindex ||
		    !route_is_default(route))
			continue;
		if (address_is_set(preferred) && address_same(&route->via, preferred))
			return route;
		if (!best || route->metric < best->metric)
			best = route;
	}
	return best;
}

/*
 * A DHCPv6 client shows a delegation as a default route from that prefix, or as a route that
 * rejects it. The second does not name the uplink, so it counts only inside the configured prefix.
 */
static struct prefix delegated_prefix(const struct gateway_config *config,
				      const struct kernel_state *kernel, int ifindex)
{
	struct prefix found = config->source_prefix;
	const struct kernel_route *route;

	darr_foreach_p (kernel->routes, route) {
		const struct prefix *delegation =
			route->ifindex == ifindex && route->from.family && !route->to.family
				? &route->from
				: &route->rejected;

		if (!delegation->family || delegation->prefixlen > 64)
			continue;
		if (config->source_prefix.family ? !prefix_match(&config->source_prefix, delegation)
						 : delegation != &route->from)
			continue;
		/* Of several, the shortest: the others are the link's own prefix, or parts of it.
		 */
		if (prefix_same(&found, &config->source_prefix) || !found.family ||
		    delegation->prefixlen < found.prefixlen)
			found = *delegation;
	}
	return found;
}

static bool is_unique_local(const struct ipaddr *address)
{
	return IS_IPADDR_V6(address) && (address->ipaddr_v6.s6_addr[0] & 0xfe) == 0xfc;
}

/* 0 if the address cannot be the source; otherwise, the higher the better. */
static int source_merit(const struct kernel_address *address, const struct uplink *uplink,
			const struct uplink *previous)
{
	bool on_link = address->ifindex == uplink->ifindex;

	if (address_is_link_local(&address->local) ||
	    (!on_link && !prefix_holds(&uplink->delegated, &address->local)))
		return 0;
	return 1 + 16 * !address->second_choice + 8 * !is_unique_local(&address->local) +
	       4 * on_link + 2 * prefix_holds(&address->subnet, &uplink->via) +
	       address_same(&address->local, &previous->source);
}

static void choose_source(struct uplink *uplink, enum family family,
			  const struct kernel_state *kernel, const struct uplink *previous)
{
	const struct kernel_address *address, *best = NULL;
	int best_merit = 0;

	darr_foreach_p (kernel->addresses, address) {
		int merit = source_merit(address, uplink, previous);

		if (address_family(&address->local) == family && merit > best_merit) {
			best = address;
			best_merit = merit;
		}
	}
	if (best)
		uplink->source = best->local;
	if (best && best->ifindex == uplink->ifindex)
		uplink->subnet = best->subnet;
}

static bool is_own_address(const struct kernel_state *kernel, const struct uplink *uplink)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (address_same(&address->local, &uplink->via) &&
		    (address->ifindex == uplink->ifindex || !address_is_link_local(&uplink->via)))
			return true;
	return false;
}

/*
 * IPv4 DHCP clients take each other's default routes away, and the kernel drops them with the
 * link. The gateway stays for as long as the address that came with it.
 */
static bool still_holds(const struct uplink *previous, const struct kernel_state *kernel,
			int ifindex)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (address->ifindex == ifindex && previous->ifindex == ifindex &&
		    IS_IPADDR_V4(&previous->source) && address_is_set(&previous->via) &&
		    address_same(&address->local, &previous->source))
			return true;
	return false;
}

static enum uplink_fault find_fault(const struct gateway_config *config,
				    const struct kernel_state *kernel,
				    const struct kernel_link *link, const struct uplink *uplink)
{
	if (!config->interface[0])
		return UPLINK_NO_INTERFACE_SET;
	if (!link->ifindex)
		return UPLINK_NO_INTERFACE;
	if (!link->enabled)
		return UPLINK_DISABLED;
	if (!link->carrier)
		return UPLINK_NO_CARRIER;
	if (!address_is_set(&uplink->source))
		return UPLINK_NO_ADDRESS;
	if (!uplink->placed)
		return UPLINK_NO_NEXT_HOP;
	return is_own_address(kernel, uplink) ? UPLINK_OWN_ADDRESS : UPLINK_FINE;
}

struct uplink uplink_find(const struct gateway_config *config, enum family family,
			  const struct kernel_state *kernel, const struct uplink *previous)
{
	const struct kernel_link *link = kernel_link(kernel, config->interface);
	enum family other = family == IPV4 ? IPV6 : IPV4;
	struct uplink uplink = { .ifindex = link->ifindex,
				 .ethernet = link->ethernet,
				 .bridge = link->bridge };
	const struct kernel_route *route = NULL;

	memcpy(&uplink.mac, link->mac, sizeof(uplink.mac));
	uplink.via = config->address[family];
	if (link->ifindex && !address_is_set(&uplink.via) && !link->point_to_point) {
		route = learned_route(kernel, family, link->ifindex, &previous->via);
		if (route)
			uplink.via = route->via;
		else if (still_holds(previous, kernel, link->ifindex))
			uplink.via = previous->via;
	}
	if (family == IPV6 && link->ifindex)
		uplink.delegated = delegated_prefix(config, kernel, link->ifindex);
	if (link->ifindex)
		choose_source(&uplink, family, kernel, previous);

	uplink.placed = link->ifindex && (address_is_set(&uplink.via) || route ||
					  (link->point_to_point && address_is_set(&uplink.source)));
	uplink.fault = find_fault(config, kernel, link, &uplink);

	/*
	 * A family that the configuration does not mention is taken up once the link offers it,
	 * unless the gateway is a named box: the route on the link may be another's.
	 */
	uplink.wanted = gateway_names_family(config, family) ||
			(!address_is_set(&config->address[other]) &&
			 (previous->wanted || uplink.fault == UPLINK_FINE));
	uplink.placed &= uplink.wanted;
	return uplink;
}

/* Whether connections that were translated for the old uplink are wrong for the new one. */
static bool is_renumbered(const struct gateway_config *config, enum family family,
			  const struct uplink *old, const struct uplink *new)
{
	if (old->delegated.family && !prefix_same(&old->delegated, &new->delegated))
		return true;

	/* IPv6 addresses come and go while the old ones still work. */
	return config->masquerade && !address_same(&old->source, &new->source) &&
	       (family == IPV4 || !address_is_set(&old->source));
}

enum stale_connections uplink_stale_connections(const struct gateway_config *config,
						enum family family, const struct uplink *old,
						const struct uplink *new)
{
	/* With no address on the uplink, the kernel masqueraded to that of another interface. */
	if (!old->placed)
		return old->wanted && new->placed && config->masquerade ? STALE_OUTBOUND
									: STALE_NONE;
	if (!new->placed || !uplink_same_way(old, new))
		return STALE_ALL;
	return is_renumbered(config, family, old, new) ? STALE_OUTBOUND : STALE_NONE;
}
