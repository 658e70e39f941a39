// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/plan/class.h"

static const struct {
	const char *name;
	uint8_t number;
} protocol_names[] = {
	{ "icmp", IPPROTO_ICMP }, { "tcp", IPPROTO_TCP }, { "udp", IPPROTO_UDP },
	{ "gre", IPPROTO_GRE },	  { "esp", IPPROTO_ESP }, { "icmpv6", IPPROTO_ICMPV6 },
	{ "sctp", IPPROTO_SCTP },
};

int protocol_number(const char *name)
{
	char *end;
	unsigned long number = strtoul(name, &end, 10);

	for (size_t i = 0; i < array_size(protocol_names); i++)
		if (!strcmp(name, protocol_names[i].name))
			return protocol_names[i].number;
	return !*end && number > 0 && number < UINT8_MAX ? (int)number : -1;
}

static struct prefix *read_prefixes(const struct lyd_node *match, const char *name)
{
	struct prefix *prefixes = NULL;

	model_each (match, name, entry)
		darr_push(prefixes, model_prefix(entry, NULL));
	return prefixes;
}

static struct port_range *read_ports(const struct lyd_node *match, const char *name)
{
	struct port_range *ranges = NULL;

	model_each (match, name, entry) {
		struct port_range range = { model_number(entry, "first"),
					    model_number(entry, "last") };

		darr_push(ranges, range);
	}
	return ranges;
}

static void read_inputs(struct traffic_class *class, const struct lyd_node *match, const char *name)
{
	model_each (match, name, entry)
		if (!class->inputs || !class_takes_input(class, model_text(entry, NULL)))
			model_copy(entry, NULL, darr_appendz(class->inputs)->text, IFNAMSIZ);
}

void class_read(struct traffic_class *class, const struct lyd_node *match)
{
	const struct lyd_node *mark = model_child(match, "mark");

	*class = (struct traffic_class){
		.sources = read_prefixes(match, "source"),
		.destinations = read_prefixes(match, "destination"),
		.source_ports = read_ports(match, "source-port"),
		.destination_ports = read_ports(match, "destination-port"),
		.has_dscp = model_child(match, "dscp"),
		.dscp = model_number(match, "dscp"),
		.mark_mask = model_number(mark, "mask"),
	};
	class->mark = model_number(mark, "value") & class->mark_mask;
	read_inputs(class, match, "input-interface");
	read_inputs(class, match, "input-interfaces");

	model_each (match, "protocol", entry)
		darr_push(class->protocols, protocol_number(model_text(entry, NULL)));
	if (!class->protocols && (class->source_ports || class->destination_ports)) {
		darr_push(class->protocols, IPPROTO_TCP);
		darr_push(class->protocols, IPPROTO_UDP);
	}
}

#define COPY_LIST(to, from)                                                                        \
	do {                                                                                       \
		(to) = NULL;                                                                       \
		for (unsigned int i = 0; i < darr_len(from); i++)                                  \
			darr_push(to, (from)[i]);                                                  \
	} while (0)

struct traffic_class class_copy(const struct traffic_class *class)
{
	struct traffic_class copy = *class;

	COPY_LIST(copy.sources, class->sources);
	COPY_LIST(copy.destinations, class->destinations);
	COPY_LIST(copy.protocols, class->protocols);
	COPY_LIST(copy.source_ports, class->source_ports);
	COPY_LIST(copy.destination_ports, class->destination_ports);
	COPY_LIST(copy.inputs, class->inputs);
	return copy;
}

void class_free(struct traffic_class *class)
{
	darr_free(class->inputs);
	darr_free(class->sources);
	darr_free(class->destinations);
	darr_free(class->protocols);
	darr_free(class->source_ports);
	darr_free(class->destination_ports);
}

static bool copy_prefix(const struct prefix *prefix, enum family family, uint8_t *bytes,
			uint8_t *length)
{
	memcpy(bytes, &prefix->u, family_size(family));
	*length = prefix->prefixlen;
	return prefix->family == family_af(family);
}

void selector_set_source(struct selector *selector, const struct prefix *source)
{
	copy_prefix(source, af_family(source->family), selector->source, &selector->source_length);
}

void selector_set_destination(struct selector *selector, const struct prefix *destination)
{
	copy_prefix(destination, af_family(destination->family), selector->destination,
		    &selector->destination_length);
}

/* An empty list stands for any address, so it counts as one choice. */
static size_t prefix_choices(const struct prefix *prefixes, enum family family)
{
	const struct prefix *prefix;
	size_t count = !prefixes;

	darr_foreach_p (prefixes, prefix)
		count += prefix->family == family_af(family);
	return count;
}

size_t class_combinations(const struct traffic_class *class, enum family family)
{
	return prefix_choices(class->sources, family) *
	       prefix_choices(class->destinations, family) * (darr_len(class->protocols) ?: 1) *
	       (darr_len(class->source_ports) ?: 1) * (darr_len(class->destination_ports) ?: 1) *
	       (darr_len(class->inputs) ?: 1);
}

/* The kernel's rules cannot name the last port. */
static struct port_range for_a_rule(struct port_range range)
{
	return (struct port_range){ MIN(range.first, UINT16_MAX - 1),
				    MIN(range.last, UINT16_MAX - 1) };
}

/* Takes the next digit of a number whose digits count through lists of these lengths. */
static size_t next_digit(size_t *number, size_t length)
{
	size_t digit = *number % length;

	*number /= length;
	return digit;
}

