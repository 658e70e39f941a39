// SPDX-License-Identifier: GPL-2.0-or-later
#include "backup/logic/service.h"

const char *request_state_name(enum request_state state)
{
	static const char *const names[] = { "pending", "granted", "refused" };

	return names[state];
}

struct request *request_find(struct request *requests, const struct request *like)
{
	struct request *request;

	darr_foreach_p (requests, request)
		if (request->origin == like->origin && range_same(&request->range, &like->range))
			return request;
	return NULL;
}

bool request_read(struct request *request, const Braid__Backup__Request *message)
{
	if (!message || (unsigned int)message->state > REQUEST_REFUSED)
		return false;
	*request = (struct request){ .origin = message->origin,
				     .hops = MIN(message->hops, (uint32_t)HOPS_MAX),
				     .state = (enum request_state)message->state };

	/* The reason is another router's text, and goes to logs and terminals. */
	strlcpy(request->reason, message->reason, sizeof(request->reason));
	for (char *letter = request->reason; *letter; letter++)
		if (*letter < ' ' || *letter > '~')
			*letter = '?';
	return range_read(&request->range, message->range) && request->range.prefix.prefixlen;
}

Braid__Backup__Request *request_message(const struct request *request)
{
	Braid__Backup__Request *message = message_new(&braid__backup__request__descriptor);

	message->range = range_message(&request->range);
	message->origin = request->origin;
	message->hops = request->hops;
	message->state = (Braid__Backup__State)request->state;
	message->reason = message_text(request->reason);
	return message;
}
