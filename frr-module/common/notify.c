// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/notify.h"

#include "common/model.h"

void notify(const char *name, const struct field *fields)
{
	struct lyd_node *notification = NULL;
	char xpath[64];

	snprintf(xpath, sizeof(xpath), "/frr-braid:%s", name);
	if (lyd_new_path(NULL, ly_native_ctx, xpath, NULL, 0, &notification))
		return;
	for (const struct field *field = fields; field->name; field++)
		lyd_new_term(notification, NULL, field->name, field->value, 0, NULL);
	nb_notification_tree_send(xpath, notification);
	lyd_free_all(notification);
}
