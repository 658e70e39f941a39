// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Hellos. A link is up while each end lists the other.
 *
 * Silence may mean a dead link, or only a dead braidd above a kernel that still forwards. So when
 * hellos are overdue the neighbour's kernel is asked, and its answers keep the link up for a while.
 */

#include "disjoint/logic/private.h"

#define HOLD_INTERVALS 4
#define HOLD_MAX_MS    120000
#define ABSENCE_MAX    (2 * MINUTE)
#define HELLO_GAP      (10 * MSEC)
#define DRIFT_PARTS    1000 /* two clocks differ in speed by less than one in this */
#define DELAY_MAX      (10 * SEC)

uint8_t link_find(const struct explorer *explorer, uint32_t port, struct end far)
{
	const struct link *link;

	darr_foreach_p (explorer->links, link)
		if (link->up && link->port == port && end_same(link->far, far))
			return link - explorer->links;
	return NO_LINK;
}

uint64_t links_on(const struct explorer *explorer, uint32_t port)
{
	const struct link *link;
	uint64_t mask = 0;

	darr_foreach_p (explorer->links, link)
		if (link->up && (!port || link->port == port))
			mask |= link_bit(link - explorer->links);
	return mask;
}

unsigned int ports_with_links(const struct explorer *explorer)
{
	const struct own_port *port;
	unsigned int count = 0;

	darr_foreach_p (explorer->ports, port)
		count += !!links_on(explorer, port->number);
	return count;
}

uint32_t link_cost(const struct explorer *explorer, const struct link *link)
{
	const struct own_port *port;

	darr_foreach_p (explorer->ports, port)
		if (port->number == link->port)
			return MAX(port->cost, link->far_cost);
	return link->far_cost;
}

/* The other samples include time spent waiting for a processor. */
uint32_t link_delay(const struct link *link)
{
	uint32_t least = link->delays[0];

	for (uint32_t i = 1; i < MIN(link->delay_count, (uint32_t)DELAY_SAMPLES); i++)
		least = MIN(least, link->delays[i]);
	return least;
}

void hop_list_note_bystanders(struct hop_list *hop_list, uint32_t step,
			      const struct explorer *explorer, uint32_t port)
{
	const struct link *link;

	darr_foreach_p (explorer->links, link)
		if (link->far.router && link->port == port)
			hop_list_add_bystander(hop_list, step, link->far);
}

void hop_list_extend(struct hop_list *hop_list, const struct explorer *explorer, uint8_t slot)
{
	const struct link *link = &explorer->links[slot];
	struct step step = {
		{ explorer->id, link->port }, link->far, link_cost(explorer, link), link_delay(link)
	};

	darr_push(hop_list->steps, step);
	hop_list_note_bystanders(hop_list, darr_len(hop_list->steps) - 1, explorer, link->port);
}

bool hop_list_receive(struct hop_list *hop_list, const Disjoint__HopList *message,
		      const struct explorer *explorer, uint8_t slot)
{
	const struct link *link = &explorer->links[slot];

	if (!hop_list_unpack(hop_list, message))
		return false;
	if (!end_same(hop_list_last(hop_list)->from, link->far) ||
	    !end_same(hop_list_last(hop_list)->to, (struct end){ explorer->id, link->port })) {
		hop_list_free(hop_list);
		return false;
	}
	hop_list_note_bystanders(hop_list, darr_len(hop_list->steps) - 1, explorer, link->port);
	return true;
}

void hello_hasten(struct explorer *explorer)
{
	explorer->hello_at = MIN(explorer->hello_at, explorer->last_hello + HELLO_GAP);
	explorer_wake(explorer, explorer->hello_at);
}

static void set_up(struct explorer *explorer, struct link *link, bool up)
{
	struct origin *origin;

	if (link->up == up)
		return;
	link->up = up;
	explorer->changes++;
	darr_foreach_p (explorer->origins, origin)
		if (!up)
			setup_lose_link(explorer, origin, link - explorer->links);
	explore_note_change(explorer);
}

static void forget(struct explorer *explorer, struct link *link)
{
	set_up(explorer, link, false);
	*link = (struct link){};
	hello_hasten(explorer);
}

void hello_close_port(struct explorer *explorer, uint32_t port)
{
	Disjoint__Hello goodbye = DISJOINT__HELLO__INIT;
	struct link *link;

	darr_foreach_p (explorer->links, link)
		if (link->port == port)
			forget(explorer, link);
	frame_to_port(explorer, port, FRAME_OF(HELLO, hello, &goodbye));
}

/* NULL if there is no room for another. */
static struct link *link_get(struct explorer *explorer, uint32_t port, struct end far)
{
	struct link *link, *vacant = NULL;

	darr_foreach_p (explorer->links, link) {
		if (link->port == port && end_same(link->far, far))
			return link;
		if (!link->far.router && !vacant)
			vacant = link;
	}
	if (!vacant && darr_len(explorer->links) < LINKS_MAX)
		vacant = darr_append(explorer->links);
	if (vacant) {
		*vacant = (struct link){ port, far };
		hello_hasten(explorer);
	}
	return vacant;
}

void hello_renew(struct link *link, usec_t now)
{
	link->heard = now;
	link->check_at = now + link->hold * 3 / 8;
	link->expires = now + link->hold;
}

