// SPDX-License-Identifier: GPL-2.0-or-later
/* The explorer's links and paths are saved, so that a restarted braidd goes on forwarding. */

#include "disjoint/disjoint.h"

#include "common/message.h"
#include "common/store.h"

/* Changes come in bursts, and one write serves all that come within this time. */
#define SAVE_GAP (250 * MSEC)

static struct store store = { "braidd-disjoint.state", &disjoint__saved__descriptor };
static struct event *t_save;

static void save(struct event *event)
{
	Disjoint__Saved *saved = explorer_save(&disjoint.explorer);

	if (saved)
		store_save(&store, &saved->base);
	message_free(saved);
}

void disjoint_save_soon(void)
{
	if (!t_save)
		timer_at(clock_now() + SAVE_GAP, save, NULL, &t_save);
}

void disjoint_restore(void)
{
	Disjoint__Saved *saved = (Disjoint__Saved *)store_load(&store);

	if (saved)
		explorer_restore(&disjoint.explorer, saved);
	message_free(saved);
}

void disjoint_persist_remove(void)
{
	event_cancel(&t_save);
	store_remove(&store);
}

void disjoint_persist_finish(void)
{
	event_cancel(&t_save);
	if (disjoint.running)
		save(NULL);
	store_close(&store);
}
