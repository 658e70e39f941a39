// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Serves braid-state from the JSON that the features make for their "show" commands. A node's
 * JSON key is its name in camel case, with an "s" added for a list; a list with a key has the
 * key "name".
 *
 * One callback serves every leaf. FRR does not tell a list's callbacks which list they are called
 * for, so each list has its own, as in FRR's daemons. A new list needs an entry in lists[].
 */

#include "braidd/northbound.h"

#include "lib/lib_errors.h"

/* One snapshot serves a whole walk, which FRR finishes within a turn of the event loop. */
static struct json_object *snapshot;
static struct event *t_expire;

static void expire(struct event *event)
{
	json_object_put(snapshot);
	snapshot = NULL;
}

static struct json_object *root(void)
{
	if (!snapshot) {
		snapshot = model_describe();
		event_add_event(braid_loop, expire, NULL, 0, &t_expire);
	}
	return snapshot;
}

/* Finds a node's JSON. entry is the nearest list entry above the node, or NULL if it has none. */
static struct json_object *find(const struct lysc_node *schema, const void *entry)
{
	const struct lysc_node *parent = schema->parent;
	struct json_object *holder;
	char key[64];
	size_t length = 0;

	if (parent->nodetype == LYS_LIST)
		holder = (struct json_object *)entry;
	else
		holder = parent->parent ? find(parent, entry) : root();

	for (const char *letter = schema->name; *letter && length + 2 < sizeof(key); letter++)
		key[length++] =
			(char)(*letter == '-' ? toupper((unsigned char)*++letter) : *letter);
	if (schema->nodetype == LYS_LIST)
		key[length++] = 's';
	key[length] = '\0';
	return json_object_object_get(holder, key);
}

static enum nb_error get_leaf(const struct nb_node *node, const void *entry,
			      struct lyd_node *parent)
{
	const struct lysc_node *schema = node->snode;
	struct json_object *value = find(schema, entry);
	LY_ERR error = LY_SUCCESS;

	if (schema->nodetype == LYS_LEAFLIST) {
		json_each (value, item)
			error = error
					?: lyd_new_term(parent, NULL, schema->name,
							json_object_get_string(item), 0, NULL);
	} else if (value) {
		error = lyd_new_term(parent, NULL, schema->name, json_object_get_string(value), 0,
				     NULL);
	}
	return error ? NB_ERR_RESOURCE : NB_OK;
}

/* Returns the array with this key in the parent entry, or in the given container of that entry. */
static struct json_object *entries(const void *parent_entry, const char *container, const char *key)
{
	struct json_object *holder = parent_entry ? (struct json_object *)parent_entry : root();

	if (container)
		holder = json_object_object_get(holder, container);
	return json_object_object_get(holder, key);
}

static const void *next_entry(struct nb_cb_get_next_args *args, const char *container,
			      const char *key)
{
	const void *previous = NULL;

	json_each (entries(args->parent_list_entry, container, key), item) {
		if (previous == args->list_entry)
			return item;
		previous = item;
	}
	return NULL;
}

static const void *named_entry(struct nb_cb_lookup_entry_args *args, const char *container,
			       const char *key)
{
	json_each (entries(args->parent_list_entry, container, key), item)
		if (!strcmp(json_text(item, "name", ""), args->keys->key[0]))
			return item;
	return NULL;
}

static int get_name(struct nb_cb_get_keys_args *args)
{
	args->keys->num = 1;
	strlcpy(args->keys->key[0], json_text((struct json_object *)args->list_entry, "name", ""),
		sizeof(args->keys->key[0]));
	return NB_OK;
}

/* FRR calls lookup_entry without checking for NULL, even for a list that has no key. */
static const void *no_entry(struct nb_cb_lookup_entry_args *args)
{
	return NULL;
}

static const void *rib_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "ribs");
}

static const void *rib_next_hop_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "nextHops");
}

static const void *gateway_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "gateways");
}

static const void *gateway_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	return named_entry(args, NULL, "gateways");
}

static const void *gateway_quota_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "quotas");
}

static const void *gateway_ipv4_check_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "ipv4", "checks");
}

static const void *gateway_ipv6_check_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "ipv6", "checks");
}

static const void *gateway_change_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "changes");
}

static const void *mesh_neighbour_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "mesh", "neighbours");
}

static const void *mesh_gateway_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "mesh", "gateways");
}

static const void *mesh_gateway_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	return named_entry(args, "mesh", "gateways");
}

