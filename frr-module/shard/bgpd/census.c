// SPDX-License-Identifier: GPL-2.0-or-later
#include "shard/bgpd/shard.h"

#include "common/message.h"

#define NODES_PER_TURN 5000

/* While routes keep changing, the census rests for this many times as long as it has worked. */
#define REST 50

struct count {
	uint32_t barrier, total;
	uint32_t *routes; /* dynamic array, by block */
};

static const struct block *blocks;
static const struct part *part;
static struct count done, growing;
static struct walk walk;
static bool stale, is_news;
static usec_t work, rest_until;
static struct event *t_walk;

static void visit(struct route_node *route)
{
	size_t index = blocks_find(blocks, stretch_of(&route->p).start);

	growing.total++;
	if (route->p.prefixlen >= blocks[index].length)
		growing.routes[index]++;
}

static void walk_some(struct event *event)
{
	usec_t began = clock_now();
	bool finished = walk_on(&walk, &bgpd_source, part, NODES_PER_TURN, visit);

	work += clock_now() - began;
	if (!finished) {
		event_add_event(braid_loop, walk_some, NULL, 0, &t_walk);
		return;
	}
	is_news |= growing.barrier != done.barrier;
	darr_free(done.routes);
	done = growing;
	growing = (struct count){};
	rest_until = clock_now() + REST * work;
}

void census_set(const struct block *new_blocks, const struct part *new_part)
{
	event_cancel(&t_walk);
	darr_free(growing.routes);
	blocks = new_blocks;
	part = new_part;
	stale = true;
}

void census_note_change(void)
{
	stale = true;
}

bool census_poll(uint32_t barrier)
{
	bool news = is_news;

	is_news = false;
	if (!t_walk &&
	    ((barrier && barrier != done.barrier) || (stale && clock_now() > rest_until))) {
		growing = (struct count){ barrier };
		for (size_t i = 0; i < darr_len(blocks); i++)
			darr_push(growing.routes, 0);
		walk = (struct walk){};
		work = 0;
		stale = false;
		event_add_event(braid_loop, walk_some, NULL, 0, &t_walk);
	}
	return news;
}

void census_report(Braid__Shard__Status *status)
{
	const uint32_t *count;

	status->barrier = done.barrier;
	status->tables->slow_routes = done.total;
	darr_foreach_p (done.routes, count)
		message_append(status->tables, routes, *count);
}

void census_finish(void)
{
	census_set(NULL, NULL);
	darr_free(done.routes);
}
