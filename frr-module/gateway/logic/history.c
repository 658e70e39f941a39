// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/logic/history.h"

#include <math.h>

#include "common/message.h"

#define DAY_S ((time_t)86400)

/* A clock outside the years from 2020 to 2200 has not been set. */
#define CLOCK_FIRST ((time_t)1577836800)
#define CLOCK_LAST  ((time_t)7258118400)

/* An outage is taken to have lasted through a restart if braidd saw it this many seconds ago. */
#define RESTART_GAP 600

#define LENGTH_MAX_MS ((uint64_t)100 * 365 * DAY_S * 1000)

static const struct {
	time_t step;
	unsigned int kept;
} tiers[TIERS] = {
	[TIER_MINUTES] = { 60, 1440 },
	[TIER_HOURS] = { 3600, 31 * 24 },
	[TIER_DAYS] = { DAY_S, 400 },
};

const struct period *history_period(const char *name)
{
	static const struct period periods[] = {
		{ "hour", TIER_MINUTES, 60, 60 },     { "day", TIER_MINUTES, 300, 288 },
		{ "week", TIER_HOURS, 3600, 7 * 24 }, { "month", TIER_HOURS, 10800, 30 * 8 },
		{ "year", TIER_DAYS, DAY_S, 396 },
	};

	for (size_t i = 0; i < array_size(periods); i++)
		if (!strcmp(periods[i].name, name))
			return &periods[i];
	return NULL;
}

/* Finds or makes the tier's sample for a time. NULL if the clock has not been set. */
static struct history_sample *sample_at(struct history *history, enum tier tier, time_t when)
{
	struct history_sample **samples = &history->tiers[tier];
	unsigned int place = darr_len(*samples);
	time_t start = when - when % tiers[tier].step;

	if (when < CLOCK_FIRST || when > CLOCK_LAST)
		return NULL;
	while (place && (*samples)[place - 1].start > start)
		place--;
	if (place && (*samples)[place - 1].start == start)
		return &(*samples)[place - 1];
	if (darr_len(*samples) == tiers[tier].kept) {
		/* If all are from the future, the clock was wrong then and is right now. */
		darr_remove(*samples, place ? 0 : tiers[tier].kept - 1);
		place -= place > 0;
	}
	*darr_insert(*samples, place) = (struct history_sample){ start };
	return &(*samples)[place];
}

void history_sum(struct history_sample *sum, const struct history_sample *more)
{
	sum->watched_ms += more->watched_ms;
	sum->down_ms += more->down_ms;
	sum->readings += more->readings;
	sum->rtt_ms += more->rtt_ms;
	sum->jitter_ms += more->jitter_ms;
	sum->loss += more->loss;
	sum->sent += more->sent;
	sum->received += more->received;
}

void history_add(struct history *history, const struct history_sample *sample)
{
	history->sent += sample->sent;
	history->received += sample->received;
	for (enum tier tier = 0; tier < TIERS; tier++) {
		struct history_sample *sum = sample_at(history, tier, sample->start);

		if (!sum)
			continue;
		history_sum(sum, sample);
		sum->serial = history->serial + 1;
	}
}

struct history_sample history_points(const struct history *history, const struct period *period,
				     time_t now, struct history_sample *points)
{
	time_t end = now - now % period->step + period->step;
	struct history_sample total = { end - period->step * period->points };
	const struct history_sample *sample;

	for (unsigned int i = 0; i < period->points; i++)
		points[i] = (struct history_sample){ total.start + period->step * i };
	darr_foreach_p (history->tiers[period->tier], sample) {
		if (sample->start < total.start || sample->start >= end)
			continue;
		history_sum(&points[(sample->start - total.start) / period->step], sample);
		history_sum(&total, sample);
	}
	return total;
}

static struct outage *find_outage(struct history *history, uint64_t number)
{
	for (unsigned int i = darr_len(history->outages); i-- > 0;)
		if (history->outages[i].number <= number)
			return history->outages[i].number == number ? &history->outages[i] : NULL;
	return NULL;
}

static struct outage *unfinished_outage(struct history *history, enum family family)
{
	for (unsigned int i = darr_len(history->outages); i-- > 0;)
		if (history->outages[i].family == family)
			return history->outages[i].ended ? NULL : &history->outages[i];
	return NULL;
}

uint64_t history_next_outage(const struct history *history)
{
	return darr_len(history->outages) ? darr_last(history->outages)->number + 1 : 1;
}

