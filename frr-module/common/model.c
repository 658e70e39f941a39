// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/model.h"

DEFINE_HOOK(model_configure, (const struct lyd_node *braid), (braid));
DEFINE_HOOK(model_describe, (struct json_object * state), (state));

void model_configure(const struct lyd_node *braid)
{
	hook_call(model_configure, braid);
}

struct json_object *model_describe(void)
{
	struct json_object *state = json_object_new_object();

	json_add_time(state, "now", time(NULL));
	hook_call(model_describe, state);
	return state;
}

const struct lyd_node *model_next(const struct lyd_node *from, const char *name)
{
	while (from && strcmp(from->schema->name, name) != 0)
		from = from->next;
	return from;
}

const struct lyd_node *model_child(const struct lyd_node *parent, const char *name)
{
	return name ? model_next(lyd_child(parent), name) : parent;
}

const char *model_text(const struct lyd_node *parent, const char *name)
{
	return lyd_get_value(model_child(parent, name));
}

void model_copy(const struct lyd_node *parent, const char *name, char *out, size_t size)
{
	strlcpy(out, model_text(parent, name) ?: "", size);
}

uint64_t model_number(const struct lyd_node *parent, const char *name)
{
	return strtoull(model_text(parent, name) ?: "0", NULL, 10);
}

double model_decimal(const struct lyd_node *parent, const char *name)
{
	return strtod(model_text(parent, name) ?: "0", NULL);
}

bool model_flag(const struct lyd_node *parent, const char *name)
{
	return !strcmp(model_text(parent, name) ?: "", "true");
}

int model_enum(const struct lyd_node *parent, const char *name)
{
	const struct lyd_node *child = model_child(parent, name);

	return child ? yang_dnode_get_enum(child, NULL) : 0;
}

struct ipaddr model_address(const struct lyd_node *parent, const char *name)
{
	struct ipaddr address = {};

	str2ipaddr(model_text(parent, name) ?: "", &address);
	return address;
}

struct prefix model_prefix(const struct lyd_node *parent, const char *name)
{
	const char *text = model_text(parent, name);
	struct prefix prefix = {};

	if (text && str2prefix(text, &prefix))
		apply_mask(&prefix);
	return prefix;
}

struct json_object *json_add_object(struct json_object *parent, const char *key)
{
	struct json_object *object = json_object_new_object();

	json_object_object_add(parent, key, object);
	return object;
}

struct json_object *json_add_array(struct json_object *parent, const char *key)
{
	struct json_object *array = json_object_new_array();

	json_object_object_add(parent, key, array);
	return array;
}

struct json_object *json_append_object(struct json_object *array)
{
	struct json_object *object = json_object_new_object();

	json_object_array_add(array, object);
	return object;
}

void json_add_decimal(struct json_object *parent, const char *key, double value, int digits)
{
	char text[64];

	snprintf(text, sizeof(text), "%.*f", digits, value);
	json_object_object_add(parent, key, json_object_new_double_s(value, text));
}

void json_add_time(struct json_object *parent, const char *key, time_t when)
{
	char text[32];
	struct tm utc;

	if (gmtime_r(&when, &utc) && strftime(text, sizeof(text), "%FT%TZ", &utc))
		json_object_string_add(parent, key, text);
}

const char *json_text(struct json_object *parent, const char *key, const char *fallback)
{
	return json_object_get_string(json_object_object_get(parent, key)) ?: fallback;
}

void model_add_rpc(const char *name, int (*handler)(struct nb_cb_rpc_args *args))
{
	char xpath[XPATH_MAXLEN];
	struct nb_node *node;

	snprintf(xpath, sizeof(xpath), "/frr-braid:%s", name);
	node = nb_node_find(xpath);
	assert(node);
	node->cbs.rpc = handler;
	UNSET_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS);
}
