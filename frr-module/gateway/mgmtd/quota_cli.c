// SPDX-License-Identifier: GPL-2.0-or-later
/* In the "gateway" block: quotas and bandwidth tests. */

#include "modules/mgmtd/edit.h"

#include "frr-module/gateway/mgmtd/quota_cli_clippy.c"

static void complete_unit(vector completions, struct cmd_token *token)
{
	static const char *const units[] = { "kB", "MB", "GB", "TB", "KiB", "MiB", "GiB", "TiB" };

	for (size_t i = 0; i < array_size(units); i++)
		vector_set(completions, XSTRDUP(MTYPE_COMPLETION, units[i]));
}

DEFPY_YANG(quota, quota_cmd,
	   "[no] quota [<download|upload>$direction] ![AMOUNT UNIT <daily$period|weekly$period [reset-day <monday|tuesday|wednesday|thursday|friday|saturday|sunday>$weekday]|monthly$period [reset-day (1-31)$day]> [spread$spread]]",
	   NO_STR "A limit on its volume; without a direction, on the sum\n"
	   "From the Internet\n" "To the Internet\n" VOLUME_STR
	   "For each day\n"
	   "For each week\n" "The day that it starts on\n"
	   "Monday\n" "Tuesday\n" "Wednesday\n" "Thursday\n" "Friday\n" "Saturday\n" "Sunday\n"
	   "For each month\n" "The billing day\n" "Day; the last, in a shorter month\n"
	   "Allow an equal part more each day\n")
{
	const char *const leaves[][2] = {
		{ "amount", amount },	  { "unit", unit },
		{ "period", period },	  { "reset-weekday", weekday },
		{ "reset-day", day_str }, { "spread", spread ? "true" : NULL },
	};
	char xpath[XPATH_MAXLEN];

	direction = direction ?: "total";
	if (no)
		return edit_entry(vty, no, "./quota[direction='%s']", direction);
	for (size_t i = 0; i < array_size(leaves); i++) {
		snprintf(xpath, sizeof(xpath), "./quota[direction='%s']/%s", direction,
			 leaves[i][0]);
		edit_queue(vty, xpath, leaves[i][1]);
	}
	return edit_commit(vty);
}

static void show_quota(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const char *direction = yang_dnode_get_string(node, "direction");
	const struct lyd_node *day =
		yang_dnode_get(node, "reset-day") ?: yang_dnode_get(node, "reset-weekday");
	bool total = !strcmp(direction, "total");

	show_line(vty, node, "quota %s%s%s %s %s%s%s%s", total ? "" : direction, total ? "" : " ",
		  show_decimal(node, "amount").text, yang_dnode_get_string(node, "unit"),
		  yang_dnode_get_string(node, "period"), day ? " reset-day " : "",
		  day ? lyd_get_value(day) : "",
		  yang_dnode_get_bool(node, "spread") ? " spread" : "");
}

DEFPY_YANG(quota_warning, quota_warning_cmd,
	   "[no] quota-warning ![(1-100)$percent]",
	   NO_STR "Warn when this much of a quota is used\n" "Percent\n")
{
	return edit_leaf(vty, no, "./quota-warning", percent_str);
}

DEFPY_YANG(quota_last_resort, quota_last_resort_cmd,
	   "[no] quota-last-resort",
	   NO_STR "Past its quota, still use it when no other gateway works\n")
{
	return edit_leaf(vty, no, "./quota-last-resort", "true");
}

#define TEST_STR "Measure the bandwidth\n"

DEFPY_YANG(test_url, test_url_cmd,
	   "[no] bandwidth-test <download-url$download|upload-url> ![URL]",
	   NO_STR TEST_STR "A large file to fetch\n" "Where to post data\n" "An http or https URL\n")
{
	return edit_leaf(vty, no,
			 download ? "./bandwidth-test/download-url" : "./bandwidth-test/upload-url",
			 url);
}

DEFPY_YANG(test_interval, test_interval_cmd,
	   "[no] bandwidth-test interval ![(0-525600)$minutes]",
	   NO_STR TEST_STR "The time between tests\n" "Minutes; 0 for tests on request only\n")
{
	return edit_leaf(vty, no, "./bandwidth-test/interval", minutes_str);
}

static void show_test_leaf(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "bandwidth-test %s %s", node->schema->name, lyd_get_value(node));
}

DEFPY_YANG(test_variable, test_variable_cmd,
	   "[no] bandwidth-test variable",
	   NO_STR TEST_STR "The speed varies, so test each hour instead of each day\n")
{
	return edit_leaf(vty, no, "./bandwidth-test/variable", "true");
}

static void show_test_variable(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "%sbandwidth-test variable",
		  yang_dnode_get_bool(node, NULL) ? "" : "no ");
}

DEFPY_YANG(test_budget, test_budget_cmd,
	   "[no] bandwidth-test budget ![AMOUNT UNIT]",
	   NO_STR TEST_STR "What tests may use in a month\n" VOLUME_STR)
{
	if (no)
		return edit_leaf(vty, no, "./bandwidth-test/budget", NULL);
	edit_queue(vty, "./bandwidth-test/budget/amount", amount);
	return edit_leaf(vty, NULL, "./bandwidth-test/budget/unit", unit);
}

static void show_test_budget(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	show_line(vty, node, "bandwidth-test budget %s %s", show_decimal(node, "amount").text,
		  yang_dnode_get_string(node, "unit"));
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/gateway/quota", show_quota },
		{ "/gateway/quota-warning", show_leaf },
		{ "/gateway/quota-last-resort", show_flag },
		{ "/gateway/bandwidth-test/download-url", show_test_leaf },
		{ "/gateway/bandwidth-test/upload-url", show_test_leaf },
		{ "/gateway/bandwidth-test/interval", show_test_leaf },
		{ "/gateway/bandwidth-test/variable", show_test_variable },
		{ "/gateway/bandwidth-test/budget", show_test_budget },
		{},
	};
	static const struct cmd_variable_handler completers[] = {
		{ .tokenname = "UNIT", .completions = complete_unit },
		{},
	};

	cmd_variable_handler_register(completers);
	edit_install_printers(printers);
	install_element(BRAID_GATEWAY_NODE, &quota_cmd);
	install_element(BRAID_GATEWAY_NODE, &quota_warning_cmd);
	install_element(BRAID_GATEWAY_NODE, &quota_last_resort_cmd);
	install_element(BRAID_GATEWAY_NODE, &test_url_cmd);
	install_element(BRAID_GATEWAY_NODE, &test_interval_cmd);
	install_element(BRAID_GATEWAY_NODE, &test_variable_cmd);
	install_element(BRAID_GATEWAY_NODE, &test_budget_cmd);
}

ON_HOOK(edit_install, install);
