// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/neighbor.h"

#include <netinet/icmp6.h>
#include <netinet/if_ether.h>
#include <netpacket/packet.h>

#include "probe/private.h"

/* RFC 4861 has receivers refuse a solicitation with any other hop limit. */
#define ND_HOP_LIMIT 255

/* A solicited-node multicast address ends in this many bytes of its target. */
#define SOLICITED_BYTES 3

/*
 * Closing a packet socket waits for the kernel's readers, some tens of milliseconds, so this one
 * stays open. With protocol 0 it receives nothing.
 */
static int arp_socket = -1;

static void send_arp(const struct probe_path *path, const struct ethaddr *own,
		     const struct ipaddr *neighbor)
{
	struct ether_arp request = { .ea_hdr = { htons(ARPHRD_ETHER), htons(ETH_P_IP), ETH_ALEN,
						 IPV4_MAX_BYTELEN, htons(ARPOP_REQUEST) } };
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_ARP),
				  .sll_ifindex = path->ifindex,
				  .sll_halen = ETH_ALEN };

	memcpy(request.arp_sha, own, ETH_ALEN);
	memcpy(request.arp_spa, &path->source.ipaddr_v4, IPV4_MAX_BYTELEN);
	memcpy(request.arp_tpa, &neighbor->ipaddr_v4, IPV4_MAX_BYTELEN);
	memset(to.sll_addr, 0xff, ETH_ALEN);
	if (arp_socket < 0)
		arp_socket = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (arp_socket >= 0)
		sendto(arp_socket, &request, sizeof(request), 0, (struct sockaddr *)&to,
		       sizeof(to));
}

static void send_solicitation(const struct probe_path *path, const struct ethaddr *own,
			      const struct ipaddr *neighbor)
{
	struct {
		struct nd_neighbor_solicit header;
		struct nd_opt_hdr option;
		struct ethaddr source;
	} request = { { .nd_ns_target = neighbor->ipaddr_v6 },
		      { ND_OPT_SOURCE_LINKADDR, 1 },
		      *own };
	struct sockaddr_in6 to = { .sin6_family = AF_INET6,
				   .sin6_addr.s6_addr = { 0xff, 0x02, [11] = 0x01, 0xff },
				   .sin6_scope_id = path->ifindex };
	int fd = socket(AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_ICMPV6);
	size_t tail = IPV6_MAX_BYTELEN - SOLICITED_BYTES;

	if (fd < 0)
		return;
	request.header.nd_ns_type = ND_NEIGHBOR_SOLICIT;
	memcpy(to.sin6_addr.s6_addr + tail, neighbor->ipaddr_v6.s6_addr + tail, SOLICITED_BYTES);
	setsockopt(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, &(int){ ND_HOP_LIMIT }, sizeof(int));
	sendto(fd, &request, sizeof(request), 0, (struct sockaddr *)&to, sizeof(to));
	close(fd);
}

void neighbor_solicit(const struct probe_path *path, const struct ethaddr *own,
		      const struct ipaddr *neighbor)
{
	frr_with_privs (&braid_privs) {
		if (address_family(neighbor) == IPV6)
			send_solicitation(path, own, neighbor);
		else if (path->family == IPV4)
			send_arp(path, own, neighbor);
	}
}

void neighbor_finish(void)
{
	if (arp_socket >= 0)
		close(arp_socket);
	arp_socket = -1;
}
