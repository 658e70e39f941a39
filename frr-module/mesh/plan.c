// SPDX-License-Identifier: GPL-2.0-or-later
/* The mesh's part of the forwarding plan: tunnels to other routers' gateways, and to its own. */

#include "mesh/mesh.h"

#include "lib/jhash.h"

#define VXLAN_OVERHEAD 50

/* Both ends derive the VXLAN network id from the gateway's name, so they need not agree on one. */
static uint32_t vni_of(const char *gateway)
{
	return jhash(gateway, strlen(gateway), 0) % 0xfffffe + 1;
}

struct tunnel mesh_tunnel_to(const Braid__Imported *message)
{
	struct tunnel tunnel = { vni_of(message->advert->name),
				 mesh.address,
				 { htonl(message->far_end) },
				 ETH_DATA_LEN };
	const struct mesh_interface *interface;

	darr_foreach_p (mesh.interfaces, interface)
		if (interface->mtu > VXLAN_OVERHEAD + 576)
			tunnel.mtu = MIN(tunnel.mtu, interface->mtu - VXLAN_OVERHEAD);
	return tunnel;
}

/* On a single bridged subnet, the others reach a gateway of that subnet by themselves. */
static bool needs_tunnel(const struct gateway *gateway)
{
	const struct mesh_interface *interface;

	darr_foreach_p (mesh.interfaces, interface)
		if (strcmp(interface->name, gateway->config.interface) != 0)
			return true;
	return mesh.has_far_routers;
}

static int on_plan(struct plan *plan)
{
	const struct mesh_interface *interface;
	const struct imported *imported;

	if (!mesh.config.present)
		return 0;
	darr_foreach_p (mesh.interfaces, interface)
		if (interface->ifindex)
			strlcpy(darr_appendz(plan->tunnel_links)->text, interface->name, IFNAMSIZ);
	if (!mesh.address.s_addr)
		return 0;
	each_gateway (gateway)
		if (mesh_advertises(gateway) && needs_tunnel(gateway))
			plan_add_way_in(plan,
					(struct tunnel){ vni_of(gateway->config.name), mesh.address,
							 .mtu = ETH_DATA_LEN },
					gateway->id, gateway->config.name);
	darr_foreach_p (mesh.imported, imported)
		if (!imported->message->interface[0])
			darr_push(plan->tunnels, mesh_tunnel_to(imported->message));
	return 0;
}

void mesh_plan_init(void)
{
	hook_register_prio(forward_plan, HOOK_DEFAULT_PRIORITY + 1, on_plan);
}