static const void *backup_rib_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "backup", "ribs");
}

static const void *backup_rib_lookup_entry(struct nb_cb_lookup_entry_args *args)
{
	return named_entry(args, "backup", "ribs");
}

static const void *backup_rib_request_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "requests");
}

static const void *backup_rib_decision_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "decisions");
}

static const void *backup_rib_session_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "sessions");
}

static const void *backup_rib_route_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "routes");
}

static const void *latency_next_hop_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "latency", "nextHops");
}

static const void *disjoint_interface_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "disjoint", "interfaces");
}

static const void *disjoint_neighbour_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "disjoint", "neighbours");
}

static const void *disjoint_pair_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "disjoint", "pairs");
}

static const void *disjoint_pair_path_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "paths");
}

static const void *disjoint_pair_path_hop_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, NULL, "hops");
}

static const void *shard_router_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "shard", "routers");
}

static const void *shard_block_get_next(struct nb_cb_get_next_args *args)
{
	return next_entry(args, "shard", "blocks");
}

static const struct state_list {
	const char *xpath;
	const void *(*get_next)(struct nb_cb_get_next_args *args);
	const void *(*lookup_entry)(struct nb_cb_lookup_entry_args *args); /* if it has a key */
} lists[] = {
	{ XPATH_STATE "/rib", rib_get_next },
	{ XPATH_STATE "/rib/next-hop", rib_next_hop_get_next },
	{ XPATH_STATE "/gateway", gateway_get_next, gateway_lookup_entry },
	{ XPATH_STATE "/gateway/quota", gateway_quota_get_next },
	{ XPATH_STATE "/gateway/ipv4/check", gateway_ipv4_check_get_next },
	{ XPATH_STATE "/gateway/ipv6/check", gateway_ipv6_check_get_next },
	{ XPATH_STATE "/gateway/change", gateway_change_get_next },
	{ XPATH_STATE "/mesh/neighbour", mesh_neighbour_get_next },
	{ XPATH_STATE "/mesh/gateway", mesh_gateway_get_next, mesh_gateway_lookup_entry },
	{ XPATH_STATE "/backup/rib", backup_rib_get_next, backup_rib_lookup_entry },
	{ XPATH_STATE "/backup/rib/request", backup_rib_request_get_next },
	{ XPATH_STATE "/backup/rib/decision", backup_rib_decision_get_next },
	{ XPATH_STATE "/backup/rib/session", backup_rib_session_get_next },
	{ XPATH_STATE "/backup/rib/route", backup_rib_route_get_next },
	{ XPATH_STATE "/latency/next-hop", latency_next_hop_get_next },
	{ XPATH_STATE "/disjoint/interface", disjoint_interface_get_next },
	{ XPATH_STATE "/disjoint/neighbour", disjoint_neighbour_get_next },
	{ XPATH_STATE "/disjoint/pair", disjoint_pair_get_next },
	{ XPATH_STATE "/disjoint/pair/path", disjoint_pair_path_get_next },
	{ XPATH_STATE "/disjoint/pair/path/hop", disjoint_pair_path_hop_get_next },
	{ XPATH_STATE "/shard/router", shard_router_get_next },
	{ XPATH_STATE "/shard/block", shard_block_get_next },
};

static void attach_list(struct nb_node *node)
{
	for (const struct state_list *list = lists; list < lists + array_size(lists); list++) {
		if (strcmp(list->xpath, node->xpath) != 0)
			continue;
		node->cbs.get_next = list->get_next;
		node->cbs.get_keys = get_name;
		node->cbs.lookup_entry = list->lookup_entry ?: no_entry;
		return;
	}
	/* With this flag, FRR treats the list as empty. */
	SET_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS);
	flog_err(EC_LIB_NB_CB_MISSING, "cannot set callbacks for %s: braidd/state.c lacks the list",
		 node->xpath);
}

static int attach(const struct lysc_node *schema, void *arg)
{
	struct nb_node *node = schema->priv;

	UNSET_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS);
	if (schema->nodetype == LYS_LIST)
		attach_list(node);
	else if (schema->nodetype & (LYS_LEAF | LYS_LEAFLIST))
		node->cbs.get = get_leaf;
	return YANG_ITER_CONTINUE;
}

void state_init(void)
{
	yang_snodes_iterate_subtree(nb_node_find(XPATH_STATE)->snode, NULL, attach, 0, NULL);
}

void state_finish(void)
{
	event_cancel(&t_expire);
	expire(NULL);
}
