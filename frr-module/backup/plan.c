// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules that lead to the tables which bgpd fills. */

#include "backup/backup.h"

#include "forward/forward.h"
#include "forward/kernel/state.h"

static void from_bgp(struct rib *rib, unsigned int place, enum rib_action action)
{
	rib->place = place;
	rib->action = action;
	rib->from_bgp = true;
}

static void add_links_to(const struct ipaddr *remote, struct selector **selectors)
{
	const struct kernel_state *kernel = kernel_state_get();
	const struct kernel_address *address;

	darr_foreach_p (kernel->addresses, address)
		if (prefix_holds(&address->subnet, remote))
			strlcpy(darr_appendz(*selectors)->in,
				kernel_link_by_index(kernel, address->ifindex)->name, IFNAMSIZ);
}

/*
 * A provider without a main route sends our customer's traffic to us, even if the route is not
 * marked. The main default would send it straight back, so traffic from a provider's link tries the
 * backup RIB first.
 */
static void add_way_down(struct plan *plan, enum family family, unsigned int index)
{
	const struct backup_config *config = &backup.services[index].config;
	const struct provider_config *provider;
	struct selector *selectors = NULL;
	struct rib *rib;

	darr_foreach_p (config->providers, provider)
		if (config->customers)
			add_links_to(&provider->address, &selectors);
	if (!selectors)
		return;
	rib = plan_add_rib(plan, family, BAND_MAIN, TABLE_BACKUP + index, "from-provider %s",
			   config->name);
	rib->selectors = selectors;
	from_bgp(rib, PLACE_MAIN + 1 + index, RIB_LOOK_UP_SPECIFIC);
}

static int on_plan(struct plan *plan)
{
	unsigned int i;

	each_family (family) {
		darr_foreach_i (backup.services, i) {
			const char *name = backup.services[i].config.name;
			unsigned int table = TABLE_BACKUP + i;

			add_way_down(plan, family, i);
			from_bgp(plan_add_rib(plan, family, BAND_BACKUP, table, "backup %s", name),
				 i, RIB_LOOK_UP_SPECIFIC);
			from_bgp(plan_add_rib(plan, family, BAND_BACKUP_DEFAULT, table,
					      "backup-default %s", name),
				 i, RIB_LOOK_UP);
		}
		if (backup.services)
			from_bgp(plan_add_rib(plan, family, BAND_STAND_IN, TABLE_STAND_IN,
					      "stand-in"),
				 0, RIB_LOOK_UP);
	}
	return 0;
}

static int on_kernel_change(void)
{
	if (backup.services)
		forward_changed();
	return 0;
}

void backup_plan_init(void)
{
	hook_register(forward_plan, on_plan);
	hook_register(kernel_state_changed, on_kernel_change);
}
