// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/rules.h"

#include <linux/fib_rules.h>

#include "forward/forward.h"
#include "common/netlink.h"

/* Since Linux 6.15 the kernel adds these to the rules that it lists, with all bits set. */
enum { SPORT_MASK = 28, DPORT_MASK, DSCP_MASK };

/* All are dynamic arrays. "surplus" has braid's rules that are there twice, or in the wrong place.
 */
static struct rule *installed, *surplus, *foreign, *wanted;
static bool known;

static bool holds(const struct rule *rules, const struct rule *rule)
{
	return rules && bsearch(rule, rules, darr_len(rules), sizeof(*rules), rule_compare);
}

static void read_selector(struct rule *rule, const struct fib_rule_hdr *header,
			  const struct nlattr **found)
{
	struct selector *selector = &rule->selector;

	selector->source_length = header->src_len;
	selector->destination_length = header->dst_len;
	netlink_copy(found[FRA_SRC], selector->source, family_size(rule->family));
	netlink_copy(found[FRA_DST], selector->destination, family_size(rule->family));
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
}

/* Whether struct rule has no member for the attribute. */
static bool is_other(const struct nlattr *attribute)
{
	switch (mnl_attr_get_type(attribute)) {
	case FRA_DST:
	case FRA_SRC:
	case FRA_IIFNAME:
	case FRA_OIFNAME:
	case FRA_GOTO:
	case FRA_PRIORITY:
	case FRA_FWMARK:
	case FRA_FWMASK:
	case FRA_SUPPRESS_PREFIXLEN:
	case FRA_TABLE:
	case FRA_PAD:
	case FRA_PROTOCOL:
	case FRA_IP_PROTO:
	case FRA_SPORT_RANGE:
	case FRA_DPORT_RANGE:
	case FRA_DSCP:
		return false;
	case SPORT_MASK:
	case DPORT_MASK:
		return mnl_attr_get_u16(attribute) != UINT16_MAX;
	case DSCP_MASK:
		return mnl_attr_get_u8(attribute) != 0x3f;
	default:
		return true;
	}
}

static int keep_other(const struct nlattr *attribute, void *arg)
{
	struct rule *rule = arg;
	unsigned int size = MNL_ALIGN(attribute->nla_len);

	if (is_other(attribute) && rule->other_size + size <= sizeof(rule->other)) {
		memcpy(rule->other + rule->other_size, attribute, attribute->nla_len);
		rule->other_size += size;
	}
	return MNL_CB_OK;
}

/* Of the rules at one priority, braid's must be the last, so those that came earlier are made anew.
 */
static void note_foreign(const struct rule *rule)
{
	darr_push(foreign, *rule);
	while (darr_len(installed) && darr_last(installed)->family == rule->family &&
	       darr_last(installed)->priority == rule->priority)
		darr_push(surplus, darr_pop(installed));
}

static bool read_rule(const struct nlmsghdr *message, void *arg)
{
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	struct rule rule = { .family = af_family(header->family),
			     .action = header->action,
			     .tos = header->tos };
	const struct nlattr *found[FRA_MAX + 1];
	uint8_t protocol = 0;

	if (header->family != family_af(rule.family))
		return true;
	netlink_attributes(message, sizeof(*header), found, FRA_MAX);
	netlink_copy(found[FRA_PROTOCOL], &protocol, sizeof(protocol));
	rule.priority = netlink_u32(found[FRA_PRIORITY], 0);
	rule.table = netlink_u32(found[FRA_TABLE], 0);
	rule.target = netlink_u32(found[FRA_GOTO], 0);
	rule.too_short_plus_one = netlink_u32(found[FRA_SUPPRESS_PREFIXLEN], UINT32_MAX) + 1;
	rule.invert = !!(header->flags & FIB_RULE_INVERT);
	read_selector(&rule, header, found);
	mnl_attr_parse(message, sizeof(*header), keep_other, &rule);

	if (protocol == RTPROT_BRAID)
		darr_push(installed, rule);
	else
		note_foreign(&rule);
	return true;
}

static void sort_installed(void)
{
	unsigned int kept = 0;

	if (!installed)
		return;
	qsort(installed, darr_len(installed), sizeof(*installed), rule_compare);
	for (unsigned int i = 0; i < darr_len(installed); i++) {
		if (kept && !rule_compare(&installed[kept - 1], &installed[i]))
			darr_push(surplus, installed[i]);
		else
			installed[kept++] = installed[i];
	}
	darr_setlen(installed, kept);
}

static bool is_foreign_change(const struct nlmsghdr *message)
{
	return !netlink_is_echo(message);
}

static void on_rule_event(void)
{
	known = false;
	forward_changed();
}

static struct netlink_watch watch = {
	.bus = NETLINK_ROUTE,
	.groups = 1 << (RTNLGRP_IPV4_RULE - 1) | 1 << (RTNLGRP_IPV6_RULE - 1),
	.matters = is_foreign_change,
	.changed = on_rule_event,
};

