// SPDX-License-Identifier: GPL-2.0-or-later
/* The configured interfaces as the kernel has them, and the router id that they give. */

#include "disjoint/disjoint.h"

#include "forward/kernel/state.h"

const struct disjoint_interface *disjoint_interface(int ifindex)
{
	const struct disjoint_interface *interface;

	darr_foreach_p (disjoint.interfaces, interface)
		if (ifindex && interface->ifindex == ifindex)
			return interface;
	return NULL;
}

const char *disjoint_port_name(uint32_t port)
{
	return kernel_link_by_index(kernel_state_get(), (int)port)->name;
}

static struct ipaddr address_on(const struct kernel_state *kernel, int ifindex, enum family family)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (address->ifindex == ifindex && address_family(&address->local) == family &&
		    (family == IPV4 || address_is_link_local(&address->local)))
			return address->local;
	return (struct ipaddr){};
}

struct own_port *disjoint_read_ports(void)
{
	const struct kernel_state *kernel = kernel_state_get();
	const struct disjoint_interface_config *config;
	struct own_port *ports = NULL;

	darr_reset(disjoint.interfaces);
	darr_foreach_p (disjoint.config.interfaces, config) {
		const struct kernel_link *link = kernel_link(kernel, config->name);
		struct disjoint_interface *interface = darr_appendz(disjoint.interfaces);

		strlcpy(interface->name, config->name, sizeof(interface->name));
		interface->ifindex = link->ifindex;
		memcpy(interface->mac, link->mac, sizeof(interface->mac));
		interface->problem = !link->ifindex    ? "does not exist"
				     : !link->ethernet ? "is not Ethernet"
				     : link->master    ? "belongs to a bridge or bond"
				     : !link->carrier  ? "has no carrier"
						       : NULL;
		if (!interface->problem)
			darr_push(ports, ((struct own_port){
						 link->ifindex,
						 config->cost,
						 { address_on(kernel, link->ifindex, IPV4),
						   address_on(kernel, link->ifindex, IPV6) } }));
	}
	return ports;
}

uint32_t disjoint_choose_id(const struct own_port *ports)
{
	const struct kernel_state *kernel = kernel_state_get();
	struct ipaddr address = address_on(kernel, kernel_link(kernel, "lo")->ifindex, IPV4);
	const struct own_port *port;

	if (disjoint.config.id || disjoint.running)
		return disjoint.config.id ?: disjoint.explorer.id;
	darr_foreach_p (ports, port)
		if (!address_is_set(&address))
			address = port->addresses[IPV4];
	return ntohl(address.ipaddr_v4.s_addr);
}
