// SPDX-License-Identifier: GPL-2.0-or-later
/* The DNS servers in DHCP clients' files. */

#include "unit.h"

#include "gateway/logic/lease.h"

#define DHCLIENT(interface, address, servers)                                                      \
	"lease {\n  interface \"" interface "\";\n  fixed-address " address ";\n"                  \
	"  option domain-name-servers " servers ";\n  renew 4 2027/01/07 10:00:00;\n}\n"

static const struct {
	enum lease_format format;
	enum family family;
	const char *text, *servers;
} files[] = {
	{ LEASE_KEY_VALUE, IPV4, "ADDRESS=192.0.2.9\nROUTER=192.0.2.1\nDNS=192.0.2.53 192.0.2.54\n",
	  "192.0.2.53 192.0.2.54 " },
	{ LEASE_KEY_VALUE, IPV4, "DNS=192.0.2.53\nADDRESS=192.0.2.8\n", "" },
	{ LEASE_KEY_VALUE, IPV6, "DNS=192.0.2.53 fe80::1%3 2001:db8::53#dns.example ::1",
	  "fe80::1 2001:db8::53 " },
	{ LEASE_KEY_VALUE, IPV4,
	  "[dhcp4]\ndhcp4.domain_name_servers=192.0.2.53\ndhcp4.ip_address=192.0.2.9\n",
	  "192.0.2.53 " },
	{ LEASE_KEY_VALUE, IPV6, "[dhcp6]\ndhcp6.dhcp6_name_servers=2001:db8::53\n",
	  "2001:db8::53 " },
	{ LEASE_KEY_VALUE, IPV4, "DNS=127.0.0.1 0.0.0.0 224.0.0.1 192.0.2.9 ; drop 1.2.3\n", "" },
	{ LEASE_KEY_VALUE, IPV4, "DNS=10.0.0.1 10.0.0.1 10.0.0.2 10.0.0.3 10.0.0.4",
	  "10.0.0.1 10.0.0.2 10.0.0.3 " },
	{ LEASE_RESOLV_CONF, IPV4, "# nameserver 192.0.2.1\ndomain lan\nnameserver 192.0.2.53\n",
	  "192.0.2.53 " },
	{ LEASE_DHCLIENT, IPV4,
	  DHCLIENT("eth1", "192.0.2.9", "192.0.2.50")
		  DHCLIENT("eth1", "192.0.2.9", "192.0.2.53,192.0.2.54")
			  DHCLIENT("eth10", "192.0.2.9", "192.0.2.60")
				  DHCLIENT("eth1", "192.0.2.8", "192.0.2.70"),
	  "192.0.2.53 192.0.2.54 " },
	{ LEASE_DHCLIENT, IPV6,
	  "lease6 {\n  interface \"eth1\";\n  ia-na 1 {\n  }\n  option dhcp6.name-servers 2001:db8::53;\n}\n",
	  "2001:db8::53 " },
};

static void assert_servers(enum lease_format format, enum family family, const void *bytes,
			   size_t size, const char *expected)
{
	struct lease_query query = { family, "eth1", address_of("192.0.2.9") };
	struct lease_servers found = lease_parse(format, bytes, size, &query);
	char *text = NULL;

	for (unsigned int i = 0; i < found.count; i++)
		text_add(&text, "%pIA ", &found.addresses[i]);
	ck_assert_str_eq(text ?: "", expected);
	darr_free(text);
}

START_TEST(text_files)
{
	assert_servers(files[_i].format, files[_i].family, files[_i].text, strlen(files[_i].text),
		       files[_i].servers);
}

START_TEST(a_dhcp_message)
{
	uint8_t message[] = { [16] = 192, 0, 2,	  9, [236] = 99, 130, 83,  99, 53, 1,  5,  0,
			      6,	  8, 192, 0, 2,		 53,  192, 0,  2,  54, 255 };

	assert_servers(LEASE_BOOTP, IPV4, message, sizeof(message), "192.0.2.53 192.0.2.54 ");
	assert_servers(LEASE_BOOTP, IPV4, message, sizeof(message) - 2, "");
	message[19]++;
	assert_servers(LEASE_BOOTP, IPV4, message, sizeof(message), "");
}

TESTS(lease)
{
	tcase_add_loop_test(tests, text_files, 0, array_size(files));
	tcase_add_test(tests, a_dhcp_message);
}
