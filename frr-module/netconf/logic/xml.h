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
 * Returns the root, or NULL and a fault. Elements in no namespace are put in NETCONF's, because
 * clients often write <config> and <filter> without one.
 */
struct lyd_node *xml_parse(const char *text, size_t size, struct faults *faults);

/* Returns just the root and its attributes, even of a malformed or cut message; or NULL. */
struct lyd_node *xml_parse_root(const char *text, size_t size);

/* Frees the context for plain XML. All its trees must have been freed. */
void xml_finish(void);

/* These return an element's namespace and text, which may be "", and its first attribute. */
const char *xml_namespace(const struct lyd_node *element);
const char *xml_text(const struct lyd_node *element);
const struct lyd_attr *xml_attributes(const struct lyd_node *element);

/* These find an attribute or a child by its name, in any namespace, or return NULL. */
const struct lyd_attr *xml_attribute(const struct lyd_node *element, const char *name);
struct lyd_node *xml_child(const struct lyd_node *parent, const char *name);

/* The remaining functions return dynamic strings. */

/* Returns the canonical form of an element's text for a leaf's type, or NULL and a fault. */
char *xml_value(const struct lyd_node *element, const char *text, const struct lysc_node *schema,
		struct faults *faults);

/* Returns an attribute's XPath, with the names of modules in place of its prefixes. */
char *xml_xpath(const struct ly_ctx *context, const struct lyd_attr *attribute);

/* Prints a tree and its siblings, without the defaults that nobody has set. */
char *xml_print(const struct lyd_node *tree);

#endif
