// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/logic/range.h"

#include "lib/plist.h"
#include "lib/plist_int.h"

bool range_read(struct range *range, const Braid__Backup__Range *message)
{
	struct ipaddr address =
		message ? message_read_address(message->address) : (struct ipaddr){};

	if (!address_is_set(&address) || message->length > message->longest ||
	    message->longest > 8 * message->address.len)
		return false;
	*range = (struct range){ address_prefix(&address, message->length), message->longest };
	return true;
}

Braid__Backup__Range *range_message(const struct range *range)
{
	Braid__Backup__Range *message = message_new(&braid__backup__range__descriptor);

	message->address = message_bytes(&range->prefix.u, prefix_blen(&range->prefix));
	message->length = range->prefix.prefixlen;
	message->longest = range->longest;
	return message;
}

struct range *ranges_read(Braid__Backup__Range *const *messages, size_t count)
{
	struct range *ranges = NULL, range;

	for (size_t i = 0; i < count; i++)
		if (range_read(&range, messages[i]))
			darr_push(ranges, range);
	return ranges;
}

bool range_same(const struct range *a, const struct range *b)
{
	return a->longest == b->longest && prefix_same(&a->prefix, &b->prefix);
}

static bool covers(const struct prefix *outer, const struct prefix *inner)
{
	return outer->family == inner->family && prefix_match(outer, inner);
}

bool ranges_hold(const struct range *ranges, const struct prefix *prefix)
{
	const struct range *range;

	darr_foreach_p (ranges, range)
		if (prefix->prefixlen <= range->longest && covers(&range->prefix, prefix))
			return true;
	return false;
}

bool range_overlaps(const struct range *a, const struct range *b)
{
	return covers(&a->prefix, &b->prefix) || covers(&b->prefix, &a->prefix);
}

struct range_text range_text(const struct range *range)
{
	struct range_text words;

	if (range->longest == range->prefix.prefixlen)
		snprintfrr(words.text, sizeof(words.text), "%pFX", &range->prefix);
	else
		snprintfrr(words.text, sizeof(words.text), "%pFX le %u", &range->prefix,
			   range->longest);
	return words;
}

bool range_is_permitted(const struct range *range, const struct prefix_list *list)
{
	unsigned int length = range->prefix.prefixlen;

	for (const struct prefix_list_entry *entry = list->head; entry; entry = entry->next) {
		unsigned int shortest = MAX(entry->ge, entry->prefix.prefixlen);
		struct range theirs = range_of(&entry->prefix);

		if (entry->le || entry->ge)
			theirs.longest = entry->le ?: 8 * prefix_blen(&entry->prefix);
		if (entry->type == PREFIX_DENY && range_overlaps(range, &theirs) &&
		    MAX(shortest, length) <= MIN(theirs.longest, range->longest))
			return false;
		if (entry->type == PREFIX_PERMIT && covers(&entry->prefix, &range->prefix) &&
		    shortest <= length && range->longest <= theirs.longest)
			return true;
	}
	return false;
}
