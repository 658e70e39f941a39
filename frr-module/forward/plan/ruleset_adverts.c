// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Deprecates a dead provider's prefixes in the router advertisements that this router sends.
 *
 * zebra takes a prefix's lifetimes only from its configuration, which is the operator's and may be
 * saved at any moment. So its packets are changed on their way out, and nothing has to be undone.
 * nftables cannot correct an ICMPv6 checksum. The preferred lifetime is therefore moved to the
 * option's reserved field, which hosts ignore (RFC 4861, 4.6.2), and the sum stays as it was.
 */

#include "forward/plan/ruleset_text.h"

/* In bytes. Options are multiples of 8 long, and a rule looks at each place where one may begin. */
#define FIRST_OPTION 16
#define LAST_OPTION  512
#define PREFERRED_AT 8
#define RESERVED_AT  12
#define PREFIX_AT    16

#define PREFIX_OPTION 0x0304 /* its type and length */

static void put_deprecation(struct builder *b, unsigned int option)
{
	const struct prefix *prefix;

	put_part(b, "@th,%u,16 %#x @th,%u,64 { ", 8 * option, PREFIX_OPTION,
		 8 * (option + PREFIX_AT));
	darr_foreach_p (b->plan->withdrawn, prefix) {
		unsigned long long first = 0, rest = UINT64_MAX >> (prefix->prefixlen - 1) >> 1;

		for (int i = 0; i < 8; i++)
			first = first << 8 | prefix->u.prefix6.s6_addr[i];
		put_part(b, "%#llx-%#llx, ", first & ~rest, first | rest);
	}
	put(b, "} @th,%u,32 0 @th,%u,32 set @th,%u,32 @th,%u,32 set 0", 8 * (option + RESERVED_AT),
	    8 * (option + RESERVED_AT), 8 * (option + PREFERRED_AT), 8 * (option + PREFERRED_AT));
}

void ruleset_add_adverts(struct builder *b)
{
	if (!darr_len(b->plan->withdrawn))
		return;
	open_chain(b, "deprecate");
	for (unsigned int option = FIRST_OPTION; option <= LAST_OPTION; option += 8)
		put_deprecation(b, option);
	open_chain(b, "adverts");
	hook_chain(b, "filter", "output", "mangle");
	put(b, "icmpv6 type nd-router-advert jump deprecate");
}