static struct outage *add_outage(struct history *history, uint64_t number, const char *reason)
{
	struct outage outage = { number, history->serial + 1 };

	if (darr_len(history->outages) == OUTAGES_MAX) {
		darr_free(history->outages[0].reason);
		darr_remove(history->outages, 0);
	}
	text_add(&outage.reason, "%.*s", REASON_SIZE - 1, reason);
	darr_push(history->outages, outage);
	return darr_last(history->outages);
}

uint64_t history_begin_outage(struct history *history, enum family family, time_t now,
			      const char *reason)
{
	struct outage *outage = unfinished_outage(history, family);
	time_t gap = outage ? now - outage->start - outage->length / SEC : -1;

	if (outage && gap >= 0 && gap <= RESTART_GAP) {
		history_extend_outage(history, outage->number, gap * SEC, false);
		return outage->number;
	}
	history_settle_outage(history, family);
	outage = add_outage(history, history_next_outage(history), reason);
	outage->start = now;
	outage->family = family;
	return outage->number;
}

void history_extend_outage(struct history *history, uint64_t number, usec_t more, bool ended)
{
	struct outage *outage = find_outage(history, number);

	if (!outage)
		return;
	outage->length += more;
	outage->ended = ended;
	outage->serial = history->serial + 1;
}

void history_settle_outage(struct history *history, enum family family)
{
	struct outage *outage = unfinished_outage(history, family);

	if (outage)
		history_extend_outage(history, outage->number, 0, true);
}

void history_shift_outages(struct history *history, uint64_t first, time_t seconds)
{
	struct outage *outage;

	darr_foreach_p (history->outages, outage) {
		if (outage->number < first)
			continue;
		outage->start += seconds;
		outage->serial = history->serial + 1;
	}
}

void history_set_client_period(struct history *history, time_t since)
{
	if (history->clients_since != since)
		darr_free(history->clients);
	history->clients_since = since;
}

static struct client_usage *client_at(struct history *history, const struct ipaddr *address)
{
	unsigned int low = 0, high = darr_len(history->clients);

	while (low < high) {
		unsigned int middle = (low + high) / 2;
		int order = ipaddr_cmp(&history->clients[middle].address, address);

		if (!order)
			return &history->clients[middle];
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	*darr_insert(history->clients, low) = (struct client_usage){ *address };
	return &history->clients[low];
}

void history_add_client(struct history *history, const struct ipaddr *address, uint64_t sent,
			uint64_t received)
{
	struct client_usage *client = client_at(history, address);

	client->sent += sent;
	client->received += received;
	client->serial = history->serial + 1;
}

static int by_address(const void *left, const void *right)
{
	const struct client_usage *a = left, *b = right;

	return ipaddr_cmp(&a->address, &b->address);
}

static int by_bytes(const void *left, const void *right)
{
	const struct client_usage *a = left, *b = right;

	return numcmp(b->sent + b->received, a->sent + a->received) ?: by_address(a, b);
}

struct client_usage *history_top_clients(const struct history *history, unsigned int most)
{
	unsigned int count = darr_len(history->clients);
	struct client_usage *top = NULL;

