// SPDX-License-Identifier: GPL-2.0-or-later
/* The map is saved, so that a restarted braidd forwards by it before it hears a manager. */

#include "shard/shard.h"

#include "common/message.h"
#include "common/store.h"

static struct store store = { "braidd-shard.state", &braid__shard__map__descriptor };

void shard_save(const struct map *map)
{
	Braid__Shard__Map *message = map_message(map);

	store_save(&store, &message->base);
	message_free(message);
}

void shard_restore(struct map *map)
{
	Braid__Shard__Map *saved = (Braid__Shard__Map *)store_load(&store);

	if (saved && !map_read(map, saved))
		zlog_warn("shard: the saved map is malformed; waiting for another router's");
	message_free(saved);
}

void shard_persist_remove(void)
{
	store_remove(&store);
}

void shard_persist_finish(void)
{
	store_close(&store);
}