void class_expand(const struct traffic_class *class, enum family family,
		  struct selector **selectors)
{
	size_t sources = darr_len(class->sources), destinations = darr_len(class->destinations);
	size_t protocols = darr_len(class->protocols), from = darr_len(class->source_ports);
	size_t to = darr_len(class->destination_ports), inputs = darr_len(class->inputs);
	size_t count = (sources ?: 1) * (destinations ?: 1) * (protocols ?: 1) * (from ?: 1) *
		       (to ?: 1) * (inputs ?: 1);

	for (size_t combination = 0; combination < count; combination++) {
		struct selector one = {
			.mark = class->mark,
			.mark_mask = class->mark_mask,
			.dscp_plus_one = class->has_dscp ? class->dscp + 1 : 0,
		};
		size_t rest = combination;

		if (sources && !copy_prefix(&class->sources[next_digit(&rest, sources)], family,
					    one.source, &one.source_length))
			continue;
		if (destinations &&
		    !copy_prefix(&class->destinations[next_digit(&rest, destinations)], family,
				 one.destination, &one.destination_length))
			continue;
		if (protocols)
			one.protocol = class->protocols[next_digit(&rest, protocols)];
		if (from)
			one.source_ports = for_a_rule(class->source_ports[next_digit(&rest, from)]);
		if (to)
			one.destination_ports =
				for_a_rule(class->destination_ports[next_digit(&rest, to)]);
		if (inputs)
			strlcpy(one.in, class->inputs[next_digit(&rest, inputs)].text,
				sizeof(one.in));
		darr_push(*selectors, one);
	}
}

static struct prefix to_prefix(const uint8_t *bytes, uint8_t length, enum family family)
{
	struct ipaddr address = address_from_bytes(family, bytes);

	return address_prefix(&address, length);
}

struct prefix selector_source(const struct selector *selector, enum family family)
{
	return to_prefix(selector->source, selector->source_length, family);
}

struct prefix selector_destination(const struct selector *selector, enum family family)
{
	return to_prefix(selector->destination, selector->destination_length, family);
}

static bool in_range(struct port_range range, uint16_t port)
{
	return !range.first || (port >= range.first && port <= range.last);
}

bool selector_matches(const struct selector *selector, const struct packet *packet)
{
	enum family family = address_family(&packet->destination);
	struct prefix source = selector_source(selector, family);
	struct prefix destination = selector_destination(selector, family);

	return (!source.prefixlen || prefix_holds(&source, &packet->source)) &&
	       prefix_holds(&destination, &packet->destination) &&
	       (!selector->in[0] || !strcmp(selector->in, packet->in)) && !selector->out[0] &&
	       (packet->mark & selector->mark_mask) == selector->mark &&
	       (!selector->protocol || selector->protocol == packet->protocol) &&
	       (!selector->dscp_plus_one || selector->dscp_plus_one == packet->dscp + 1) &&
	       in_range(selector->source_ports, packet->source_port) &&
	       in_range(selector->destination_ports, packet->destination_port);
}

static bool any_prefix_holds(const struct prefix *prefixes, const struct ipaddr *address,
			     enum family family)
{
	const struct prefix *prefix;

	darr_foreach_p (prefixes, prefix)
		if (prefix->prefixlen ? prefix_holds(prefix, address)
				      : prefix->family == family_af(family))
			return true;
	return !prefixes;
}

static bool any_range_holds(const struct port_range *ranges, uint16_t port)
{
	const struct port_range *range;

	darr_foreach_p (ranges, range)
		if (in_range(*range, port))
			return true;
	return !ranges;
}

bool class_takes_input(const struct traffic_class *class, const char *name)
{
	const struct link_name *input;

	darr_foreach_p (class->inputs, input)
		if (!strcmp(input->text, name))
			return true;
	return !class->inputs;
}

bool class_matches(const struct traffic_class *class, const struct packet *packet)
{
	enum family family = address_family(&packet->destination);

	return (!class->protocols ||
		memchr(class->protocols, packet->protocol, darr_len(class->protocols))) &&
	       any_range_holds(class->source_ports, packet->source_port) &&
	       any_range_holds(class->destination_ports, packet->destination_port) &&
	       (packet->mark & class->mark_mask) == class->mark &&
	       (!class->has_dscp || class->dscp == packet->dscp) &&
	       class_takes_input(class, packet->in) &&
	       any_prefix_holds(class->sources, &packet->source, family) &&
	       any_prefix_holds(class->destinations, &packet->destination, family);
}

static void describe_ports(const char *word, struct port_range range, char **words)
{
	if (range.first)
		text_add(words, " %s %u", word, range.first);
	if (range.last != range.first)
		text_add(words, "-%u", range.last);
}

void selector_describe(const struct selector *selector, enum family family, char **text)
{
	struct prefix source = selector_source(selector, family);
	struct prefix destination = selector_destination(selector, family);
	char *words = NULL;

	if (source.prefixlen)
		text_add(&words, " from %pFX", &source);
	if (destination.prefixlen)
		text_add(&words, " to %pFX", &destination);
	if (selector->protocol)
		text_add(&words, " protocol %u", selector->protocol);
	describe_ports("source-port", selector->source_ports, &words);
	describe_ports("port", selector->destination_ports, &words);
	if (selector->dscp_plus_one)
		text_add(&words, " dscp %u", selector->dscp_plus_one - 1);
	if (selector->in[0])
		text_add(&words, " in %s", selector->in);
	if (selector->out[0])
		text_add(&words, " bound to %s", selector->out);
	if (selector->mark_mask)
		text_add(&words, " mark %#x/%#x", selector->mark, selector->mark_mask);

	text_add(text, "%s", words ? words + 1 : "all");
	darr_free(words);
}
