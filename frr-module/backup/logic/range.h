// SPDX-License-Identifier: GPL-2.0-or-later
/* A prefix, and those within it up to a length: the unit of a request. */
#ifndef BRAID_BACKUP_LOGIC_RANGE_H
#define BRAID_BACKUP_LOGIC_RANGE_H

#include "common/message.h"

#include "backup/backup.pb-c.h"

struct range {
	struct prefix prefix;
	unsigned int longest;
};

struct range_text {
	char text[PREFIX_STRLEN + 8];
};

static inline struct range range_of(const struct prefix *prefix)
{
	return (struct range){ *prefix, prefix->prefixlen };
}

/* False if the message is missing or is no range. */
bool range_read(struct range *range, const Braid__Backup__Range *message);
Braid__Backup__Range *range_message(const struct range *range);

/* The valid ones, as a dynamic array. */
struct range *ranges_read(Braid__Backup__Range *const *messages, size_t count);

bool range_same(const struct range *a, const struct range *b);
bool ranges_hold(const struct range *ranges, const struct prefix *prefix);

/* Whether an address is in both. */
bool range_overlaps(const struct range *a, const struct range *b);

struct range_text range_text(const struct range *range);

/*
 * Whether a prefix list permits every prefix of the range. One entry must permit them all, and no
 * earlier one deny any.
 */
struct prefix_list;
bool range_is_permitted(const struct range *range, const struct prefix_list *list);

#endif
