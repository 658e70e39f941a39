// SPDX-License-Identifier: GPL-2.0-or-later
/* A history file's body, and all that is done with a history afterwards. */

#include "fuzz.h"

#include "common/message.h"
#include "gateway/logic/history.h"

#define NOW 1798761600

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	Braid__History *message = braid__history__unpack(NULL, size, bytes);
	struct history_sample points[400];
	struct history history = {};

	if (!message)
		return 0;
	message->version = HISTORY_VERSION;
	message->serial |= 1;
	history_load(&history, message);
	message_free(message);

	history_add(&history, &(struct history_sample){ NOW, 1000, 1000 });
	history_extend_outage(&history, history_begin_outage(&history, IPV4, NOW, "cut"), SEC,
			      true);
	history_points(&history, history_period("year"), NOW, points);
	message_free(history_save(&history, 0));
	history_free(&history);
	return 0;
}