static bool read_rules(void)
{
	struct netlink_request room;
	int error;

	netlink_watch_start(&watch);
	if (known)
		return true;
	darr_reset(installed);
	darr_reset(surplus);
	darr_reset(foreign);
	error = netlink_ask(
		NETLINK_ROUTE,
		netlink_start(&room, RTM_GETRULE, NLM_F_DUMP, sizeof(struct fib_rule_hdr)),
		read_rule, NULL);
	sort_installed();
	if (error)
		flog_err(EC_BRAID_KERNEL, "cannot read routing rules: %s", safe_strerror(error));
	known = !error;
	return known;
}

const struct rule *rules_foreign(void)
{
	read_rules();
	return foreign;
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
	header->action = rule->action;
	header->tos = rule->tos;
	header->flags = rule->invert ? FIB_RULE_INVERT : 0;
	mnl_attr_put_u8(request, FRA_PROTOCOL, RTPROT_BRAID);
	mnl_attr_put_u32(request, FRA_PRIORITY, rule->priority);
	if (rule->table)
		mnl_attr_put_u32(request, FRA_TABLE, rule->table);
	if (rule->target)
		mnl_attr_put_u32(request, FRA_GOTO, rule->target);
	if (rule->too_short_plus_one)
		mnl_attr_put_u32(request, FRA_SUPPRESS_PREFIXLEN, rule->too_short_plus_one - 1);
	put_selector(request, &rule->selector, family_size(rule->family));
	memcpy(mnl_nlmsg_put_extra_header(request, rule->other_size), rule->other,
	       rule->other_size);
	return netlink_ask(NETLINK_ROUTE, request, NULL, NULL);
}

/* An older kernel ignores the attribute, where a newer one refuses this value. */
bool rules_know_dscp(void)
{
	static int knows = -1;
	struct rule invalid = { .action = FR_ACT_UNREACHABLE, .priority = UINT32_MAX };

	invalid.selector.dscp_plus_one = UINT8_MAX;
	if (knows < 0)
		knows = send_rule(false, &invalid) != ENOENT;
	return knows;
}

/*
 * One refused rule holds up no other. A kernel without the rule's family has no use for it, and a
 * rule to delete is gone already if it was taken for one that matches more.
 */
static bool change_rule(bool add, const struct rule *rule)
{
	int error = rule->selector.dscp_plus_one && !rules_know_dscp() ? 0 : send_rule(add, rule);

	if (!error || error == EAFNOSUPPORT || (!add && error == ENOENT))
		return true;
	flog_err(EC_BRAID_KERNEL, "cannot %s %s routing rule %u: %s", add ? "add" : "delete",
		 family_title(rule->family), rule->priority, safe_strerror(error));
	return false;
}

/* The rules that lead into braid's range come when it is complete, and go before any of it. */
static bool is_entrance(const struct rule *rule)
{
	return rule->action == FR_ACT_GOTO && rule->priority <= RULE_GATE;
}

/* In order of priority, so that the main table is in force before any default. */
static bool add_missing(void)
{
	const struct rule *rule;
	bool done = true;

	for (int entrances = 0; entrances <= 1; entrances++)
		darr_foreach_p (wanted, rule)
			if (is_entrance(rule) == entrances && !holds(installed, rule))
				done &= change_rule(true, rule);
	return done;
}

bool rules_add(const struct plan *plan)
{
	darr_free(wanted);
	if (!read_rules())
		return false;
	wanted = rule_list_build(plan, foreign);
	if (add_missing())
		return true;
	known = false;
	return false;
}

bool rules_prune(void)
{
	unsigned int count = darr_len(surplus);
	const struct rule *rule;
	bool done = true;

	if (!known && !wanted)
		return false;
	darr_foreach_p (surplus, rule)
		done &= change_rule(false, rule);
	darr_reset(surplus);
	for (int entrances = 1; entrances >= 0; entrances--) {
		for (unsigned int i = darr_len(installed); i-- > 0;) {
			if (is_entrance(&installed[i]) != entrances || holds(wanted, &installed[i]))
				continue;
			done &= change_rule(false, &installed[i]);
			count++;
		}
	}

	/* A request to delete takes the first rule that has at least its attributes, even a wanted
	 * one. */
	known &= !count;
	if (count && read_rules()) {
		done &= add_missing();
		for (unsigned int i = 0; i < darr_len(installed); i++)
			if (!holds(wanted, &installed[i]))
				darr_push(surplus, installed[i]);
		done &= !darr_len(surplus);
	}
	known &= done;
	darr_free(installed);
	installed = wanted;
	wanted = NULL;
	return done;
}

void rules_finish(void)
{
	netlink_watch_stop(&watch);
	darr_free(installed);
	darr_free(surplus);
	darr_free(foreign);
	darr_free(wanted);
	known = false;
}
