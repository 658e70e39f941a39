// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "gateway/logic/uplink.h"

static struct kernel_state kernel;
static struct gateway_config config;
static struct uplink last[FAMILIES];

static void set_up(void)
{
	config = (struct gateway_config){ .interface = "wan" };
	memset(last, 0, sizeof(last));
	darr_push(kernel.links, ((struct kernel_link){ 7, "wan", true, true, true }));
}

static void tear_down(void)
{
	darr_free(kernel.links);
	darr_free(kernel.addresses);
	darr_free(kernel.routes);
}

static struct kernel_address *add_address(int ifindex, const char *text, unsigned int length)
{
	struct kernel_address *address = darr_appendz(kernel.addresses);

	address->ifindex = ifindex;
	address->local = address_of(text);
	address->subnet = address_prefix(&address->local, length);
	return address;
}

static struct kernel_route *add_default(int ifindex, const char *via, uint32_t metric)
{
	struct kernel_route *route = darr_appendz(kernel.routes);

	*route = (struct kernel_route){ .ifindex = ifindex,
					.via = address_of(via),
					.metric = metric };
	route->family = address_family(&route->via);
	return route;
}

static struct uplink *find(enum family family)
{
	last[family] = uplink_find(&config, family, &kernel, &last[family]);
	return &last[family];
}

START_TEST(a_gateway_is_learned_step_by_step_and_kept_with_its_lease)
{
	ck_assert_int_eq(find(IPV4)->fault, UPLINK_NO_ADDRESS);
	add_address(7, "192.0.2.9", 24);
	add_default(8, "198.51.100.1", 0);
	ck_assert_int_eq(find(IPV4)->fault, UPLINK_NO_NEXT_HOP);
	add_default(7, "192.0.2.2", 200);
	add_default(7, "192.0.2.1", 100);
	ck_assert_printed("%pIA", &find(IPV4)->via, "192.0.2.1");
	ck_assert(last[IPV4].wanted && last[IPV4].placed && !find(IPV6)->wanted);

	darr_reset(kernel.routes);
	ck_assert_int_eq(find(IPV4)->fault, UPLINK_FINE);
	kernel.addresses[0].local = address_of("192.0.2.10");
	ck_assert_int_eq(find(IPV4)->fault, UPLINK_NO_NEXT_HOP);
}

START_TEST(a_named_box_does_not_take_up_the_links_other_family)
{
	config.address[IPV4] = address_of("192.0.2.9");
	add_address(7, "192.0.2.9", 24);
	add_address(7, "2001:db8::9", 64);
	add_default(7, "fe80::1", 1024);
	ck_assert_int_eq(find(IPV4)->fault, UPLINK_OWN_ADDRESS);
	ck_assert(!find(IPV6)->placed);
}

START_TEST(the_source_is_a_preferred_global_address)
{
	add_default(7, "fe80::1", 1024);
	add_address(7, "fe80::9", 64);
	ck_assert_int_eq(find(IPV6)->fault, UPLINK_NO_ADDRESS);
	add_address(7, "fd00::9", 64);
	add_address(7, "2001:db8:dead::9", 64)->second_choice = true;
	add_address(8, "2001:db8:8::9", 64);
	add_address(7, "2001:db8:7::9", 64);
	ck_assert_printed("%pIA", &find(IPV6)->source, "2001:db8:7::9");
}

START_TEST(a_rejecting_route_is_a_delegation_only_inside_the_source_prefix)
{
	darr_push(kernel.routes,
		  ((struct kernel_route){ IPV6, .rejected = prefix_of("2001:db8:1::/56") }));
	ck_assert_int_eq(find(IPV6)->delegated.family, 0);
	config.source_prefix = prefix_of("2001:db8::/32");
	ck_assert_printed("%pFX", &find(IPV6)->delegated, "2001:db8:1::/56");

	config.source_prefix = (struct prefix){};
	add_default(7, "fe80::1", 512)->from = prefix_of("2001:db8:7::/64");
	add_default(7, "fe80::1", 512)->from = prefix_of("2001:db8:200::/48");
	ck_assert_printed("%pFX", &find(IPV6)->delegated, "2001:db8:200::/48");
}

START_TEST(hosts_of_urls)
{
	struct ipaddr address = url_address("https://[2001:db8::1]:8443/a");

	ck_assert_printed("%pIA", &address, "2001:db8::1");
	address = url_address("http://192.0.2.1:80/192.0.2.2");
	ck_assert_printed("%pIA", &address, "192.0.2.1");
	address = url_address("http://192.0.2.1.example.net/");
	ck_assert(!address_is_set(&address));
}

TESTS(uplink)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_test(tests, a_gateway_is_learned_step_by_step_and_kept_with_its_lease);
	tcase_add_test(tests, a_named_box_does_not_take_up_the_links_other_family);
	tcase_add_test(tests, the_source_is_a_preferred_global_address);
	tcase_add_test(tests, a_rejecting_route_is_a_delegation_only_inside_the_source_prefix);
	tcase_add_test(tests, hosts_of_urls);
}
