// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Between the features and the YANG model. A feature reads its whole configuration at each
 * commit, and describes its state once, as JSON: "show" commands print that, and
 * braidd/state.c serves it as YANG data.
 */
#ifndef BRAID_COMMON_MODEL_H
#define BRAID_COMMON_MODEL_H

#include "common/base.h"

#include "lib/json.h"
#include "lib/northbound.h"
#include "lib/yang.h"

#define XPATH_BRAID "/frr-braid:braid"
#define XPATH_STATE "/frr-braid:braid-state"

/* braid is the top container, or NULL when there is no "router braid". */
DECLARE_HOOK(model_configure, (const struct lyd_node *braid), (braid));

/* Priorities for that hook. Features come after these. */
enum { CONFIGURE_BEFORE, CONFIGURE_FORWARD };

/* Adds members to the JSON form of braid-state. */
DECLARE_HOOK(model_describe, (struct json_object * state), (state));

/* Gives an RPC of the model its handler, when a feature starts. */
void model_add_rpc(const char *name, int (*handler)(struct nb_cb_rpc_args *args));

void model_configure(const struct lyd_node *braid);
struct json_object *model_describe(void);

/* Each child of parent with this name, in the order of the configuration. */
#define model_each(parent, name, child)                                                            \
	for (const struct lyd_node *child = model_next(lyd_child(parent), name); child;            \
	     (child) = model_next((child)->next, name))

const struct lyd_node *model_next(const struct lyd_node *from, const char *name);

/* The readers take a child's name. One that is absent reads as NULL, 0 or no address. */
const struct lyd_node *model_child(const struct lyd_node *parent, const char *name);
const char *model_text(const struct lyd_node *parent, const char *name);
void model_copy(const struct lyd_node *parent, const char *name, char *out, size_t size);
uint64_t model_number(const struct lyd_node *parent, const char *name);
double model_decimal(const struct lyd_node *parent, const char *name);
bool model_flag(const struct lyd_node *parent, const char *name);
int model_enum(const struct lyd_node *parent, const char *name);
struct ipaddr model_address(const struct lyd_node *parent, const char *name);
struct prefix model_prefix(const struct lyd_node *parent, const char *name);

struct json_object *json_add_object(struct json_object *parent, const char *key);
struct json_object *json_add_array(struct json_object *parent, const char *key);
struct json_object *json_append_object(struct json_object *array);
void json_add_decimal(struct json_object *parent, const char *key, double value, int digits);
void json_add_time(struct json_object *parent, const char *key, time_t when);

/* A member as text; the fallback if there is none. */
const char *json_text(struct json_object *parent, const char *key, const char *fallback);

#define json_each(array, item)                                                                     \
	for (struct json_object * item, *array_ = (array); array_; array_ = NULL)                  \
		for (size_t i_ = 0; ((item) = json_object_array_get_idx(array_, i_)); i_++)

#endif
