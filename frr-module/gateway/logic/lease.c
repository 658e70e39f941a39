// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/lease.h"

#define LINE_SIZE 1024

/* RFC 2131 and RFC 2132. */
#define BOOTP_YIADDR_AT	 16
#define BOOTP_COOKIE_AT	 236
#define BOOTP_OPTIONS_AT 240
#define OPTION_PAD	 0
#define OPTION_DNS	 6
#define OPTION_END	 255

#define SEPARATORS " \t\r,;\""

struct lease {
	const struct lease_query *query;
	struct lease_servers servers;
	bool foreign; /* it is for another interface or address */
};

static bool is_unicast(const struct ipaddr *address)
{
	const struct in6_addr *six = &address->ipaddr_v6;
	uint32_t first_byte = ntohl(address->ipaddr_v4.s_addr) >> 24;

	if (IS_IPADDR_V4(address))
		return first_byte != 0 && first_byte != 127 && first_byte < 224;
	return !IN6_IS_ADDR_UNSPECIFIED(six) && !IN6_IS_ADDR_LOOPBACK(six) &&
	       !IN6_IS_ADDR_MULTICAST(six) && !IN6_IS_ADDR_V4MAPPED(six);
}

static void add_server(struct lease *lease, struct ipaddr address)
{
	struct lease_servers *servers = &lease->servers;

	if (address_family(&address) != lease->query->family || !is_unicast(&address) ||
	    address_same(&address, &lease->query->address) || servers->count == LEASE_SERVERS_MAX)
		return;
	for (unsigned int i = 0; i < servers->count; i++)
		if (address_same(&servers->addresses[i], &address))
			return;
	servers->addresses[servers->count++] = address;
}

/* An address may be followed by its interface after "%", or by a server's name after "#". */
static void add_servers(struct lease *lease, char *list)
{
	struct ipaddr address;

	for (char *word; (word = strtok_r(list, SEPARATORS, &list));) {
		word[strcspn(word, "%#")] = '\0';
		if (!str2ipaddr(word, &address))
			add_server(lease, address);
	}
}

static void note_address(struct lease *lease, struct ipaddr address)
{
	lease->foreign |=
		lease->query->family == IPV4 && !address_same(&address, &lease->query->address);
}

static void read_address(struct lease *lease, char *text)
{
	const char *word = strtok_r(text, SEPARATORS, &text);
	struct ipaddr address;

	if (word && !str2ipaddr(word, &address))
		note_address(lease, address);
}

/* Returns the rest of a line that begins with this key, or NULL. */
static char *after(char *line, const char *key)
{
	return strncmp(line, key, strlen(key)) ? NULL : line + strlen(key);
}

static void read_key_value(struct lease *lease, char *line)
{
	char *servers = after(line, "DNS=")
				?: after(line, "dhcp4.domain_name_servers=")
				?: after(line, "dhcp6.dhcp6_name_servers=");
	char *address = after(line, "ADDRESS=") ?: after(line, "dhcp4.ip_address=");

	if (servers)
		add_servers(lease, servers);
	if (address)
		read_address(lease, address);
}

static void read_dhclient(struct lease *lease, char *line, struct lease_servers *latest)
{
	char *servers = after(line, "option domain-name-servers ")
				?: after(line, "option dhcp6.name-servers ");
	char *address = after(line, "fixed-address "), *interface = after(line, "interface ");

	if (after(line, "lease {") || after(line, "lease6 {"))
		*lease = (struct lease){ lease->query };
	if (servers)
		add_servers(lease, servers);
	if (address)
		read_address(lease, address);
	if (interface)
		lease->foreign |= strcmp(strtok_r(interface, SEPARATORS, &interface) ?: "",
					 lease->query->interface) != 0;
	if (after(line, "}") && !lease->foreign)
		*latest = lease->servers;
}

static void read_bootp(struct lease *lease, const uint8_t *bytes, size_t size)
{
	static const uint8_t cookie[] = { 99, 130, 83, 99 };
	size_t at = BOOTP_OPTIONS_AT;

	if (size < at || memcmp(bytes + BOOTP_COOKIE_AT, cookie, sizeof(cookie)) != 0)
		return;
	note_address(lease, address_from_bytes(IPV4, bytes + BOOTP_YIADDR_AT));
	while (at < size && bytes[at] != OPTION_END) {
		uint8_t option = bytes[at++];
		size_t length;

		if (option == OPTION_PAD)
			continue;
		if (at == size || bytes[at] > size - at - 1)
			return;
		length = bytes[at++];
		for (size_t i = 0; option == OPTION_DNS && i + IPV4_MAX_BYTELEN <= length;
		     i += IPV4_MAX_BYTELEN)
			add_server(lease, address_from_bytes(IPV4, bytes + at + i));
		at += length;
	}
}

struct lease_servers lease_parse(enum lease_format format, const uint8_t *bytes, size_t size,
				 const struct lease_query *query)
{
	struct lease lease = { query };
	struct lease_servers latest = {};

	if (format == LEASE_BOOTP)
		read_bootp(&lease, bytes, size);
	for (size_t at = 0, length; format != LEASE_BOOTP && at < size; at += length + 1) {
		const uint8_t *end = memchr(bytes + at, '\n', size - at);
		char room[LINE_SIZE], *line = room;

		length = end ? (size_t)(end - bytes) - at : size - at;
		if (length >= sizeof(room))
			continue;
		memcpy(room, bytes + at, length);
		room[length] = '\0';
		line += strspn(line, " \t");

		if (format == LEASE_KEY_VALUE)
			read_key_value(&lease, line);
		else if (format == LEASE_DHCLIENT)
			read_dhclient(&lease, line, &latest);
		else if (after(line, "nameserver"))
			add_servers(&lease, after(line, "nameserver"));
	}
	return format == LEASE_DHCLIENT || lease.foreign ? latest : lease.servers;
}
