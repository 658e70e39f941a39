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

/* Returns the range that holds only this prefix. */
static inline struct range range_of(const struct prefix *prefix)
{
	return (struct range){ *prefix, prefix->prefixlen };
}

/* Decodes a range. Returns false if the message is NULL or malformed. */
bool range_read(struct range *range, const Braid__Backup__Range *message);

/* Returns the range as a message, which the caller frees. */
Braid__Backup__Range *range_message(const struct range *range);

/* Decodes a list into a dynamic array, and skips any malformed range. */
struct range *ranges_read(Braid__Backup__Range *const *messages, size_t count);

/* Whether the prefixes and the longest lengths are equal. */
bool range_same(const struct range *a, const struct range *b);

/* Whether any range in the dynamic array includes the prefix. */
bool ranges_hold(const struct range *ranges, const struct prefix *prefix);

/* Whether some address is in both ranges. */
bool range_overlaps(const struct range *a, const struct range *b);

/* Returns the range as it is configured, such as "192.0.2.0/24 le 28". */
struct range_text range_text(const struct range *range);

/*
 * Whether a prefix list permits every prefix of the range. One entry must permit them all, and no
 * earlier one deny any.
 */
struct prefix_list;
bool range_is_permitted(const struct range *range, const struct prefix_list *list);

#endif
