// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Makes disjoint paths out of the links of a few hop lists, as a flow of the least cost. Each
 * router and each link is two vertices, a way in and a way out, and the arc between them has its
 * capacity. Every link costs something, so the flow has no cycle and no path has a loop.
 */

#include "disjoint/logic/hop_list.h"

#define UNBOUNDED 1000
#define FAR	  (INT64_MAX / 2)

/* A link of a kept hop list is cheaper by one part in this. */
#define LOYALTY 16

struct known_port {
	struct end end;
	unsigned int link; /* the index of one port that stands for all on its link */
	bool used;	   /* some hop list enters or leaves by it */

	/* These describe the link. They are set only in the port that stands for it. */
	struct step step;
	bool kept;
};

/* Arcs come in pairs: the odd one undoes the even one before it. */
struct arc {
	unsigned int from, to;
	int room;
	int64_t cost;
	unsigned int port;
};

/* The members are dynamic arrays. */
struct network {
	struct known_port *ports;
	uint32_t *routers;
	struct arc *arcs;
};

static unsigned int port_index(struct network *network, struct end end)
{
	unsigned int i;

	darr_foreach_i (network->ports, i)
		if (end_same(network->ports[i].end, end))
			return i;
	darr_push(network->ports, ((struct known_port){ end, i }));
	return i;
}

static void join_ports(struct network *network, struct end a, struct end b)
{
	unsigned int first = port_index(network, a), second = port_index(network, b);
	unsigned int stays = network->ports[first].link, goes = network->ports[second].link;
	struct known_port *port;

	darr_foreach_p (network->ports, port)
		if (port->link == goes)
			port->link = stays;
}

static void learn_links(struct network *network, const struct hop_list *hop_lists, size_t count,
			size_t kept)
{
	const struct on_link *bystander;
	const struct step *step;

	for (size_t i = 0; i < count; i++) {
		darr_foreach_p (hop_lists[i].steps, step)
			join_ports(network, step->from, step->to);
		darr_foreach_p (hop_lists[i].bystanders, bystander)
			join_ports(network, hop_lists[i].steps[bystander->step].from,
				   bystander->end);
	}
	for (size_t i = 0; i < count; i++) {
		darr_foreach_p (hop_lists[i].steps, step) {
			unsigned int from = port_index(network, step->from);
			unsigned int to = port_index(network, step->to);
			struct known_port *link = &network->ports[network->ports[from].link];

			network->ports[from].used = network->ports[to].used = true;
			link->step = *step;
			link->kept |= i < kept;
		}
	}
}

/* Returns a router's entry vertex; its exit vertex is the next. The links' vertices come first. */
static unsigned int router_vertex(struct network *network, uint32_t id)
{
	unsigned int i = 0;

	while (i < darr_len(network->routers) && network->routers[i] != id)
		i++;
	if (i == darr_len(network->routers))
		darr_push(network->routers, id);
	return 2 * (darr_len(network->ports) + i);
}

static void add_arc(struct network *network, struct arc arc)
{
	darr_push(network->arcs, arc);
	darr_push(network->arcs, ((struct arc){ arc.to, arc.from, 0, -arc.cost }));
}

static void add_arcs(struct network *network, bool nodes, bool by_cost)
{
	unsigned int ends = darr_len(network->routers);

	for (unsigned int i = 0; i < darr_len(network->ports); i++) {
		const struct known_port *port = &network->ports[i];
		int64_t cost = (int64_t)step_weight(&port->step, by_cost) * LOYALTY - port->kept;
		unsigned int link = 2 * port->link, router;

		if (port->link == i)
			add_arc(network, (struct arc){ link, link + 1, 1, cost, i });
		if (!port->used)
			continue;
		router = router_vertex(network, port->end.router);
		add_arc(network, (struct arc){ router + 1, link, 1, 0, i });
		add_arc(network, (struct arc){ link + 1, router, 1, 0, i });
	}
	for (unsigned int i = ends; i < darr_len(network->routers); i++) {
		unsigned int router = router_vertex(network, network->routers[i]);

		add_arc(network, (struct arc){ router, router + 1, nodes ? 1 : UNBOUNDED });
	}
}

/* Sends one more unit along the cheapest way, found as Bellman and Ford do. */
static bool push_unit(struct network *network, unsigned int source, unsigned int sink)
{
	struct reach {
		int64_t distance;
		unsigned int arc;
	} *reach = NULL;
	bool improved = true, found;

	for (unsigned int i = 0; i < 2 * (darr_len(network->ports) + darr_len(network->routers));
	     i++)
		darr_push(reach, ((struct reach){ i == source ? 0 : FAR }));
	assert(reach);
	for (unsigned int pass = 0; improved; pass++) {
		unsigned int count = darr_len(network->arcs);

		improved = false;
		for (unsigned int n = 0; n < count; n++) {
			/* Hop lists are followed both ways, so the passes alternate. */
			unsigned int i = pass % 2 ? count - 1 - n : n;
			const struct arc *arc = &network->arcs[i];
			int64_t distance = reach[arc->from].distance;

			if (arc->room && distance != FAR &&
			    distance + arc->cost < reach[arc->to].distance) {
				reach[arc->to] = (struct reach){ distance + arc->cost, i };
				improved = true;
			}
		}
	}
	found = reach[sink].distance != FAR;
	for (unsigned int at = sink; found && at != source;
	     at = network->arcs[reach[at].arc].from) {
		network->arcs[reach[at].arc].room--;
		network->arcs[reach[at].arc ^ 1].room++;
	}
	darr_free(reach);
	return found;
}

/* Takes one unit of flow out of a vertex, and moves on with it. */
static const struct known_port *follow(struct network *network, unsigned int *at)
{
	unsigned int i = 0;

	while (network->arcs[i].from != *at || !network->arcs[i + 1].room)
		i += 2;
	network->arcs[i + 1].room--;
	*at = network->arcs[i].to;
	return &network->ports[network->arcs[i].port];
}

static struct hop_list take_path(struct network *network, unsigned int at, unsigned int sink)
{
	struct hop_list hop_list = {};

	while (true) {
		const struct known_port *from = follow(network, &at), *link = follow(network, &at);
		const struct known_port *to = follow(network, &at), *port;

		darr_push(hop_list.steps,
			  ((struct step){ from->end, to->end, link->step.cost, link->step.delay }));
		darr_foreach_p (network->ports, port)
			if (port->link == from->link)
				hop_list_add_bystander(&hop_list, darr_len(hop_list.steps) - 1,
						       port->end);
		if (at == sink)
			return hop_list;
		follow(network, &at);
	}
}

struct hop_list *hop_lists_merge(const struct hop_list *hop_lists, size_t count, size_t kept,
				 uint32_t source, uint32_t destination, bool nodes, bool by_cost)
{
	unsigned int start, sink, units = 0;
	struct hop_list *paths = NULL;
	struct network network = {};

	learn_links(&network, hop_lists, count, kept);
	start = router_vertex(&network, source) + 1;
	sink = router_vertex(&network, destination);
	add_arcs(&network, nodes, by_cost);
	while (network.arcs && push_unit(&network, start, sink))
		units++;
	while (units--)
		darr_push(paths, take_path(&network, start, sink));

	darr_free(network.ports);
	darr_free(network.routers);
	darr_free(network.arcs);
	return paths;
}
