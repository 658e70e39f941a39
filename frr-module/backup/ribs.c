// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules that lead to the tables which bgpd fills. */

#include "backup/backup.h"

#include <linux/rtnetlink.h>

/* Each takes two places in the band, and the last place is for all stand-ins. */
#define LENGTHS_MAX ((size_t)BAND_WIDTH / 2 - 1)

struct lengths {
	size_t count;
	const uint32_t *each;
};

static struct lengths lengths_of(const Braid__Backup__Status *status, enum family family)
{
	if (!status)
		return (struct lengths){};
	return family == IPV4 ? (struct lengths){ status->n_ipv4_lengths, status->ipv4_lengths }
			      : (struct lengths){ status->n_ipv6_lengths, status->ipv6_lengths };
}

bool backup_same_lengths(const Braid__Backup__Status *a, const Braid__Backup__Status *b)
{
	each_family (family) {
		struct lengths left = lengths_of(a, family), right = lengths_of(b, family);

		if (left.count != right.count ||
		    (left.count &&
		     memcmp(left.each, right.each, left.count * sizeof(uint32_t)) != 0))
			return false;
	}
	return true;
}

static struct rib *look_up(struct rib *rib, unsigned int place, unsigned int longer_than)
{
	rib->place = place;
	rib->action = RIB_LOOK_UP_SPECIFIC;
	rib->longer_than = longer_than;
	rib->from_bgp = rib->table != RT_TABLE_MAIN;
	return rib;
}

/*
 * Asking the two tables in turn, from the longest length down, gives the longest match of both.
 * The last rule is always there, so a failover does not wait for the others.
 */
static void add_stand_ins(struct plan *plan, enum family family)
{
	struct lengths lengths = lengths_of(backup.status, family);

	for (size_t i = 0; i < MIN(lengths.count, LENGTHS_MAX); i++) {
		unsigned int length = lengths.each[i];
		struct rib *rib =
			plan_add_rib(plan, family, BAND_STAND_IN, 0, "main over /%u", length);

		rib->table = RT_TABLE_MAIN;
		look_up(rib, 2 * i, length);
		if (i + 1 < lengths.count)
			look_up(plan_add_rib(plan, family, BAND_STAND_IN, TABLE_STAND_IN,
					     "stand-in /%u", length),
				2 * i + 1, length - 1);
	}
	look_up(plan_add_rib(plan, family, BAND_STAND_IN, TABLE_STAND_IN, "stand-in"),
		BAND_WIDTH - 1, 0);
}

int backup_plan(struct plan *plan)
{
	unsigned int i;

	each_family (family) {
		darr_foreach_i (backup.desks, i) {
			const char *name = backup.desks[i].config.name;
			unsigned int table = TABLE_BACKUP + i;

			look_up(plan_add_rib(plan, family, BAND_BACKUP, table, "backup %s", name),
				i, 0);
			look_up(plan_add_rib(plan, family, BAND_BACKUP_DEFAULT, table,
					     "backup-default %s", name),
				i, 0)
				->action = RIB_LOOK_UP;
		}
		if (backup.desks)
			add_stand_ins(plan, family);
	}
	return 0;
}
