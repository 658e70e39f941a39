// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/mtu.h"

/* Nothing larger can be expected to cross the Internet. */
#define ETHERNET_MTU 1500

#define TCP_HEADER 20

/* The misses that fail a size: the first one of a search, one on the way, and the last one. */
#define FIRST_MISSES  3
#define SEARCH_MISSES 2
#define VERIFY_MISSES 6

#define SILENCES_MAX 2

void mtu_start(struct mtu_search *search, enum family family, unsigned int interface_mtu)
{
	unsigned int full = MIN(interface_mtu, ETHERNET_MTU + 0U);

	*search = (struct mtu_search){ .least = family == IPV4 ? MTU_LEAST : 1280,
				       .full = full,
				       .found = search->found < full ? search->found : 0,
				       .failed = full + 1 };
	if (full > search->least)
		search->trial = search->found ?: full;
}

static void finish(struct mtu_search *search, unsigned int found)
{
	search->found = found;
	search->trial = 0;
}

static void choose_trial(struct mtu_search *search)
{
	bool rechecking = search->passed == search->found && search->failed > search->full;

	search->misses = 0;
	search->verifying = false;
	if (search->passed == search->full) {
		finish(search, 0);
	} else if (search->failed == search->least) {
		/* Every path carries this size, so it is the hosts that refuse large pings. */
		finish(search, search->found);
	} else if (!search->passed) {
		search->trial = search->least;
	} else if (rechecking || search->failed == search->passed + 1) {
		/* A lost ping may have misled the search, so the decisive size is tried again. */
		search->trial = search->passed + 1;
		search->verifying = true;
	} else {
		search->trial = (search->passed + search->failed) / 2;
	}
}

void mtu_result(struct mtu_search *search, enum mtu_outcome outcome)
{
	unsigned int needed = search->verifying ? VERIFY_MISSES
			      : search->passed	? SEARCH_MISSES
						: FIRST_MISSES;

	if (outcome == MTU_NONE_ANSWERED) {
		if (++search->silences >= SILENCES_MAX)
			finish(search, search->found);
		return;
	}
	search->silences = 0;
	if (outcome == MTU_LARGE_ANSWERED) {
		search->passed = search->trial;
		if (search->verifying)
			search->failed = search->full + 1;
		choose_trial(search);
	} else if (++search->misses >= needed && search->verifying) {
		finish(search, search->passed);
	} else if (search->misses >= needed) {
		search->failed = search->trial;
		choose_trial(search);
	}
}

unsigned int mtu_mss(const struct mtu_search *search, enum family family)
{
	return search->found ? search->found - (family == IPV4 ? 20 : 40) - TCP_HEADER : 0;
}
