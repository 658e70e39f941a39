// SPDX-License-Identifier: GPL-2.0-or-later
/* The mesh interfaces, their physical ports, and what the kernel says of each port's speed. */

#include "mesh/mesh.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

/* These are SIOCGIWNAME and SIOCGIWRATE. Their header, linux/wireless.h, clashes with libc's. */
#define WIRELESS_GET_NAME 0x8B01
#define WIRELESS_GET_RATE 0x8B21

#define UNKNOWN_KBPS 100000

static void ask_kernel(int fd, struct port *port)
{
	struct ethtool_cmd settings = { .cmd = ETHTOOL_GSET };
	struct ifreq request = {};
	uint32_t mbps;

	strlcpy(request.ifr_name, port->name, sizeof(request.ifr_name));
	if (!ioctl(fd, WIRELESS_GET_NAME, &request)) {
		port->medium = MEDIUM_WIRELESS;
		/* The rate, in bit/s, comes back in the first int of the request's union. */
		if (!ioctl(fd, WIRELESS_GET_RATE, &request) && request.ifr_ifindex > 0)
			port->kbps = request.ifr_ifindex / 1000.0;
		return;
	}

	request.ifr_data = (void *)&settings;
	if (ioctl(fd, SIOCETHTOOL, &request))
		return;
	mbps = ethtool_cmd_speed(&settings);
	if (mbps && mbps != (uint32_t)SPEED_UNKNOWN)
		port->kbps = mbps * 1000.0;
	if (settings.duplex == DUPLEX_HALF)
		port->medium = MEDIUM_HALF_DUPLEX;
}

struct port port_measure(const struct kernel_link *link)
{
	struct port port = { link->ifindex, .kbps = UNKNOWN_KBPS };
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	const struct port_override *override;

	strlcpy(port.name, link->name, sizeof(port.name));
	if (fd >= 0) {
		ask_kernel(fd, &port);
		close(fd);
	}
	darr_foreach_p (mesh.config.overrides, override) {
		if (strcmp(override->name, port.name) != 0)
			continue;
		port.kbps = override->kbps ?: port.kbps;
		port.medium = override->has_medium ? override->medium : port.medium;
		port.hosts = override->hosts;
	}
	return port;
}

static void add_port(const struct kernel_link *link, int mesh_link)
{
	struct port port;

	if (!link->carrier)
		return;
	port = port_measure(link);
	port.link = mesh_link;
	darr_push(mesh.member.ports, port);
}

static void add_ports(const struct kernel_state *kernel, const struct kernel_link *interface)
{
	const struct kernel_link *link;

	if (!interface->bridge)
		add_port(interface, interface->ifindex);
	darr_foreach_p (kernel->links, link)
		if (interface->bridge && link->master == interface->ifindex)
			add_port(link, interface->ifindex);
}

static struct in_addr first_address(const struct kernel_state *kernel, int ifindex)
{
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (address->ifindex == ifindex && IS_IPADDR_V4(&address->local))
			return address->local.ipaddr_v4;
	return (struct in_addr){};
}

/*
 * Chooses where this router's tunnels end. A loopback address is best, since it outlasts any one
 * link. Otherwise a mesh interface's address is used, and the current one is kept while it exists.
 */
static void choose_address(const struct kernel_state *kernel)
{
	struct in_addr chosen = first_address(kernel, kernel_link(kernel, "lo")->ifindex),
		       fallback = {};
	const struct mesh_interface *interface;

	darr_foreach_p (mesh.interfaces, interface)
		if (interface->ifindex &&
		    (!fallback.s_addr || interface->address.s_addr == mesh.address.s_addr))
			fallback = interface->address;
	if (fallback.s_addr)
		mesh.address = chosen.s_addr ? chosen : fallback;
}

void ports_refresh(void)
{
	const struct kernel_state *kernel = kernel_state_get();
	const struct mesh_interface_config *config;
	struct in_addr before = mesh.address;
	int *links = NULL;

	darr_reset(mesh.member.ports);
	darr_reset(mesh.interfaces);
	darr_foreach_p (mesh.config.interfaces, config) {
		const struct kernel_link *link = kernel_link(kernel, config->name);
		struct mesh_interface *interface = darr_appendz(mesh.interfaces);

		strlcpy(interface->name, config->name, sizeof(interface->name));
		interface->address = first_address(kernel, link->ifindex);
		interface->ifindex = link->carrier && interface->address.s_addr ? link->ifindex : 0;
		interface->mtu = link->mtu;
		if (!interface->ifindex || !mesh.running)
			continue;
		darr_push(links, link->ifindex);
		add_ports(kernel, link);
	}
	choose_address(kernel);
	if (before.s_addr != mesh.address.s_addr)
		forward_changed();
	if (mesh.running)
		node_set_links(&mesh.member.node, links, darr_len(links));
	darr_free(links);
}
