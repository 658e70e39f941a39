// SPDX-License-Identifier: GPL-2.0-or-later
/* The source band: addresses, prefixes and DNS servers that belong to some gateways only. */

#include "gateway/logic/planner_private.h"

static const struct exit *exit_of(const struct planner *planner, const struct path_facts *path)
{
	return path->uplink.placed ? plan_exit(planner->plan, planner->family, path->id) : NULL;
}

static uint64_t all_exits(const struct planner *planner)
{
	uint64_t exits = 0;

	each_path (planner, path)
		if (path->uplink.placed)
			exits |= exit_bit(path->id);
	return exits;
}

static struct choice choose_among(const struct planner *planner, uint64_t exits)
{
	struct choice choice = {};

	each_path (planner, path)
		if (exits & exit_bit(path->id))
			planner_add_candidate(&choice, path);
	planner_choose(planner, &choice);
	return choice;
}

static struct rib *add_rib(struct planner *planner, enum rib_kind kind, unsigned int place,
			   unsigned int table, const char *word, const struct path_facts *path)
{
	struct rib *rib = plan_add_rib(planner->plan, planner->family, BAND_SOURCE,
				       table + path->id, "%s %s", word, path->config->name);

	rib->kind = kind;
	rib->place = place;
	return rib;
}

static struct prefix host_prefix(const struct ipaddr *address)
{
	return address_prefix(address, 8 * family_size(address_family(address)));
}

static struct selector *add_own_selector(struct rib *rib)
{
	struct selector *selector = darr_appendz(rib->selectors);

	strlcpy(selector->in, "lo", sizeof(selector->in));
	return selector;
}

/* Gateways on one interface have the same addresses, and so may two modems of one make. */
static uint64_t address_owners(const struct planner *planner, const struct exit *exit)
{
	uint64_t owners = 0;

	each_path (planner, path) {
		const struct exit *other = exit_of(planner, path);

		for (unsigned int i = 0; other && !other->tunnel && i < other->address_count; i++)
			for (unsigned int j = 0; j < exit->address_count; j++)
				if (address_same(&other->addresses[i], &exit->addresses[j]))
					owners |= exit_bit(path->id);
	}
	return owners;
}

static bool is_first_of(const struct planner *planner, const struct path_facts *path,
			uint64_t exits)
{
	each_path (planner, other)
		if (exits & exit_bit(other->id))
			return other == path;
	return false;
}

/* A socket that is bound to an uplink's address uses that uplink, whether or not it works. */
static void add_addresses(struct planner *planner, const struct path_facts *path)
{
	const struct exit *exit = exit_of(planner, path);
	uint64_t owners = address_owners(planner, exit);
	struct choice choice = choose_among(planner, owners);
	struct rib *rib;

	if (!is_first_of(planner, path, owners) || owners == all_exits(planner))
		return;
	rib = add_rib(planner, RIB_ADDRESSES, PLACE_ADDRESSES, TABLE_SOURCE, "address", path);
	rib->members = owners;
	planner_fill(planner, rib, &choice);
	for (unsigned int i = 0; i < exit->address_count; i++) {
		struct prefix host = host_prefix(&exit->addresses[i]);

		selector_set_source(add_own_selector(rib), &host);
	}
}

/*
 * A delegated prefix leaves by its owners while they work, and then by the gateways that translate
 * it. Another provider would drop these packets without a word. An ICMP error lets the host try its
 * address from that provider at once (RFC 8678).
 */
