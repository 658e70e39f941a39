// SPDX-License-Identifier: GPL-2.0-or-later
/* The chains, maps and elements of disjoint/logic/paths.h, in the language of nftables. */

#include "disjoint/logic/paths.h"

#include "forward/plan/ruleset_text.h"

static const char *const map_names[PATH_MAPS] = {
	[PATHS_SPREAD] = "spread",
	[PATHS_STANDBY] = "standby",
	[PATHS_FASTEST] = "fastest",
	[PATHS_TRANSIT] = "transit",
};

static struct words map_name(struct path_shape shape)
{
	return words("paths_%s_%s_%u_%u",
		     shape.map == PATHS_TRANSIT ? "by_input" : map_names[shape.map],
		     family_name(shape.family), shape.source_length, shape.destination_length);
}

static bool is_one_link(uint64_t links)
{
	return !(links & (links - 1));
}

static struct words chain_name(uint64_t links, enum family family)
{
	if (is_one_link(links))
		return words("paths_link%d", __builtin_ctzll(links));
	return words("paths_links%llx_%s", (unsigned long long)links, family_name(family));
}

static void spread_chain(struct builder *b, uint64_t links, enum family family)
{
	open_chain(b, chain_name(links, family).text);
	for (int ports = 1; ports >= 0; ports--) {
		unsigned int place = 0;

		put(b, "%sjhash %s saddr . %s daddr%s mod %d seed %#x vmap {",
		    ports ? "meta l4proto { tcp, udp, sctp } " : "", IP(family), IP(family),
		    ports ? " . th sport . th dport" : "", __builtin_popcountll(links),
		    PATHS_HASH_SEED);
		for (uint64_t left = links; left; left &= left - 1)
			put(b, "%u : goto %s,", place++, chain_name(left & -left, family).text);
		put(b, "}");
	}
}

static int compare_sets(const void *a, const void *b)
{
	return numcmp(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* In a fixed order, so that the text changes only if the sets of links do. */
static void spread_chains(struct builder *b, const struct path_plan *paths, enum family family)
{
	const struct path_element *element;
	uint64_t *sets = NULL;

	darr_foreach_p (paths->elements, element)
		if (element->shape.family == family && !is_one_link(element->links))
			darr_push(sets, element->links);
	if (!sets)
		return;
	qsort(sets, darr_len(sets), sizeof(*sets), compare_sets);
	for (unsigned int i = 0; i < darr_len(sets); i++)
		if (!i || sets[i] != sets[i - 1])
			spread_chain(b, sets[i], family);
	darr_free(sets);
}

static void put_shadows(struct builder *b, const struct path_plan *paths, enum family family,
			const char *field, unsigned int length)
{
	const struct path_shadow *shadow;
	bool any = false;

	darr_foreach_p (paths->shadows, shadow) {
		if (shadow->length != length || shadow->prefix.family != family_af(family))
			continue;
		if (!any)
			text_add(&b->out->chains, "%s %s != { ", IP(family), field);
		text_add(&b->out->chains, "%pFX, ", &shadow->prefix);
		any = true;
	}
	if (any)
		text_add(&b->out->chains, "} ");
}

static struct words masked(enum family family, const char *field, unsigned int length)
{
	uint8_t bytes[IPV6_MAX_BYTELEN] = {};
	struct ipaddr mask;

	for (unsigned int bit = 0; bit < length; bit++)
		bytes[bit / 8] |= 0x80 >> bit % 8;
	mask = address_from_bytes(family, bytes);
	return words("%s %s & %pIA", IP(family), field, &mask);
}

static void map_chain(struct builder *b, const struct path_plan *paths, enum path_map map)
{
	bool transit = map == PATHS_TRANSIT;
	const struct path_shape *shape;

	open_chain(b, words("paths_%s", map_names[map]).text);
	darr_foreach_p (paths->shapes, shape) {
		enum family family = shape->family;

		if (shape->map != map)
			continue;
		ruleset_declare(b->out, OBJECT_SET, map_name(*shape).text);
		text_add(&b->out->declarations, "map %s { type %s%s_addr . %s_addr : verdict; }\n",
			 map_name(*shape).text, transit ? "ifname . " : "", family_name(family),
			 family_name(family));
		put_shadows(b, paths, family, "saddr", shape->source_length);
		put_shadows(b, paths, family, "daddr", shape->destination_length);
		put(b, "%s%s . %s vmap @%s", transit ? "iifname . " : "",
		    masked(family, "saddr", shape->source_length).text,
		    masked(family, "daddr", shape->destination_length).text, map_name(*shape).text);
	}
}

static void start_chain(struct builder *b, const struct path_plan *paths, bool own)
{
	const struct path_class *class;

	/* After destination NAT, so that the addresses are those that the next router will see. */
	open_chain(b, own ? "paths_tag_own" : "paths_tag_incoming");
	if (own) {
		hook_chain(b, "route", "output", PRIORITY_MARKER);
	} else {
		hook_chain(b, "filter", "prerouting", PRIORITY_MARKER);
		put(b, "jump paths_transit");
	}
	darr_foreach_p (paths->classes, class) {
		struct selector selector = class->selector;

		/* As in the kernel's rules, the router's own packets come in by "lo". */
		if (own && !strcmp(selector.in, "lo"))
			selector.in[0] = '\0';
		ruleset_put_selector(b->out, &selector, class->family);
		put(b, "goto paths_%s", map_names[class->policy]);
	}
	put(b, "goto paths_%s", map_names[paths->policy]);
}

void paths_add_chains(struct builder *b, const struct path_plan *paths)
{
	if (!paths->links)
		return;
	for (uint64_t left = paths->links; left; left &= left - 1) {
		unsigned int id = __builtin_ctzll(left);

		open_chain(b, chain_name(1ULL << id, IPV4).text);
		put(b, "%s accept", TAG(b, TAG_PATH | id));
	}
	each_family (family)
		spread_chains(b, paths, family);
	for (enum path_map map = 0; map < PATH_MAPS; map++)
		map_chain(b, paths, map);
	start_chain(b, paths, false);
	start_chain(b, paths, true);
}

void paths_flush_maps(char **commands, const char *table, const struct path_plan *paths)
{
	const struct path_shape *shape;

	darr_foreach_p (paths->shapes, shape)
		text_add(commands, "flush map inet %s %s\n", table, map_name(*shape).text);
}

static void add_element(char **commands, const struct path_element *element, bool with_value)
{
	enum family family = element->shape.family;
	struct ipaddr source = address_from_bytes(family, element->source);
	struct ipaddr destination = address_from_bytes(family, element->destination);

	if (element->shape.map == PATHS_TRANSIT)
		text_add(commands, "\"%s\" . ", element->in_name);
	text_add(commands, "%pIA . %pIA%s%s,\n", &source, &destination,
		 with_value ? " : goto " : "",
		 with_value ? chain_name(element->links, family).text : "");
}

void paths_change_elements(char **commands, const char *table, bool add,
			   const struct path_element *elements, const struct path_element *others)
{
	const struct path_element *element, *last = NULL;

	darr_foreach_p (elements, element) {
		if (others && bsearch(element, others, darr_len(others), sizeof(*others),
				      path_element_compare))
			continue;
		if (!last || memcmp(&last->shape, &element->shape, sizeof(last->shape)) != 0)
			text_add(commands, "%s%s element inet %s %s {\n", last ? "}\n" : "",
				 add ? "add" : "delete", table, map_name(element->shape).text);
		last = element;
		add_element(commands, element, add);
	}
	if (last)
		text_add(commands, "}\n");
}
