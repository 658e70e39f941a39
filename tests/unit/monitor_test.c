// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "gateway/logic/flow_census.h"
#include "monitor/logic/metrics.h"

static void expect_metrics(const char *answer, const char *const *lines)
{
	struct json_object *json = json_tokener_parse(answer);
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	metrics_write(out, json);
	fclose(out);
	for (; *lines; lines++)
		ck_assert_msg(strstr(text, *lines), "no %s", *lines);
	free(text);
	json_object_put(json);
}

START_TEST(metrics_are_in_base_units_and_names_stay_text)
{
	expect_metrics(
		"{'state':{'gateways':[{'name':'a\\\"}\\n','state':'down'},"
		"{'name':'b','ipv6':{'state':'degraded','rttMs':12.5},'bandwidth':{'upMbps':8},"
		"'quotas':[{'direction':'total','resetsAt':'2027-01-01T00:00:00Z'}]}]}}",
		(const char *[]){
			"\nbraid_up 1\n",
			"\nbraid_gateway_up{gateway=\"a\\\"}?\",family=\"ipv4\"} 0\n",
			"\nbraid_gateway_up{gateway=\"b\",family=\"ipv6\"} 1\n",
			"\nbraid_gateway_rtt_seconds{gateway=\"b\",family=\"ipv6\"} 0.0125\n",
			"\nbraid_gateway_upload_bytes_per_second{gateway=\"b\"} 1000000\n",
			"seconds{gateway=\"b\",direction=\"total\"} 1798761600\n",
			NULL,
		});
	expect_metrics("[]", (const char *[]){ "\nbraid_up 0\n", NULL });
}
END_TEST

START_TEST(a_census_keeps_the_largest_of_any_number)
{
	static struct flow_census census;
	unsigned int count, clients = _i ? 50 : 3 * CENSUS_CLIENTS;
	uint64_t sent = 0, most = 0, by_client = 0;

	seed_random(_i);
	memset(&census, 0, sizeof(census));
	count = _i ? random_between(1, 300) : 50000;
	for (unsigned int i = 0; i < count; i++) {
		struct flow flow = { { IPADDR_V4, .ipaddr_v4.s_addr = random_between(1, clients) },
				     .exit = random_between(1, 2),
				     .sent = random_between(0, 1000000) };

		census_add(&census, &flow, "all");
		sent += flow.sent;
		most = MAX(most, flow.sent);
	}
	census_rank(&census);
	ck_assert_uint_eq(census.exits[1].sent + census.exits[2].sent, sent);
	ck_assert_uint_eq(census.policies[0].sum.flows, count);
	ck_assert_uint_eq(census.largest_count, MIN(count, (unsigned int)CENSUS_FLOWS));
	ck_assert_uint_eq(census.largest[0].flow.sent, most);
	for (unsigned int i = 1; i < census.largest_count; i++)
		ck_assert_uint_ge(census.largest[i - 1].flow.sent, census.largest[i].flow.sent);
	for (unsigned int i = 0; i < census.client_count; i++) {
		by_client += census.clients[i].sum.sent;
		ck_assert(!i || census.clients[i - 1].sum.sent >= census.clients[i].sum.sent);
	}
	ck_assert(_i ? by_client == sent : census.client_count == CENSUS_CLIENTS);
	census_free(&census);
}
END_TEST

TESTS(monitor)
{
	tcase_add_test(tests, metrics_are_in_base_units_and_names_stay_text);
	tcase_add_loop_test(tests, a_census_keeps_the_largest_of_any_number, 0, 20);
}
