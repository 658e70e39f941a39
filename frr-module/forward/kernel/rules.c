// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/rules.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "forward/forward.h"
#include "forward/kernel/netlink.h"

/* Without padding, like the selector. */
struct rule {
	uint32_t family;
	uint32_t priority;
	uint32_t action;
	uint32_t table;
	struct selector selector;
};

/* What the kernel is known to hold, sorted. */
static struct rule *installed;
static bool known;

static int compare_rules(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct rule));
}

static void sort_rules(struct rule *rules)
{
	if (rules)
		qsort(rules, darr_len(rules), sizeof(*rules), compare_rules);
}

static bool holds(const struct rule *rules, const struct rule *rule)
{
	return rules && bsearch(rule, rules, darr_len(rules), sizeof(*rules), compare_rules);
}

static struct rule *rules_of(const struct plan *plan)
{
	struct rule *rules = NULL;
	const struct rib *rib;

	darr_foreach_p (plan->ribs, rib) {
		struct rule rule = { rib->family, rib_priority(&plan->layout, rib), rib->action,
				     rib->table };
		const struct selector *selector;

		if (!rib->selectors)
			darr_push(rules, rule);
		darr_foreach_p (rib->selectors, selector) {
			rule.selector = *selector;
			darr_push(rules, rule);
			if (rib->refuse)
				darr_push(rules, ((struct rule){ rule.family, rule.priority + 1,
								 RIB_STOP, 0, *selector }));
		}
	}
	sort_rules(rules);
	return rules;
}

static bool read_rule(const struct nlmsghdr *message, void *arg)
{
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	struct rule rule = { .family = af_family(header->family) };
	struct selector *selector = &rule.selector;
	const struct nlattr *found[FRA_MAX + 1];
	uint8_t protocol = 0;

	netlink_attributes(message, sizeof(*header), found, FRA_MAX);
	netlink_copy(found[FRA_PROTOCOL], &protocol, sizeof(protocol));
	if (protocol != RTPROT_BRAID || header->family != family_af(rule.family))
		return true;

	rule.priority = netlink_u32(found[FRA_PRIORITY], 0);
	rule.table = netlink_u32(found[FRA_TABLE], 0);
	if (header->action != FR_ACT_TO_TBL)
		rule.action = RIB_STOP;
	else if (!netlink_u32(found[FRA_SUPPRESS_PREFIXLEN], UINT32_MAX))
		rule.action = RIB_LOOK_UP_SPECIFIC;

	selector->source_length = header->src_len;
	selector->destination_length = header->dst_len;
	netlink_copy(found[FRA_SRC], selector->source, family_size(rule.family));
	netlink_copy(found[FRA_DST], selector->destination, family_size(rule.family));
	strlcpy(selector->in, netlink_text(found[FRA_IIFNAME]), sizeof(selector->in));
	strlcpy(selector->out, netlink_text(found[FRA_OIFNAME]), sizeof(selector->out));
	selector->mark = netlink_u32(found[FRA_FWMARK], 0);
	selector->mark_mask = netlink_u32(found[FRA_FWMASK], 0);
	netlink_copy(found[FRA_IP_PROTO], &selector->protocol, 1);
	netlink_copy(found[FRA_SPORT_RANGE], &selector->source_ports, sizeof(struct port_range));
	netlink_copy(found[FRA_DPORT_RANGE], &selector->destination_ports,
		     sizeof(struct port_range));
	if (netlink_copy(found[FRA_DSCP], &selector->dscp_plus_one, 1))
		selector->dscp_plus_one++;

	darr_push(installed, rule);
	return true;
}

static int read_rules(void)
{
	struct netlink_request room;
	int error;

	darr_reset(installed);
	error = netlink_ask(
		NETLINK_ROUTE,
		netlink_start(&room, RTM_GETRULE, NLM_F_DUMP, sizeof(struct fib_rule_hdr)),
		read_rule, NULL);
	sort_rules(installed);
	return error;
}

static void put_selector(struct nlmsghdr *request, const struct selector *selector, size_t size)
{
	struct fib_rule_hdr *header = mnl_nlmsg_get_payload(request);

	header->src_len = selector->source_length;
	header->dst_len = selector->destination_length;
	if (header->src_len)
		mnl_attr_put(request, FRA_SRC, size, selector->source);
	if (header->dst_len)
		mnl_attr_put(request, FRA_DST, size, selector->destination);
	if (selector->in[0])
		mnl_attr_put_strz(request, FRA_IIFNAME, selector->in);
	if (selector->out[0])
		mnl_attr_put_strz(request, FRA_OIFNAME, selector->out);
	if (selector->mark_mask) {
		mnl_attr_put_u32(request, FRA_FWMARK, selector->mark);
		mnl_attr_put_u32(request, FRA_FWMASK, selector->mark_mask);
	}
	if (selector->protocol)
		mnl_attr_put_u8(request, FRA_IP_PROTO, selector->protocol);
	if (selector->source_ports.first)
		mnl_attr_put(request, FRA_SPORT_RANGE, sizeof(struct port_range),
			     &selector->source_ports);
	if (selector->destination_ports.first)
		mnl_attr_put(request, FRA_DPORT_RANGE, sizeof(struct port_range),
			     &selector->destination_ports);
	if (selector->dscp_plus_one)
		mnl_attr_put_u8(request, FRA_DSCP, selector->dscp_plus_one - 1);
}

