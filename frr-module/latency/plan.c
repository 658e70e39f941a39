// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules that send the latency class to the table which bgpd fills. */

/* This must come before FRR's vrf.h, which would define some of its names. */
#include <linux/rtnetlink.h>

#include "latency/latency.h"

#include "forward/forward.h"

/* Probes, their replies and BGP sessions use the main table, even if the class matches them. */
static void exempt_control_traffic(struct plan *plan, enum family family)
{
	struct rib *rib = plan_add_rib(plan, family, BAND_LATENCY, 0, "latency-probes");

	rib->table = RT_TABLE_MAIN;
	rib->action = RIB_LOOK_UP_SPECIFIC;
	darr_push(rib->selectors,
		  ((struct selector){ .in = "lo", .dscp_plus_one = PROBE_DSCP + 1 }));
}

static int on_plan(struct plan *plan)
{
	if (!latency.config.present)
		return 0;
	each_family (family) {
		struct selector *selectors = NULL;
		struct rib *rib;

		class_expand(&latency.config.class, family, &selectors);
		if (!selectors)
			continue;
		rib = plan_add_rib(plan, family, BAND_LATENCY, TABLE_LATENCY, "latency");
		rib->place = 1;
		rib->from_bgp = true;
		rib->selectors = selectors;
		if (!latency.config.class.has_dscp || latency.config.class.dscp == PROBE_DSCP)
			exempt_control_traffic(plan, family);
	}
	return 0;
}

void latency_plan_init(void)
{
	hook_register(forward_plan, on_plan);
}
