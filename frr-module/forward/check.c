// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/check.h"

#include <linux/fib_rules.h>

#include "forward/forward.h"
#include "common/netlink.h"
#include "forward/kernel/offload.h"
#include "forward/kernel/rules.h"
#include "forward/kernel/state.h"
#include "forward/kernel/sysctl.h"
#include "forward/plan/steering.h"

#define NEARLY_FULL_PERCENT 90

/* Returns -1 if there is no such sysctl. */
PRINTFRR(1, 2) static long read_number(const char *format, ...)
{
	char path[96], value[24];
	va_list args;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	return sysctl_read(path, value, sizeof(value)) ? strtol(value, NULL, 10) : -1;
}

static bool uses_family(const struct plan *plan, enum family family)
{
	const struct rib *rib;

	darr_foreach_p (plan->ribs, rib)
		if (rib->family == family && (rib->hop_count || rib->from_bgp))
			return true;
	return false;
}

static void check_forwarding(struct check_report *report, const struct plan *plan)
{
	const struct exit *exit;

	each_family (family) {
		if (!uses_family(plan, family) ||
		    read_number("%s/conf/all/forwarding", family_name(family)))
			continue;
		check_add(report, CHECK_ERROR, "forwardingOff",
			  "%s forwarding is off, so only the router's own traffic gets out",
			  family_title(family));
		check_cure(report, "Configure \"%s forwarding\"", family == IPV4 ? "ip" : "ipv6");
	}
	darr_foreach_p (plan->exits, exit) {
		if (exit->family != IPV4 || !read_number("ipv4/conf/all/forwarding") ||
		    read_number("ipv4/conf/%s/forwarding", exit->interface))
			continue;
		check_add(report, CHECK_ERROR, "forwardingOff",
			  "IPv4 forwarding is off on %s, so replies through gateway %s are dropped",
			  exit->interface, exit->name);
		check_cure(report, "Set the sysctl net.ipv4.conf.%s.forwarding to 1",
			   exit->interface);
	}
}

static void check_connections(struct check_report *report)
{
	long count = read_number("netfilter/nf_conntrack_count"),
	     most = read_number("netfilter/nf_conntrack_max");

	if (most <= 0 || count * 100 < most * NEARLY_FULL_PERCENT)
		return;
	check_add(
		report, count + most / 100 >= most ? CHECK_ERROR : CHECK_WARNING,
		"connectionTableFull",
		"The connection table holds %ld of %ld; when it is full, new flows and probes are dropped",
		count, most);
	check_cure(report, "Raise the sysctl net.netfilter.nf_conntrack_max");
}

static bool note_default(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	bool *found = arg;

	/* The IPv4 table comes in order of address, so its default is the first. */
	*found = !info->rtm_dst_len && info->rtm_type != RTN_THROW;
	return !*found && info->rtm_family != AF_INET;
}

/* Whether the rule is the last that a packet for the Internet meets, if it matches. */
static bool ends_search(const struct rule *rule)
{
	struct netlink_request room;
	bool found = false;

	if (rule->action != FR_ACT_TO_TBL)
		return rule->action != FR_ACT_GOTO && rule->action != FR_ACT_NOP;
	if (rule->too_short_plus_one || !rule->table || rule->table == RT_TABLE_LOCAL)
		return false;
	if (rule->table == RT_TABLE_MAIN)
		return true;
	netlink_ask(NETLINK_ROUTE,
		    netlink_start_route(&room, RTM_GETROUTE, NLM_F_DUMP, rule->family, rule->table,
					RTPROT_UNSPEC),
		    note_default, &found);
	return found;
}

static void report_first_rule(struct check_report *report, const struct rule *rule)
{
	bool all = rule_is_unconditional(rule);
	char *match = NULL, *action = NULL;

	selector_describe(&rule->selector, rule->family, &match);
	if (rule->action == FR_ACT_TO_TBL)
		text_add(&action, "to the default route of table %u", rule->table);
	else
		text_add(&action, "nowhere");
	check_add(report, all ? CHECK_ERROR : CHECK_WARNING, "ruleComesFirst",
		  "%s rule %u comes before braid's and sends %s%s%s %s, with no policy or failover",
		  family_title(rule->family), rule->priority,
		  all ? "all traffic" : "the traffic that matches ",
		  all || !rule->invert ? "" : "anything but ", all ? "" : match, action);
	check_cure(
		report,
		"Unless that is meant, delete it with \"ip %srule del priority %u\", and use a policy",
		rule->family == IPV4 ? "" : "-6 ", rule->priority);
	darr_free(match);
	darr_free(action);
}

