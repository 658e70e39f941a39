// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The site as one router sees it: the routers that it can reach, the cheapest way to each, and the
 * gateways. A site points into a replica, and is valid only until that changes.
 *
 * Gateways carry no transit, so one run of Dijkstra's algorithm gives the same costs as running it
 * to the Internet again and again, each time without the gateway that it found.
 */
#ifndef BRAID_MESH_LOGIC_SITE_H
#define BRAID_MESH_LOGIC_SITE_H

#include "mesh/logic/replica.h"

struct site_router {
	uint32_t id;
	const Braid__Interfaces *interfaces; /* never NULL */
	const Braid__Neighbours *neighbours; /* This and the next three may be NULL. */
	const Braid__Results *results;
	const Braid__Counts *counts;
	const Braid__Scanners *acks;

	bool reachable;
	unsigned int unseen_links; /* links on the way to it that LLDP has not seen */
	double cost;
	const struct site_router *previous;
};

/* A reachable router that is next to a gateway. */
struct attachment {
	const struct site_router *router;
	const Braid__Advert *advert;
};

struct site_gateway {
	const char *name;
	struct attachment *attachments; /* dynamic array, not empty */
	uint32_t scanner;		/* 0 if the master has named none that is reachable */
	bool acknowledged;
	const Braid__Result *result; /* the scanner's, if it can be believed */
};

/* Both are dynamic arrays: routers in order of id, gateways in order of name. */
struct site {
	struct site_router *routers;
	struct site_gateway *gateways;
};

/* Works out the site from the replica, as the router with id self sees it. */
void site_build(struct site *site, struct replica *replica, uint32_t self);

/* Frees the arrays. */
void site_free(struct site *site);

/* These return NULL if the site has no such router or gateway. */
const struct site_router *site_router(const struct site *site, uint32_t id);
const struct site_gateway *site_gateway(const struct site *site, const char *name);

/* Chooses the scanners, for the master. Returns a dynamic array: a router's id for each gateway. */
uint32_t *site_choose_scanners(const struct site *site);

/*
 * Returns the cheapest usable attachment, or the cheapest of all if none is usable. The attachment
 * of the router "current" is kept for as long as it is usable.
 */
const struct attachment *site_way_to(const struct site_gateway *gateway, uint32_t current);

/* Returns the cost of the path to the router, plus that of its link to the gateway. */
double attachment_cost(const struct attachment *attachment);

enum medium { MEDIUM_FULL_DUPLEX, MEDIUM_HALF_DUPLEX, MEDIUM_WIRELESS };

/* Returns the cost of a link, which grows with its hosts and falls with its speed. */
double link_value(unsigned int hosts, double kbps, enum medium medium);

/* Whether another router's advert is one that could have been configured. */
bool advert_is_valid(const Braid__Advert *advert);

#endif