static void add_delegated_prefix(struct planner *planner, const struct path_facts *path)
{
	uint64_t owners = 0, translators = 0;
	struct choice choice;
	struct rib *rib;

	each_path (planner, other) {
		const struct exit *exit = exit_of(planner, other);

		if (exit && prefix_same(&exit->owned, &path->uplink.delegated))
			owners |= exit_bit(exit->id);
		else if (exit && (exit->masquerade || exit->translate) &&
			 rank_works(other->status.rank))
			translators |= exit_bit(exit->id);
	}
	if (!is_first_of(planner, path, owners) || owners == all_exits(planner))
		return;
	rib = add_rib(planner, RIB_PREFIX, PLACE_PREFIX, TABLE_PREFIX, "prefix", path);
	rib->members = owners;
	selector_set_source(darr_appendz(rib->selectors), &path->uplink.delegated);

	choice = choose_among(planner, owners);
	if (!rank_works(best_rank(&choice)) && translators)
		choice = choose_among(planner, translators);
	rib->refuse = best_rank(&choice) > RANK_NO_DNS && rank_works(best_rank(&planner->general));
	if (!rib->refuse)
		planner_fill(planner, rib, &choice);
}

static uint64_t server_owners(const struct planner *planner, const struct ipaddr *address)
{
	const struct probe_target *server;
	uint64_t owners = 0;

	each_path (planner, path)
		darr_foreach_p (path->resolvers, server)
			if (path->uplink.placed && address_same(&server->address, address))
				owners |= exit_bit(path->id);
	return owners;
}

/* A provider's DNS server may answer only its own customers. One that all gateways name is public.
 */
static void add_resolvers(struct planner *planner, const struct path_facts *path)
{
	const struct probe_target *server;
	struct rib *rib = NULL;

	darr_foreach_p (path->resolvers, server) {
		uint64_t owners = server_owners(planner, &server->address);
		struct choice choice = choose_among(planner, owners);
		struct prefix host = host_prefix(&server->address);

		if (owners == all_exits(planner) || !rank_works(best_rank(&choice)) ||
		    choice.candidates[0].id != path->id ||
		    address_is_link_local(&server->address) ||
		    prefix_holds(&path->uplink.subnet, &server->address))
			continue;
		rib = rib
			      ?: add_rib(planner, RIB_RESOLVERS, PLACE_RESOLVERS, TABLE_EXIT, "dns",
					 path);
		rib->members = exit_bit(path->id);
		if (!rib->hop_count)
			rib_add_hop(rib, exit_of(planner, path), 1);
		selector_set_destination(add_own_selector(rib), &host);
	}
}

/* The outer packets of a tunnel that is a gateway must not go into it, or into another. */
static void add_underlay(struct planner *planner)
{
	struct selector *remotes = NULL;
	uint64_t plain = 0;
	struct choice choice;
	struct rib *rib;

	each_path (planner, path) {
		const struct kernel_link *link =
			kernel_link_by_index(planner->site->kernel, path->uplink.ifindex);
		struct selector selector = { .in = "lo" };
		struct prefix remote;

		if (path->uplink.placed && !exit_of(planner, path)->encapsulating)
			plain |= exit_bit(path->id);
		if (path->config->tunnelled ||
		    ipaddr_family(&link->remote) != family_af(planner->family))
			continue;
		remote = host_prefix(&link->remote);
		selector_set_destination(&selector, &remote);
		darr_push(remotes, selector);
	}
	if (!plain || plain == all_exits(planner)) {
		darr_free(remotes);
		return;
	}
	rib = plan_add_rib(planner->plan, planner->family, BAND_SOURCE, TABLE_UNDERLAY, "underlay");
	rib->kind = RIB_UNDERLAY;
	rib->place = PLACE_UNDERLAY;
	rib->members = plain;
	rib->selectors = remotes;
	choice = choose_among(planner, plain);
	planner_fill(planner, rib, &choice);
}

void planner_add_sources(struct planner *planner)
{
	each_path (planner, path) {
		if (!path->uplink.placed)
			continue;
		if (!path->config->tunnelled)
			add_addresses(planner, path);
		if (path->uplink.delegated.family)
			add_delegated_prefix(planner, path);
		if (!planner->site->settings->dns_by_any_gateway)
			add_resolvers(planner, path);
	}
	add_underlay(planner);
}
