// SPDX-License-Identifier: GPL-2.0-or-later
#include "disjoint/logic/paths.h"

#include <endian.h>

void paths_add_link(struct plan *plan, unsigned int id, uint32_t router, int ifindex,
		    const char *interface, const struct ipaddr via[FAMILIES])
{
	assert(id && id <= PATH_LINKS_MAX);
	plan_paths(plan)->links |= 1ULL << id;
	each_family (family) {
		struct exit exit = { TAG_PATH | id, .family = family, .ifindex = ifindex,
				     .via = via[family] };
		struct selector *selector;
		struct rib *rib;

		if (!address_is_set(&exit.via))
			continue;
		snprintf(exit.name, sizeof(exit.name), "router %u", router);
		strlcpy(exit.interface, interface, sizeof(exit.interface));
		darr_push(plan->path_exits, exit);

		rib = plan_add_rib(plan, family, BAND_DISJOINT, TABLE_DISJOINT + id,
				   "disjoint %u on %s", router, interface);
		rib_add_hop(rib, &exit, 1);
		selector = darr_appendz(rib->selectors);
		selector->mark = layout_mark(&plan->layout, exit.id);
		selector->mark_mask = layout_mark(&plan->layout, TAG_ALL);
	}
}

void paths_add_stand_by_route(struct plan *plan, unsigned int id, const struct prefix *from,
			      const struct prefix *to)
{
	enum family family = af_family(to->family);
	const struct exit *exit = plan_exit(plan, family, TAG_PATH | id);
	struct selector selector = { .destination_length = to->prefixlen };
	struct rib *rib;

	if (!exit || from->family != to->family ||
	    plan_paths(plan)->stand_by_routes == PATH_STAND_BY_MAX)
		return;
	plan_paths(plan)->stand_by_routes++;
	darr_foreach_p (plan->ribs, rib)
		if (rib->band == BAND_LAST_RESORT && rib->family == family &&
		    rib->table == plan->layout.first_table + TABLE_DISJOINT + id)
			break;
	if (rib == darr_end(plan->ribs)) {
		rib = plan_add_rib(plan, family, BAND_LAST_RESORT, TABLE_DISJOINT + id,
				   "disjoint-only by %s", exit->name);
		rib->place = BAND_WIDTH - 1;
	}
	selector_set_source(&selector, from);
	memcpy(selector.destination, &to->u, family_size(family));
	darr_push(rib->selectors, selector);
}

static int compare_shapes(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct path_shape));
}

bool paths_add_element(struct path_plan *paths, enum path_map map, int in,
		       const struct prefix *source, const struct prefix *destination,
		       uint64_t links)
{
	enum family family = af_family(source->family);
	struct path_element element = { { map, family, source->prefixlen, destination->prefixlen },
					in,
					.links = links };
	unsigned int place = 0;

	while (place < darr_len(paths->shapes) &&
	       compare_shapes(&paths->shapes[place], &element.shape))
		place++;
	if (place == PATH_SHAPES_MAX || darr_len(paths->elements) == PATH_ELEMENTS_MAX)
		return false;
	if (place == darr_len(paths->shapes))
		darr_push(paths->shapes, element.shape);
	memcpy(element.source, &source->u, family_size(family));
	memcpy(element.destination, &destination->u, family_size(family));
	darr_push(paths->elements, element);
	return true;
}

void paths_free(struct path_plan *paths)
{
	darr_free(paths->elements);
	darr_free(paths->shapes);
	darr_free(paths->shadows);
	darr_free(paths->classes);
	*paths = (struct path_plan){};
}

int path_element_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct path_element));
}

void paths_sort(struct path_plan *paths)
{
	if (!paths->elements)
		return;
	qsort(paths->elements, darr_len(paths->elements), sizeof(*paths->elements),
	      path_element_compare);
	qsort(paths->shapes, darr_len(paths->shapes), sizeof(*paths->shapes), compare_shapes);
}

static uint32_t rotate(uint32_t word, unsigned int bits)
{
	return word << bits | word >> (32 - bits);
}

/* The "jhash" of nftables, which is Jenkins's lookup3. FRR's jhash() is his earlier function. */
static uint32_t lookup3(const uint32_t *words, size_t count, uint32_t seed)
{
	static const uint8_t mixing[] = { 4, 6, 8, 16, 19, 4 };
	static const uint8_t ending[] = { 14, 11, 25, 16, 4, 14, 24 };
	uint32_t start = 0xdeadbeef + 4 * count + seed, state[3] = { start, start, start };

	for (; count > 3; count -= 3) {
		for (size_t i = 0; i < 3; i++)
			state[i] += *words++;
		for (size_t i = 0; i < array_size(mixing); i++) {
			uint32_t *other = &state[(i + 2) % 3];

			state[i % 3] = (state[i % 3] - *other) ^ rotate(*other, mixing[i]);
			*other += state[(i + 1) % 3];
		}
	}
	for (size_t i = 0; i < count; i++)
		state[i] += le32toh(words[i]);
	for (size_t i = 0; i < array_size(ending); i++) {
		uint32_t other = state[(i + 1) % 3];

		state[(i + 2) % 3] = (state[(i + 2) % 3] ^ other) - rotate(other, ending[i]);
	}
	return state[2];
}

static unsigned int spread(uint64_t links, const struct packet *packet)
{
	size_t size = family_size(address_family(&packet->destination)), count = size / 2;
	uint16_t ports[] = { htons(packet->source_port), 0, htons(packet->destination_port), 0 };
	uint32_t words[10] = {};
	uint64_t place;

	memcpy(words, &packet->source.ip, size);
	memcpy(words + count / 2, &packet->destination.ip, size);
	if (packet->protocol == IPPROTO_TCP || packet->protocol == IPPROTO_UDP ||
	    packet->protocol == IPPROTO_SCTP) {
		memcpy(words + count, ports, sizeof(ports));
		count += 2;
	}
	place = (uint64_t)lookup3(words, count, PATHS_HASH_SEED) * __builtin_popcountll(links) >>
		32;
	while (place--)
		links &= links - 1;
	return __builtin_ctzll(links);
}

static bool matches(const struct path_plan *paths, const uint8_t *bytes, unsigned int length,
		    const struct ipaddr *address)
{
	struct prefix masked = address_prefix(address, length);
	const struct path_shadow *shadow;

	if (memcmp(bytes, &masked.u, family_size(address_family(address))) != 0)
		return false;
	darr_foreach_p (paths->shadows, shadow)
		if (shadow->length == length && prefix_holds(&shadow->prefix, address))
			return false;
	return true;
}

static unsigned int look_up(const struct path_plan *paths, enum path_map map,
			    const struct packet *packet, int in)
{
	const struct path_element *element;

	darr_foreach_p (paths->elements, element)
		if (element->shape.map == map && element->in == in &&
		    element->shape.family == address_family(&packet->destination) &&
		    matches(paths, element->source, element->shape.source_length,
			    &packet->source) &&
		    matches(paths, element->destination, element->shape.destination_length,
			    &packet->destination))
			return spread(element->links, packet);
	return 0;
}

unsigned int paths_choose(const struct path_plan *paths, const struct packet *packet, int in)
{
	const struct path_class *class;
	unsigned int id;

	if (!address_is_set(&packet->source))
		return 0;
	id = look_up(paths, PATHS_TRANSIT, packet, in);
	if (id)
		return id;
	darr_foreach_p (paths->classes, class)
		if (class->family == address_family(&packet->destination) &&
		    selector_matches(&class->selector, packet))
			return look_up(paths, class->policy, packet, 0);
	return look_up(paths, paths->policy, packet, 0);
}
