// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/base.h"

#include <sys/random.h>

DEFINE_MGROUP(BRAID, "braid");

struct event_loop *braid_loop;

/* NET_ADMIN: rules, nftables, connection tracking, socket marks. NET_RAW: echo probes. */
static zebra_capabilities_t capabilities[] = { ZCAP_NET_ADMIN, ZCAP_NET_RAW };

struct zebra_privs_t braid_privs = {
	.user = FRR_USER,
	.group = FRR_GROUP,
#ifdef VTY_GROUP
	.vty_group = VTY_GROUP,
#endif
	.caps_p = capabilities,
	.cap_num_p = array_size(capabilities),
};

struct debug debug_forward = { .conf = "debug braid forward", .desc = "Braid forwarding" };
struct debug debug_gateway = { .conf = "debug braid gateway", .desc = "Braid gateways" };
struct debug debug_probe = { .conf = "debug braid probe", .desc = "Braid probes" };
struct debug debug_backup = { .conf = "debug braid backup", .desc = "Braid backup service" };
struct debug debug_latency = { .conf = "debug braid latency", .desc = "Braid latency" };
struct debug debug_disjoint = { .conf = "debug braid disjoint", .desc = "Braid disjoint paths" };
struct debug debug_shard = { .conf = "debug braid shard", .desc = "Braid shard" };

struct ipaddr address_from_bytes(enum family family, const void *bytes)
{
	struct ipaddr address = { .ipa_type = family == IPV4 ? IPADDR_V4 : IPADDR_V6 };

	memcpy(&address.ip, bytes, family_size(family));
	return address;
}

struct prefix address_prefix(const struct ipaddr *address, unsigned int length)
{
	struct prefix prefix = { .family = ipaddr_family(address), .prefixlen = length };

	memcpy(&prefix.u, &address->ip, family_size(address_family(address)));
	apply_mask(&prefix);
	return prefix;
}

bool prefix_holds(const struct prefix *prefix, const struct ipaddr *address)
{
	struct prefix around;

	if (!prefix->family || prefix->family != ipaddr_family(address))
		return false;
	around = address_prefix(address, prefix->prefixlen);
	return prefix_match(prefix, &around);
}

bool address_is_link_local(const struct ipaddr *address)
{
	return IS_IPADDR_V6(address) && IN6_IS_ADDR_LINKLOCAL(&address->ipaddr_v6);
}

socklen_t address_to_socket(const struct ipaddr *address, uint16_t port, int ifindex,
			    struct sockaddr_storage *out)
{
	struct sockaddr_in four = { .sin_family = AF_INET, .sin_port = htons(port) };
	struct sockaddr_in6 six = { .sin6_family = AF_INET6, .sin6_port = htons(port) };

	if (IS_IPADDR_V4(address)) {
		four.sin_addr = address->ipaddr_v4;
		memcpy(out, &four, sizeof(four));
		return sizeof(four);
	}
	six.sin6_addr = address->ipaddr_v6;
	six.sin6_scope_id = address_is_link_local(address) ? ifindex : 0;
	memcpy(out, &six, sizeof(six));
	return sizeof(six);
}

struct ipaddr address_from_socket(const struct sockaddr_storage *from)
{
	if (from->ss_family == AF_INET)
		return address_from_bytes(IPV4, &((const struct sockaddr_in *)from)->sin_addr);
	return address_from_bytes(IPV6, &((const struct sockaddr_in6 *)from)->sin6_addr);
}

void text_add(char **text, const char *format, ...)
{
	char small[256], *piece;
	size_t length, used = darr_len(*text) ? darr_len(*text) - 1 : 0;
	va_list args;

	va_start(args, format);
	piece = vasnprintfrr(MTYPE_TMP, small, sizeof(small), format, args);
	va_end(args);

	length = strlen(piece) + 1;
	darr_ensure_cap(*text, used + length);
	memcpy(*text + used, piece, length);
	darr_setlen(*text, used + length);
	if (piece != small)
		XFREE(MTYPE_TMP, piece);
}

usec_t clock_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SEC + now.tv_nsec / 1000;
}

uint64_t random_u64(void)
{
	uint64_t value;

	arc4random_buf(&value, sizeof(value));
	return value;
}
