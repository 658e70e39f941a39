// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/bgpd/logic/region.h"

/*
 * How many nodes are read to widen a region. A check reads a few more for the same region, so its
 * limit is higher.
 */
#define WIDEN_STEPS 512
#define CHECK_STEPS (2 * WIDEN_STEPS)

struct survey {
	const struct source *source;
	struct route_node *answer;
	int steps;
};

static unsigned int bit(const struct prefix *prefix, unsigned int index)
{
	return prefix_bit(prefix->u.val, index);
}

static unsigned int host_length(const struct prefix *prefix)
{
	return 8 * family_size(af_family(prefix->family));
}

/* Notes that some addresses take this route, or none. Returns whether all so far agree. */
static bool agrees(struct survey *survey, struct route_node *route)
{
	if (!route)
		return false;
	survey->answer = survey->answer ?: route;
	return route == survey->answer || survey->source->same_hops(route, survey->answer);
}

/*
 * Whether all addresses of a prefix of this length agree. cover is the route that covers the
 * prefix, and node is the top of the routes inside it.
 */
static bool all_agree(struct survey *survey, struct route_node *node, unsigned int length,
		      struct route_node *cover)
{
	if (!node)
		return agrees(survey, cover);
	if (--survey->steps < 0 || (node->p.prefixlen > length && !agrees(survey, cover)))
		return false;
	if (survey->source->is_route(node))
		cover = node;
	if (node->p.prefixlen == host_length(&node->p))
		return agrees(survey, cover);
	return all_agree(survey, node->link[0], node->p.prefixlen + 1, cover) &&
	       all_agree(survey, node->link[1], node->p.prefixlen + 1, cover);
}

static struct route_node *top(const struct source *source, enum family family)
{
	struct route_table *table = source->table(family);

	return table ? table->top : NULL;
}

struct route_node *region_check(const struct source *source, const struct prefix *prefix)
{
	struct route_node *node = top(source, af_family(prefix->family)), *cover = NULL;
	struct survey survey = { source, NULL, CHECK_STEPS };

	while (node && node->p.prefixlen < prefix->prefixlen && prefix_match(&node->p, prefix)) {
		if (source->is_route(node))
			cover = node;
		node = node->link[bit(prefix, node->p.prefixlen)];
	}
	if (node && !prefix_match(prefix, &node->p))
		node = NULL;
	return all_agree(&survey, node, prefix->prefixlen, cover) ? survey.answer : NULL;
}

/* At one bit of the descent to an address: the subtree not taken, and the route covering it. */
struct turning {
	struct route_node *aside, *cover;
};

/* Returns the length of the narrowest region, which no node divides, and its route. */
static unsigned int descend(const struct source *source, const struct prefix *host,
			    struct turning *turnings, struct route_node **cover)
{
	struct route_node *node = top(source, af_family(host->family));
	unsigned int depth;

	for (depth = 0; node; depth++) {
		struct route_node *aside = NULL;

		if (node->p.prefixlen == depth && source->is_route(node))
			*cover = node;
		if (depth == host->prefixlen)
			break;
		if (node->p.prefixlen == depth) {
			aside = node->link[!bit(host, depth)];
			node = node->link[bit(host, depth)];
		} else if (bit(&node->p, depth) != bit(host, depth)) {
			aside = node;
			node = NULL;
		}
		turnings[depth] = (struct turning){ aside, *cover };
	}
	return depth;
}

struct route_node *region_around(const struct source *source, const struct part *part,
				 const struct ipaddr *address, struct prefix *region)
{
	enum family family = address_family(address);
	struct prefix host = address_prefix(address, 8 * family_size(family));
	struct survey survey = { source, NULL, WIDEN_STEPS };
	uint64_t point = point_of(family, &address->ip);
	struct turning turnings[IPV6_MAX_BITLEN];
	unsigned int length;

	if (!part_holds(part, stretch_around(point, POINT_BITS)))
		return NULL;
	length = descend(source, &host, turnings, &survey.answer);
	if (!survey.answer)
		return NULL;
	while (!part_holds(part, stretch_around(point, length)))
		length++;
	while (length && part_holds(part, stretch_around(point, length - 1)) &&
	       all_agree(&survey, turnings[length - 1].aside, length, turnings[length - 1].cover))
		length--;
	*region = address_prefix(address, length);
	return survey.answer;
}

static struct route_node *next_node(struct route_node *node, bool descend_too)
{
	if (descend_too && (node->link[0] || node->link[1]))
		return node->link[0] ?: node->link[1];
	for (; node->parent; node = node->parent)
		if (node->parent->link[0] == node && node->parent->link[1])
			return node->parent->link[1];
	return NULL;
}

static struct route_node *resume(const struct walk *walk, const struct source *source)
{
	struct route_table *table = source->table(walk->family);
	struct route_node *node;

	if (!table || !walk->last.family)
		return top(source, walk->family);
	node = route_table_get_next(table, &walk->last);
	if (node)
		route_unlock_node(node);
	return node;
}

bool walk_on(struct walk *walk, const struct source *source, const struct part *part,
	     unsigned int nodes, void (*visit)(struct route_node *route))
{
	for (; walk->family < FAMILIES; walk->family++) {
		struct route_node *node = resume(walk, source);

		while (node) {
			bool touches = part_touches(part, stretch_of(&node->p));

			if (touches && source->is_route(node))
				visit(node);
			if (touches && !--nodes) {
				walk->last = node->p;
				return false;
			}
			node = next_node(node, touches);
		}
		walk->last.family = 0;
	}
	return true;
}
