// SPDX-License-Identifier: GPL-2.0-or-later
/* Latency's part of "show braid check". */

#include "latency/latency.h"

#include "common/check.h"

static int on_check(struct check_report *report)
{
	if (!latency.counts.neighbors_missing)
		return 0;
	check_add(report, CHECK_WARNING, "latencyNeighborMissing",
		  "The main \"router bgp\" lacks %u of the neighbors that the latency block names.",
		  latency.counts.neighbors_missing);
	check_cure(report, "Correct the addresses, or add the neighbors in vtysh.");
	return 0;
}

void latency_check_init(void)
{
	hook_register(check_router, on_check);
}
