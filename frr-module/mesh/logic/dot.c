// SPDX-License-Identifier: GPL-2.0-or-later
/* The site as a Graphviz graph. */

#include "mesh/logic/dot.h"

#include "gateway/logic/status.h"

/* Other routers choose these words, so they must not be able to end the string that they are in. */
static void add_quoted(char **text, const char *words)
{
	for (; *words; words++)
		text_add(text, "%s%c", strchr("\"\\", *words) ? "\\" : "",
			 isprint((unsigned char)*words) ? *words : '?');
}

static bool names(const struct site_router *router, uint32_t id)
{
	for (size_t i = 0; router->neighbours && i < router->neighbours->n_edges; i++)
		if (router->neighbours->edges[i]->router == id)
			return true;
	return false;
}

static void add_router(char **text, const struct site *site, const struct site_router *router,
		       bool master)
{
	text_add(text, "  r%u [shape=box, label=\"", router->id);
	add_quoted(text, router->interfaces->hostname);
	text_add(text, "\\nid %u%s\"%s];\n", router->id, master ? ", master" : "",
		 master ? ", style=bold" : "");

	for (size_t i = 0; router->neighbours && i < router->neighbours->n_edges; i++) {
		const Braid__Edge *edge = router->neighbours->edges[i];
		const struct site_router *other = site_router(site, edge->router);

		if (!other || !other->reachable ||
		    (other->id < router->id && names(other, router->id)))
			continue;
		/* A link that LLDP has not seen is drawn only if it is the way to that router. */
		if (edge->physical || other->previous == router || router->previous == other)
			text_add(text, "  r%u -- r%u [label=\"%.3g\"%s];\n", router->id, other->id,
				 edge->value, edge->physical ? "" : ", style=dotted");
	}
}

static void add_gateway(char **text, const struct site_gateway *gateway)
{
	const Braid__Result *result = gateway->result;
	const struct attachment *each;

	text_add(text, "  \"g %s\" [label=\"%s\\n%s\", color=%s];\n", gateway->name, gateway->name,
		 result ? state_name(result->state) : "no scanner",
		 result && rank_works(result->rank) ? "darkgreen" : "red");
	darr_foreach_p (gateway->attachments, each)
		text_add(text, "  r%u -- \"g %s\" [label=\"%.3g%s\"];\n", each->router->id,
			 gateway->name, each->advert->link_value,
			 each->router->id == gateway->scanner ? ", scans" : "");
}

char *site_to_dot(const struct site *site, uint32_t master)
{
	const struct site_gateway *gateway;
	const struct site_router *router;
	char *text = NULL;

	text_add(&text, "graph mesh {\n");
	darr_foreach_p (site->routers, router)
		if (router->reachable)
			add_router(&text, site, router, router->id == master);
	darr_foreach_p (site->gateways, gateway)
		add_gateway(&text, gateway);
	text_add(&text, "}\n");
	return text;
}
