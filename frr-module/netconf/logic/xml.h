// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Plain XML, as libyang reads it in a context without models. With models, it would drop the
 * attributes that it does not know, and treat a filter's or an edit's elements in two ways,
 * depending on whether their values happen to be valid.
 */
#ifndef BRAID_NETCONF_LOGIC_XML_H
#define BRAID_NETCONF_LOGIC_XML_H

#include "netconf/logic/fault.h"

/*
 * Gives the root, or NULL. Elements in no namespace are put in NETCONF's, because clients often
 * write <config> and <filter> without one.
 */
struct lyd_node *xml_parse(const char *text, size_t size, struct faults *faults);

/* The root alone, with its attributes, from a message that is malformed or cut short. */
struct lyd_node *xml_parse_root(const char *text, size_t size);

/* Once no tree is left. */
void xml_finish(void);

const char *xml_namespace(const struct lyd_node *element);
const char *xml_text(const struct lyd_node *element);
const struct lyd_attr *xml_attributes(const struct lyd_node *element);

/* These two take any namespace, and give NULL if there is none of that name. */
const struct lyd_attr *xml_attribute(const struct lyd_node *element, const char *name);
struct lyd_node *xml_child(const struct lyd_node *parent, const char *name);

/* The rest give dynamic strings. */

/* The canonical form of a text in this element, for a leaf or leaf-list; or NULL and a fault. */
char *xml_value(const struct lyd_node *element, const char *text, const struct lysc_node *schema,
		struct faults *faults);

/* An attribute's XPath, with the names of modules in place of the prefixes that it declares. */
char *xml_xpath(const struct ly_ctx *context, const struct lyd_attr *attribute);

/* A tree with its siblings, without the defaults that nobody has set. */
char *xml_print(const struct lyd_node *tree);

#endif
