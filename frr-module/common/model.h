// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The link between the features and the YANG model. A feature reads its whole configuration at each
 * commit. It describes its state once, as JSON: "show" commands print that, and braidd also serves
 * it as YANG data.
 */
#ifndef BRAID_COMMON_MODEL_H
#define BRAID_COMMON_MODEL_H

#include "common/base.h"

#include "lib/json.h"
#include "lib/northbound.h"
#include "lib/yang.h"

#define XPATH_BRAID "/frr-braid:braid"
#define XPATH_STATE "/frr-braid:braid-state"

/* Called at each commit. braid is the top container, or NULL when there is no "router braid". */
DECLARE_HOOK(model_configure, (const struct lyd_node *braid), (braid));

/* Priorities for model_configure. Features use the default priority, which comes after these. */
enum { CONFIGURE_BEFORE, CONFIGURE_FORWARD };

/* Each feature adds its members to state, which is the JSON form of braid-state. */
DECLARE_HOOK(model_describe, (struct json_object * state), (state));

/* Sets the handler of an RPC, which the model must have. Call it when the feature starts. */
void model_add_rpc(const char *name, int (*handler)(struct nb_cb_rpc_args *args));

/* Gives every feature the new configuration, through the hook of this name. */
void model_configure(const struct lyd_node *braid);

/* Collects every feature's state. The caller frees the result with json_object_put(). */
struct json_object *model_describe(void);

/* Each child of parent with this name, in the order of the configuration. */
#define model_each(parent, name, child)                                                            \
	for (const struct lyd_node *child = model_next(lyd_child(parent), name); child;            \
	     (child) = model_next((child)->next, name))

/* The first node with this name among from and its later siblings; NULL if there is none. */
const struct lyd_node *model_next(const struct lyd_node *from, const char *name);

/*
 * These read the child of parent that has this name. If name is NULL, they read parent itself, as
 * for an entry of a leaf-list. If the parent or the child is absent, the result is NULL, an empty
 * string, 0, false, or no address or prefix. Pointers are valid for as long as the tree is.
 */
const struct lyd_node *model_child(const struct lyd_node *parent, const char *name);
const char *model_text(const struct lyd_node *parent, const char *name);
void model_copy(const struct lyd_node *parent, const char *name, char *out, size_t size);
uint64_t model_number(const struct lyd_node *parent, const char *name);
double model_decimal(const struct lyd_node *parent, const char *name);
bool model_flag(const struct lyd_node *parent, const char *name);
int model_enum(const struct lyd_node *parent, const char *name);
struct ipaddr model_address(const struct lyd_node *parent, const char *name);
struct prefix model_prefix(const struct lyd_node *parent, const char *name);

/* These add an empty object or array, and return it. The parent owns it. */
struct json_object *json_add_object(struct json_object *parent, const char *key);
struct json_object *json_add_array(struct json_object *parent, const char *key);
struct json_object *json_append_object(struct json_object *array);

/* Adds a number that is printed with this many digits after the point. */
void json_add_decimal(struct json_object *parent, const char *key, double value, int digits);

/* Adds a time of day in UTC, in the form of RFC 3339. */
void json_add_time(struct json_object *parent, const char *key, time_t when);

/* A member of any type as text, which the parent owns; the fallback if there is no such member. */
const char *json_text(struct json_object *parent, const char *key, const char *fallback);

/* Loops over the items of a JSON array, which may be NULL. */
#define json_each(array, item)                                                                     \
	for (struct json_object * item, *array_ = (array); array_; array_ = NULL)                  \
		for (size_t i_ = 0; ((item) = json_object_array_get_idx(array_, i_)); i_++)

#endif
