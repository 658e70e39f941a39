// SPDX-License-Identifier: GPL-2.0-or-later
#include "mesh/logic/member.h"

#define ASSIGNMENT_GAP (20 * MSEC)

const struct port *member_port(const struct member *member, int ifindex)
{
	const struct port *port;

	darr_foreach_p (member->ports, port)
		if (port->ifindex == ifindex)
			return port;
	return NULL;
}

bool member_see(struct member *member, int port, uint32_t router, usec_t until)
{
	struct adjacency *adjacency;

	darr_foreach_p (member->adjacencies, adjacency) {
		if (adjacency->router == router && adjacency->port == port) {
			adjacency->expires = until;
			return false;
		}
	}
	if (darr_len(member->adjacencies) == NEIGHBOURS_MAX)
		return false;
	darr_push(member->adjacencies, ((struct adjacency){ router, port, until }));
	return true;
}

static unsigned int routers_on(const struct member *member, const struct port *port)
{
	const struct adjacency *adjacency;
	unsigned int count = 0;

	darr_foreach_p (member->adjacencies, adjacency)
		count += adjacency->port == port->ifindex;
	return count;
}

double member_port_value(const struct member *member, const struct port *port)
{
	return link_value(port->hosts ?: routers_on(member, port) ?: 1, port->kbps, port->medium);
}

double member_link_value(const struct member *member, int link, bool spare)
{
	const struct port *port;
	double best = 0;

	darr_foreach_p (member->ports, port)
		if (port->link == link && (!spare || !routers_on(member, port)) &&
		    (!best || member_port_value(member, port) < best))
			best = member_port_value(member, port);
	return best;
}

static bool link_has_adjacency(const struct member *member, int link)
{
	const struct port *port;

	darr_foreach_p (member->ports, port)
		if (port->link == link && routers_on(member, port))
			return true;
	return false;
}

/* Keeps the best edge to each router, sorted by id. Physical edges must be added first. */
static void add_edge(Braid__Edge **edges, uint32_t router, double value, bool physical)
{
	unsigned int place = 0;
	Braid__Edge *edge;

	while (place < darr_len(*edges) && (*edges)[place].router < router)
		place++;
	if (place < darr_len(*edges) && (*edges)[place].router == router) {
		edge = &(*edges)[place];
		if (edge->physical == physical)
			edge->value = MIN(edge->value, value);
		return;
	}
	edge = darr_insert(*edges, place);
	braid__edge__init(edge);
	edge->router = router;
	edge->value = value;
	edge->physical = physical;
}

/* Returns how many routers are physically adjacent. */
static unsigned int publish_neighbours(struct member *member, usec_t now)
{
	Braid__Neighbours message = BRAID__NEIGHBOURS__INIT;
	struct node *node = &member->node;
	const struct neighbour *neighbour;
	Braid__Edge *edges = NULL, *edge;
	const struct adjacency *adjacency;
	unsigned int physical;

	for (unsigned int i = darr_len(member->adjacencies); i-- > 0;)
		if (member->adjacencies[i].expires <= now ||
		    !member_port(member, member->adjacencies[i].port))
			darr_remove(member->adjacencies, i);
	darr_foreach_p (member->adjacencies, adjacency) {
		const struct port *port = member_port(member, adjacency->port);

		if (node_neighbour(node, adjacency->router, port->link))
			add_edge(&edges, adjacency->router, member_port_value(member, port), true);
	}
	physical = darr_len(edges);

	/*
	 * Where a switch or a dead daemon stops LLDP, the election tree keeps the graph connected.
	 */
	darr_foreach_p (node->neighbours, neighbour)
		if (neighbour->is_child || neighbour->id == node->parent ||
		    (darr_len(node->links) > 1 && !link_has_adjacency(member, neighbour->link)))
			add_edge(&edges, neighbour->id,
				 member_link_value(member, neighbour->link, false), false);

	darr_foreach_p (edges, edge)
		darr_push(message.edges, edge);
	message.n_edges = darr_len(edges);
	node_publish(node, BRAID__KIND__NBLS, &message.base);
	darr_free(message.edges);
	darr_free(edges);
	return physical;
}

static const Braid__Scanners *assignments(struct member *member)
{
	return record_body(replica_find(&member->node.replica, 0, BRAID__KIND__CHGW));
}

bool member_scans(struct member *member, const char *gateway)
{
	const Braid__Scanners *all = assignments(member);

	for (size_t i = 0; all && i < all->n_assignments; i++)
		if (!strcmp(all->assignments[i]->gateway, gateway))
			return all->assignments[i]->router == member->node.id;
	return false;
}

static void acknowledge(struct member *member)
{
	const Braid__Scanners *all = assignments(member);
	Braid__Scanners mine = BRAID__SCANNERS__INIT;

	for (size_t i = 0; all && i < all->n_assignments; i++)
		if (all->assignments[i]->router == member->node.id)
			darr_push(mine.assignments, all->assignments[i]);
	mine.n_assignments = darr_len(mine.assignments);
	if (mine.n_assignments || member->node.own[BRAID__KIND__GWAK])
		node_publish(&member->node, BRAID__KIND__GWAK, &mine.base);
	darr_free(mine.assignments);
}

static void assign(struct member *member)
{
	Braid__Scanners message = BRAID__SCANNERS__INIT;
	Braid__Assignment *entries = NULL, *entry;
	uint32_t *scanners;
	struct site site;
	unsigned int i;

	site_build(&site, &member->node.replica, member->node.id);
	scanners = site_choose_scanners(&site);
	darr_foreach_i (scanners, i) {
		entry = darr_append(entries);
		braid__assignment__init(entry);
		entry->gateway = (char *)site.gateways[i].name;
		entry->router = scanners[i];
	}
	darr_foreach_p (entries, entry)
		darr_push(message.assignments, entry);
	message.n_assignments = darr_len(entries);
	node_publish(&member->node, BRAID__KIND__CHGW, &message.base);

	darr_free(message.assignments);
	darr_free(entries);
	darr_free(scanners);
	site_free(&site);
}

static bool must_assign(const struct member *member)
{
	const struct replica *replica = &member->node.replica;

	return member->node.is_master && (member->assigned_at_change != replica->changes ||
					  member->assigned_in_term != replica->term);
}

static unsigned int usable_gateways(struct member *member)
{
	const Braid__Interfaces *own = record_body(member->node.own[BRAID__KIND__IFLS]);
	unsigned int count = 0;

	for (size_t i = 0; own && i < own->n_gateways; i++)
		count += own->gateways[i]->usable;
	return count;
}

usec_t member_poll(struct member *member, usec_t now)
{
	struct node *node = &member->node;
	unsigned int routers;
	usec_t next;

	node_poll(node, now);
	routers = publish_neighbours(member, now);
	node_set_priority(node, election_priority(node->id, routers, usable_gateways(member),
						  member->weight));
	if (must_assign(member) && now >= member->next_assignment) {
		member->assigned_at_change = node->replica.changes;
		member->assigned_in_term = node->replica.term;
		member->next_assignment = now + ASSIGNMENT_GAP;
		assign(member);
	}
	acknowledge(member);

	next = node_poll(node, now);
	return must_assign(member) ? MIN(next, member->next_assignment) : next;
}

void member_free(struct member *member)
{
	node_free(&member->node);
	darr_free(member->ports);
	darr_free(member->adjacencies);
}