/* Not NLM_F_EXCL: the kernel takes a rule for a twin of one that only matches less. */
static int send_rule(bool add, const struct rule *rule)
{
	struct netlink_request room;
	struct nlmsghdr *request =
		netlink_start(&room, add ? RTM_NEWRULE : RTM_DELRULE, add ? NLM_F_CREATE : 0,
			      sizeof(struct fib_rule_hdr));
	struct fib_rule_hdr *header = mnl_nlmsg_get_payload(request);

	DEBUGD(&debug_forward, "%s %s rule %u for table %u", add ? "adding" : "deleting",
	       family_title(rule->family), rule->priority, rule->table);
	header->family = family_af(rule->family);
	header->action = rule->action == RIB_STOP ? FR_ACT_UNREACHABLE : FR_ACT_TO_TBL;
	mnl_attr_put_u8(request, FRA_PROTOCOL, RTPROT_BRAID);
	mnl_attr_put_u32(request, FRA_PRIORITY, rule->priority);
	if (rule->table)
		mnl_attr_put_u32(request, FRA_TABLE, rule->table);
	if (rule->action == RIB_LOOK_UP_SPECIFIC)
		mnl_attr_put_u32(request, FRA_SUPPRESS_PREFIXLEN, 0);
	put_selector(request, &rule->selector, family_size(rule->family));
	return netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

/* Linux before 6.12 ignores a rule's DSCP, and such a rule would match everything. */
static bool kernel_knows_dscp(void)
{
	static int knows = -1;
	struct rule invalid = { .action = RIB_STOP, .priority = UINT32_MAX };

	if (knows < 0) {
		invalid.selector.dscp_plus_one = UINT8_MAX;
		knows = send_rule(false, &invalid) != ENOENT;
		if (!knows)
			flog_err(
				EC_BRAID_KERNEL,
				"matching DSCP needs Linux 6.12 or later: such classes match nothing");
	}
	return knows;
}

static void on_rule_event(void)
{
	known = false;
	forward_changed();
}

static struct netlink_watch watch = {
	.bus = NETLINK_ROUTE,
	.groups = 1 << (RTNLGRP_IPV4_RULE - 1) | 1 << (RTNLGRP_IPV6_RULE - 1),
	.changed = on_rule_event,
};

/* It is gone already if it was listed twice, or was taken for one that matches more. */
static int delete_rule(const struct rule *rule)
{
	int error = send_rule(false, rule);

	return error == ENOENT ? 0 : error;
}

/*
 * Old rules go after the new ones are in, so no packet finds a gap. A request to delete takes the
 * first rule that has at least the attributes given, which may be a wanted one; the kernel's
 * notice of any change brings another pass, which puts that right.
 */
static int reconcile(const struct rule *wanted)
{
	const struct rule *rule;
	int error = 0;

	/* The main table goes ahead of the defaults before any of them is in force, and leaves
	 * last. */
	static const enum rib_action order[] = { RIB_LOOK_UP_SPECIFIC, RIB_LOOK_UP, RIB_STOP };

	for (size_t step = 0; step < array_size(order); step++)
		darr_foreach_p (wanted, rule)
			if (rule->action == order[step] && !holds(installed, rule) &&
			    (rule == wanted || compare_rules(rule, rule - 1)) &&
			    (!rule->selector.dscp_plus_one || kernel_knows_dscp()))
				error = error ?: send_rule(true, rule);

	for (size_t step = array_size(order); step-- > 0;)
		darr_foreach_p (installed, rule)
			if (rule->action == order[step] && !holds(wanted, rule))
				error = error ?: delete_rule(rule);
	return error;
}

bool rules_apply(const struct plan *plan)
{
	struct rule *wanted = rules_of(plan);
	int error;

	netlink_watch_start(&watch);
	error = (known ? 0 : read_rules()) ?: reconcile(wanted);
	known = !error;
	darr_free(installed);
	installed = wanted;
	if (error)
		flog_err(EC_BRAID_KERNEL, "cannot set routing rules: %s", safe_strerror(error));
	return !error;
}

void rules_finish(void)
{
	netlink_watch_stop(&watch);
	darr_free(installed);
	known = false;
}