/* Estimates the clocks' offset from the least delayed hello, and lets it grow to cover drift. */
static void track_clock(struct link *link, uint64_t stamp, usec_t now)
{
	uint64_t gap = (uint64_t)now - stamp;

	link->clock_gap += (now - link->stamped) / DRIFT_PARTS;
	if (!link->stamp || stamp < link->stamp || (int64_t)(gap - link->clock_gap) < 0)
		link->clock_gap = gap;
}

bool hello_read(struct link *link, const Disjoint__Hello *hello, usec_t now)
{
	const ProtobufCBinaryData given[FAMILIES] = { hello->ipv4, hello->ipv6 };
	bool moved = false;

	each_family (family) {
		struct ipaddr address = {};

		if (given[family].len == family_size(family))
			address = address_from_bytes(family, given[family].data);
		moved |= !address_same(&address, &link->addresses[family]);
		link->addresses[family] = address;
	}
	link->far_cost = MIN(hello->cost, (uint32_t)UINT16_MAX);
	track_clock(link, hello->stamp, now);
	link->stamp = hello->stamp;
	link->hold = MIN(hello->hold_ms, (uint32_t)HOLD_MAX_MS) * MSEC;
	link->stamped = now;
	hello_renew(link, now);
	return moved;
}

bool hello_receive(struct explorer *explorer, uint32_t port, struct end far,
		   const Disjoint__Hello *hello)
{
	struct link *link = link_get(explorer, port, far);
	bool hears_us = false;

	if (!link)
		return true;
	if (!hello->hold_ms) {
		forget(explorer, link);
		return true;
	}
	/* A neighbour whose braidd was away has missed rounds, so a new one is needed. */
	if (link->up && explorer->now - link->heard > 2 * link->hold)
		explore_note_change(explorer);
	explorer->changes += hello_read(link, hello, explorer->now);
	explorer_wake(explorer, link->check_at);

	for (size_t i = 0; i < hello->n_heard; i++) {
		uint64_t there_and_back = (uint64_t)explorer->now - hello->heard[i]->echo;

		if (hello->heard[i]->router != explorer->id || hello->heard[i]->port != port)
			continue;
		hears_us = true;
		if (hello->heard[i]->echo && there_and_back < DELAY_MAX)
			link->delays[link->delay_count++ % DELAY_SAMPLES] = there_and_back / 2;
	}
	if (hears_us != link->up)
		hello_hasten(explorer);
	set_up(explorer, link, hears_us);
	return true;
}

void hello_vouch(struct explorer *explorer, uint8_t slot, usec_t now)
{
	struct link *link = &explorer->links[slot];

	link->expires = MIN(now + link->hold, link->heard + MAX(link->hold, ABSENCE_MAX));
}

void hello_write_addresses(Disjoint__Hello *hello, const struct ipaddr addresses[FAMILIES])
{
	ProtobufCBinaryData *fields[FAMILIES] = { &hello->ipv4, &hello->ipv6 };

	each_family (family)
		if (address_is_set(&addresses[family]))
			*fields[family] = (ProtobufCBinaryData){ family_size(family),
								 (uint8_t *)&addresses[family].ip };
}

static void send_hello(struct explorer *explorer, const struct own_port *port)
{
	Disjoint__Heard entries[LINKS_MAX], *list[LINKS_MAX];
	Disjoint__Hello hello = DISJOINT__HELLO__INIT;
	const struct link *link;

	hello.hold_ms = HOLD_INTERVALS * explorer->config.hello_interval / MSEC;
	hello.cost = port->cost;
	hello.stamp = explorer->now;
	hello.heard = list;
	hello_write_addresses(&hello, port->addresses);
	darr_foreach_p (explorer->links, link) {
		Disjoint__Heard *heard = &entries[hello.n_heard];

		if (link->port != port->number)
			continue;
		disjoint__heard__init(heard);
		heard->router = link->far.router;
		heard->port = link->far.port;
		heard->echo = link->stamp ? link->stamp + (explorer->now - link->stamped) : 0;
		list[hello.n_heard++] = heard;
	}
	frame_to_port(explorer, port->number, FRAME_OF(HELLO, hello, &hello));
}

void hello_poll(struct explorer *explorer, usec_t late)
{
	const struct own_port *port;
	struct link *link;

	darr_foreach_p (explorer->links, link) {
		if (!link->far.router)
			continue;
		/*
		 * Time during which this router was held up does not count as the neighbour's
		 * silence.
		 */
		link->expires =
			MIN(link->expires + late, MAX(link->expires, explorer->now + link->hold));
		if (explorer_reached(explorer, link->expires)) {
			forget(explorer, link);
		} else if (link->up && explorer_reached(explorer, link->check_at)) {
			link->check_at = explorer->now + link->hold / HOLD_INTERVALS;
			explorer_wake(explorer, link->check_at);
			explorer->check(explorer, link - explorer->links);
		}
	}
	if (!explorer_reached(explorer, explorer->hello_at))
		return;
	darr_foreach_p (explorer->ports, port)
		send_hello(explorer, port);
	explorer->last_hello = explorer->now;
	explorer->hello_at = explorer->now + explorer->config.hello_interval;
	explorer_wake(explorer, explorer->hello_at);
}
