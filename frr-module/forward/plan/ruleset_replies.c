// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A UDP server with one socket for all addresses lets routing choose the source of its replies,
 * which may so be another uplink's. The client would not know such a reply. These chains remember
 * which address each client wrote to, and put it into the reply before connection tracking sees it.
 */

#include "forward/plan/ruleset_text.h"

#define CLIENTS_MAX 65536

/* As long as the kernel tracks an idle UDP flow. */
#define CLIENT_TIMEOUT "3m"

/* A server that does choose its sources may be answering one client on two addresses. */
#define REQUEST_TIMEOUT "3s"

static bool has_choice(const struct plan *plan, enum family family)
{
	const struct exit *exit;
	unsigned int count = 0;

	darr_foreach_p (plan->exits, exit)
		count += exit->family == family;
	return count > 1;
}

/* The name changes when an exit dies, so that no reply is held to a dead line's address. */
static struct words client_map(const struct plan *plan, enum family family)
{
	const struct exit *exit;
	uint64_t dead = 0;

	darr_foreach_p (plan->exits, exit)
		if (exit->family == family && exit->dead)
			dead |= exit_bit(exit->id);
	return words("udp_clients_%s_%llx", family_name(family), (unsigned long long)dead);
}

static void put_noting(struct builder *b, enum family family)
{
	const char *ip = IP(family), *name = family_name(family);
	struct words map = client_map(b->plan, family);

	declare_set(b, map.text,
		    words("%s_addr . inet_service . inet_service : %s_addr", name, name).text,
		    CLIENTS_MAX);
	declare_set(b, OF_FAMILY("udp_requests", family),
		    words("%s_addr . inet_service . %s_addr . inet_service", name, name).text,
		    CLIENTS_MAX);

	/* An update leaves an element's value as it is. */
	put(b,
	    "%s saddr . udp sport . %s daddr . udp dport != @%s delete @%s { %s saddr . udp sport . udp dport : %s daddr }",
	    ip, ip, OF_FAMILY("udp_requests", family), map.text, ip, ip);
	put(b,
	    "update @%s { %s saddr . udp sport . udp dport timeout " CLIENT_TIMEOUT " : %s daddr }",
	    map.text, ip, ip);
	put(b,
	    "update @%s { %s saddr . udp sport . %s daddr . udp dport timeout " REQUEST_TIMEOUT
	    " }",
	    OF_FAMILY("udp_requests", family), ip, ip);
}

static void put_mending(struct builder *b, enum family family)
{
	const char *ip = IP(family);

	put(b,
	    "%s daddr . udp dport . %s saddr . udp sport != @%s %s saddr set %s daddr . udp dport . udp sport map @%s",
	    ip, ip, OF_FAMILY("udp_requests", family), ip, ip, client_map(b->plan, family).text);
}

void ruleset_add_replies(struct builder *b)
{
	if (!has_choice(b->plan, IPV4) && !has_choice(b->plan, IPV6))
		return;

	/* This is after the firewall, so that what it drops fills no table. */
	open_chain(b, "udp_requests");
	hook_chain(b, "filter", "input", PRIORITY_LAST);
	put(b, "ct label ! %s accept", LABELS(b, PIN_INBOUND));
	each_family (family)
		if (has_choice(b->plan, family))
			put_noting(b, family);

	open_chain(b, "udp_replies");
	hook_chain(b, "filter", "output", "raw");
	each_family (family)
		if (has_choice(b->plan, family))
			put_mending(b, family);
}
