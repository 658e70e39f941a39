// SPDX-License-Identifier: GPL-2.0-or-later
/* The site's routers, links and gateways, for the picture on the monitor's page. */

#include "mesh/mesh.h"

#include "common/feature.h"
#include "common/topics.h"
#include "gateway/words.h"

static void describe_router(const struct site_router *router, struct json_object *json)
{
	struct json_object *links = json_add_array(json, "links");
	char name[2 * NAME_SIZE];

	strlcpy(name, router->interfaces->hostname, sizeof(name));
	make_printable(name);
	json_object_int_add(json, "id", router->id);
	json_object_string_add(json, "name", name);
	if (router->previous)
		json_object_int_add(json, "previous", router->previous->id);
	for (size_t i = 0; router->neighbours && i < router->neighbours->n_edges; i++)
		if (router->neighbours->edges[i]->physical)
			json_object_array_add(
				links, json_object_new_int64(router->neighbours->edges[i]->router));
}

static void describe_gateway(const struct site_gateway *gateway, struct json_object *json)
{
	struct json_object *routers = json_add_array(json, "routers");
	const struct attachment *each;

	json_object_string_add(json, "name", gateway->name);
	darr_foreach_p (gateway->attachments, each)
		json_object_array_add(routers, json_object_new_int64(each->router->id));
}

static struct json_object *describe_site(const char *argument)
{
	struct json_object *json, *routers, *list;
	const struct site_gateway *gateway;
	const struct site_router *router;
	struct site site;

	if (!mesh.running)
		return NULL;
	site = mesh_site();
	json = json_object_new_object();
	routers = json_add_array(json, "routers");
	darr_foreach_p (site.routers, router)
		if (router->reachable)
			describe_router(router, json_append_object(routers));
	list = json_add_array(json, "gateways");
	darr_foreach_p (site.gateways, gateway)
		describe_gateway(gateway, json_append_object(list));
	site_free(&site);
	return json;
}

static void picture_start(void)
{
	static const struct topic topic = { "site", describe_site };

	topic_add(&topic);
}

ON_HOOK(feature_start, picture_start);