	if (!count)
		return NULL;
	memcpy(darr_append_n(top, count), history->clients, count * sizeof(*top));
	qsort(top, count, sizeof(*top), by_bytes);
	darr_setlen(top, MIN(count, most));
	return top;
}

void history_trim_clients(struct history *history)
{
	struct client_usage *top;

	if (darr_len(history->clients) <= CLIENTS_MAX)
		return;
	top = history_top_clients(history, CLIENTS_MAX);
	qsort(top, CLIENTS_MAX, sizeof(*top), by_address);
	darr_free(history->clients);
	history->clients = top;
}

static Braid__HistoryTier *save_tier(const struct history_sample *samples, uint64_t after)
{
	Braid__HistoryTier *tier = message_new(&braid__history_tier__descriptor);
	const struct history_sample *sample;

	darr_foreach_p (samples, sample) {
		Braid__HistorySample *saved;

		if (sample->serial <= after)
			continue;
		saved = message_append(tier, samples,
				       message_new(&braid__history_sample__descriptor));
		saved->start = sample->start;
		saved->watched_ms = sample->watched_ms;
		saved->down_ms = sample->down_ms;
		saved->readings = sample->readings;
		saved->rtt_ms = sample->rtt_ms;
		saved->jitter_ms = sample->jitter_ms;
		saved->loss = sample->loss;
		saved->sent = sample->sent;
		saved->received = sample->received;
	}
	return tier;
}

static Braid__HistoryOutage *save_outage(const struct outage *outage)
{
	Braid__HistoryOutage *saved = message_new(&braid__history_outage__descriptor);

	saved->number = outage->number;
	saved->start = outage->start;
	saved->length_ms = outage->length / MSEC;
	saved->ipv6 = outage->family == IPV6;
	saved->ended = outage->ended;
	saved->reason = message_text(outage->reason ?: "");
	return saved;
}

static Braid__HistoryClient *save_client(const struct client_usage *client)
{
	Braid__HistoryClient *saved = message_new(&braid__history_client__descriptor);

	saved->address = message_address(&client->address);
	saved->sent = client->sent;
	saved->received = client->received;
	return saved;
}

Braid__History *history_save(struct history *history, uint64_t after)
{
	Braid__History *message = message_new(&braid__history__descriptor);
	const struct client_usage *client;
	const struct outage *outage;

	message->version = HISTORY_VERSION;
	message->serial = ++history->serial;
	message->sent = history->sent;
	message->received = history->received;
	message->clients_since = history->clients_since;
	for (enum tier tier = 0; tier < TIERS; tier++)
		message_append(message, tiers, save_tier(history->tiers[tier], after));
	darr_foreach_p (history->outages, outage)
		if (outage->serial > after)
			message_append(message, outages, save_outage(outage));
	darr_foreach_p (history->clients, client)
		if (client->serial > after)
			message_append(message, clients, save_client(client));
	return message;
}

static float sane(float sum)
{
	return isfinite(sum) && sum > 0 ? MIN(sum, 1e15F) : 0;
}

static void load_sample(struct history *history, enum tier tier, const Braid__HistorySample *saved)
{
	struct history_sample *sample = sample_at(history, tier, saved->start);

	if (sample)
		*sample = (struct history_sample){
			sample->start,
			saved->watched_ms,
			MIN(saved->down_ms, saved->watched_ms),
			saved->readings,
			sane(saved->rtt_ms),
			sane(saved->jitter_ms),
			sane(saved->loss),
			saved->sent,
			saved->received,
			history->serial,
		};
}

static void load_outage(struct history *history, const Braid__HistoryOutage *saved)
{
	struct outage *outage = find_outage(history, saved->number);

	if (saved->start < 0 || saved->start > CLOCK_LAST || saved->number > INT64_MAX)
		return;
	if (!outage && saved->number >= history_next_outage(history))
		outage = add_outage(history, saved->number, saved->reason);
	if (!outage)
		return;
	outage->serial = history->serial;
	outage->start = saved->start;
	outage->length = (usec_t)MIN(saved->length_ms, LENGTH_MAX_MS) * MSEC;
	outage->family = saved->ipv6 ? IPV6 : IPV4;
	outage->ended = saved->ended;
}

bool history_load(struct history *history, const Braid__History *message)
{
	if (message->version != HISTORY_VERSION || message->serial <= history->serial ||
	    message->serial > INT64_MAX)
		return false;
	history->serial = message->serial;
	history->sent = message->sent;
	history->received = message->received;
	for (enum tier tier = 0; tier < TIERS && tier < message->n_tiers; tier++)
		for (size_t i = 0; i < message->tiers[tier]->n_samples; i++)
			load_sample(history, tier, message->tiers[tier]->samples[i]);
	for (size_t i = 0; i < message->n_outages; i++)
		load_outage(history, message->outages[i]);

	history_set_client_period(history, message->clients_since);
	for (size_t i = 0; i < message->n_clients && i < CLIENTS_MAX; i++) {
		const Braid__HistoryClient *saved = message->clients[i];
		struct ipaddr address = message_read_address(saved->address);

		if (address_is_set(&address))
			*client_at(history, &address) =
				(struct client_usage){ address, saved->sent, saved->received,
						       history->serial };
	}
	history_trim_clients(history);
	return true;
}

void history_free(struct history *history)
{
	struct outage *outage;

	darr_foreach_p (history->outages, outage)
		darr_free(outage->reason);
	darr_free(history->outages);
	darr_free(history->clients);
	for (enum tier tier = 0; tier < TIERS; tier++)
		darr_free(history->tiers[tier]);
	*history = (struct history){};
}
