// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules that lead to the tables which bgpd fills. */

#include "backup/backup.h"

#include <linux/rtnetlink.h>

#include "forward/forward.h"
#include "forward/kernel/state.h"

/* In the probe band, after the gateways' probes. */
#define PLACE_WATCH 10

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

/*
 * bgpd fills this table while the main path is lost. Its rules count back from the main default's,
 * so that they are just before it whatever its priority.
 */
static void add_way_out(struct plan *plan, enum family family, unsigned int index)
{
	const struct backup_config *config = &backup.services[index].config;
	unsigned int table = TABLE_WAY_OUT + index;

	if (!config_watches(config, family))
		return;
	from_bgp(plan_add_rib(plan, family, BAND_MAIN_DEFAULT, table, "way-out %s", config->name),
		 index - 2 * BACKUP_RIBS_MAX, RIB_LOOK_UP_SPECIFIC);
	from_bgp(plan_add_rib(plan, family, BAND_MAIN_DEFAULT, table, "way-out-default %s",
			      config->name),
		 index - BACKUP_RIBS_MAX, RIB_LOOK_UP);
}

/* Probes take the main table or nothing, since by the backup they would always be answered. */
static void add_watch(struct plan *plan, enum family family, const struct backup_config *config)
{
	const struct watch_target *target;
	struct selector *selectors = NULL;
	struct rib *rib;

	darr_foreach_p (config->targets, target) {
		struct selector *selector;

		if (address_family(&target->address) != family)
			continue;
		selector = darr_appendz(selectors);
		strlcpy(selector->in, "lo", IFNAMSIZ);
		memcpy(selector->destination, &target->address.ip, family_size(family));
		selector->destination_length = 8 * family_size(family);
		selector->destination_ports = (struct port_range){ target->port, target->port };
		selector->protocol = family == IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
		if (target->port)
			selector->protocol = IPPROTO_TCP;
	}
	if (!selectors)
		return;
	rib = plan_add_rib(plan, family, BAND_PROBE, 0, "watch %s", config->name);
	rib->table = RT_TABLE_MAIN;
	rib->place = PLACE_WATCH;
	rib->selectors = selectors;
	rib->refuse = true;
}

static int on_plan(struct plan *plan)
{
	unsigned int i;

	each_family (family) {
		darr_foreach_i (backup.services, i) {
			const char *name = backup.services[i].config.name;
			unsigned int table = TABLE_BACKUP + i;

			add_watch(plan, family, &backup.services[i].config);
			add_way_down(plan, family, i);
			add_way_out(plan, family, i);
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