static void check_rule_mark(struct check_report *report, const struct plan *plan,
			    const struct rule *rule)
{
	uint32_t mask = layout_mark(&plan->layout, TAG_ALL) & rule->selector.mark_mask;

	if (!(rule->selector.mark & mask))
		return;
	for (unsigned int tag = 1; tag <= TAG_ALL; tag++) {
		if (!ruleset_uses_tag(plan, tag) ||
		    (layout_mark(&plan->layout, tag) & mask) != (rule->selector.mark & mask))
			continue;
		check_add(
			report, CHECK_ERROR, "clashingMark",
			"%s rule %u matches the mark %#x/%#x, which braid gives its own packets too",
			family_title(rule->family), rule->priority, rule->selector.mark,
			rule->selector.mark_mask);
		check_cure(report, "Move braid's eight bits with \"forwarding mark-shift\"");
		return;
	}
	check_add(
		report, CHECK_WARNING, "clashingMark",
		"%s rule %u matches the mark %#x/%#x, which has some of braid's bits; such packets keep it, and so are neither pinned nor steered",
		family_title(rule->family), rule->priority, rule->selector.mark,
		rule->selector.mark_mask);
	check_cure(
		report,
		"Move braid's eight bits with \"forwarding mark-shift\", or give that program another mark");
}

static void check_rules(struct check_report *report, const struct plan *plan)
{
	const struct rule *rules = rules_foreign(), *rule;
	uint32_t first = MIN(plan->layout.first_rule, (uint32_t)RULE_MAIN);

	darr_foreach_p (rules, rule) {
		bool helped =
			rule_leads_to_main(rule) && !rule_is_unconditional(rule) && rule->priority;

		if (!uses_family(plan, rule->family))
			continue;
		check_rule_mark(report, plan, rule);
		if (rule->priority < first && !helped && !rule->selector.destination_length &&
		    !rule->selector.out[0] && (rule->invert || !rule->selector.mark_mask) &&
		    ends_search(rule))
			report_first_rule(report, rule);
		if (rule->priority < first || rule->priority >= RULE_MAIN)
			continue;
		check_add(
			report, CHECK_WARNING, "ruleComesLast",
			"%s rule %u comes after braid's, so traffic for the Internet does not reach it",
			family_title(rule->family), rule->priority);
		check_cure(
			report,
			"Type \"no forwarding first-rule-priority\", which puts braid's rules last");
	}
}

static void check_table(struct check_report *report, const struct plan *plan)
{
	static struct traffic traffic;

	if (!nft_is_applied()) {
		check_add(
			report, CHECK_ERROR, "nftablesRefused",
			"The kernel has refused braid's nftables table, so nothing is pinned, steered or counted");
		check_cure(
			report,
			"The log has the reason; the kernel may lack a module that the manual lists");
	} else if (nft_read_traffic(&traffic) && traffic.clashes) {
		check_add(
			report, CHECK_WARNING, "clashingMark",
			"%llu packets came with a mark that has some of braid's bits, %#x, which braid overwrites",
			(unsigned long long)traffic.clashes, layout_mark(&plan->layout, TAG_ALL));
		check_cure(report, "Move braid's eight bits with \"forwarding mark-shift\"");
	}
}

static void check_offload(struct check_report *report, const struct plan *plan)
{
	const struct exit *exit;
	uint64_t named = 0;

	darr_foreach_p (plan->exits, exit) {
		if (!offload_is_in_use() || offload_can_count(plan, exit) ||
		    (named & exit_bit(exit->id)))
			continue;
		named |= exit_bit(exit->id);
		check_add(
			report, CHECK_WARNING, "flowOffload",
			"There is a flowtable, and %s carries more than gateway %s, so its offloaded traffic is not counted",
			exit->interface, exit->name);
		check_cure(
			report,
			"Offload no flow that uses %s, or give the gateway an interface of its own",
			exit->interface);
	}
}

static void check_limits(struct check_report *report, const struct plan *plan)
{
	unsigned int routes[FAMILIES] = {};
	const struct gateway_route *route;
	const struct selector *selector;
	const struct rib *rib;

	darr_foreach_p (plan->gateway_routes, route)
		routes[af_family(route->prefix.family)]++;
	if (MAX(routes[IPV4], routes[IPV6]) >= GATEWAY_ROUTES_MAX || kernel_state_is_cut_short()) {
		check_add(
			report, CHECK_WARNING, "tooManyRoutes",
			"Braid looks at %d static routes, and minds %d that lead through gateways; any more stay in force when their gateway dies",
			KERNEL_ROUTES_MAX, GATEWAY_ROUTES_MAX);
		check_cure(report,
			   "Use a policy with \"match destination\" in place of such routes");
	}
	darr_foreach_p (plan->ribs, rib) {
		darr_foreach_p (rib->selectors, selector) {
			if (rib->band == BAND_POLICY || !selector->dscp_plus_one ||
			    rules_know_dscp())
				continue;
			check_add(
				report, CHECK_ERROR, "oldKernel",
				"This kernel's rules cannot match DSCP, so the %s RIB %s matches nothing",
				family_title(rib->family), rib->name);
			check_cure(report, "Use Linux 6.12 or later");
			return;
		}
	}
}

static int on_check(struct check_report *report)
{
	const struct plan *plan = forward_applied_plan();

	forward_apply_pending();
	if (!plan->layout.nft_table[0])
		return 0;
	check_forwarding(report, plan);
	check_rules(report, plan);
	check_table(report, plan);
	check_connections(report);
	check_way_back(report, plan);
	check_offload(report, plan);
	check_limits(report, plan);
	return 0;
}

void forward_check_init(void)
{
	hook_register(check_router, on_check);
}
