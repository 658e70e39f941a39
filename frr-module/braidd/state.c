// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Serves braid-state from the JSON that the features make for their "show" commands. A node's
 * JSON key is its name in camel case, with an "s" added for a list; a list with a key has the
 * key "name".
 */

#include "braidd/northbound.h"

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

/* entry is the JSON of the nearest list entry above the node, or NULL if there is none. */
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

static const void *next_entry(const struct lysc_node *list, const struct nb_cb_get_next_args *args)
{
	const void *previous = NULL;

	json_each (find(list, args->parent_list_entry), item) {
		if (previous == args->list_entry)
			return item;
		previous = item;
	}
	return NULL;
}

static const void *named_entry(const struct lysc_node *list,
			       const struct nb_cb_lookup_entry_args *args)
{
	json_each (find(list, args->parent_list_entry), item)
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

/* FRR does not tell a list's callbacks which list they are for, so each list gets its own pair. */
#define EIGHT_SLOTS(X, n) X(n##0) X(n##1) X(n##2) X(n##3) X(n##4) X(n##5) X(n##6) X(n##7)
#define EACH_SLOT(X)                                                                               \
	EIGHT_SLOTS(X, 00)                                                                         \
	EIGHT_SLOTS(X, 01) EIGHT_SLOTS(X, 02) EIGHT_SLOTS(X, 03) EIGHT_SLOTS(X, 04)

static const struct lysc_node *lists[050];

#define DEFINE_SLOT(n)                                                                             \
	static const void *next_##n(struct nb_cb_get_next_args *args)                              \
	{                                                                                          \
		return next_entry(lists[n], args);                                                 \
	}                                                                                          \
	static const void *named_##n(struct nb_cb_lookup_entry_args *args)                         \
	{                                                                                          \
		return named_entry(lists[n], args);                                                \
	}
EACH_SLOT(DEFINE_SLOT)

#define SLOT_CALLBACKS(n) { .get_next = next_##n, .get_keys = get_name, .lookup_entry = named_##n },
static const struct nb_callbacks list_callbacks[] = { EACH_SLOT(SLOT_CALLBACKS) };

static int attach(const struct lysc_node *schema, void *arg)
{
	struct nb_node *node = schema->priv;
	size_t *used = arg;

	UNSET_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS);
	if (schema->nodetype == LYS_LIST) {
		assert(*used < array_size(lists));
		lists[*used] = schema;
		node->cbs = list_callbacks[(*used)++];
	} else if (schema->nodetype & (LYS_LEAF | LYS_LEAFLIST)) {
		node->cbs.get = get_leaf;
	}
	return YANG_ITER_CONTINUE;
}

void state_init(void)
{
	size_t used = 0;

	yang_snodes_iterate_subtree(nb_node_find(XPATH_STATE)->snode, NULL, attach, 0, &used);
}

void state_finish(void)
{
	event_cancel(&t_expire);
	expire(NULL);
}
