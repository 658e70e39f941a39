// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/usage_store.h"

#include "common/store.h"
#include "gateway/gateway.h"
#include "gateway/state.pb-c.h"

/* Closed accounts go, oldest first, when there are more than this in all. */
#define ACCOUNTS_MAX 256

#define USAGES (QUOTA_DIRECTIONS + 1)

static struct store store = { "braidd-ledger.state", &braid__usage_store__descriptor, true };
static struct account **accounts;
static struct event *t_save;
static usec_t save_at;

static struct quota_count count_from(const Braid__QuotaCount *stored)
{
	return stored ? (struct quota_count){ stored->start, stored->bytes }
		      : (struct quota_count){};
}

static double sane_rate(double kbps)
{
	return kbps >= 1 && kbps <= 1e10 ? kbps : 0;
}

static void load_remote_usage(struct remote_usage *remote_usage, const Braid__Usage *stored)
{
	remote_usage->corrected_start = stored->corrected_start;
	remote_usage->correction = stored->correction;
	for (size_t i = 0; i < stored->n_others; i++)
		remote_usage_merge(remote_usage,
				   (struct remote_usage_row){ stored->others[i]->stream,
							      stored->others[i]->start,
							      stored->others[i]->bytes });
}

static void free_account(struct account **account)
{
	for (size_t i = 0; i < USAGES; i++)
		remote_usage_free(&(*account)->remote_usage[i]);
	XFREE(MTYPE_GATEWAY, *account);
}

static void load_account(const Braid__Account *stored)
{
	struct account *account = XCALLOC(MTYPE_GATEWAY, sizeof(*account));

	*account = (struct account){
		.epoch = stored->epoch,
		.counter_sent = stored->counter_sent,
		.counter_received = stored->counter_received,
		.down_kbps = sane_rate(stored->down_kbps),
		.up_kbps = sane_rate(stored->up_kbps),
		.measured_at = stored->measured_at,
		.unsteady = stored->unsteady,
		.stream = stored->stream,
	};
	strlcpy(account->name, stored->gateway, sizeof(account->name));
	for (size_t i = 0; i < MIN(stored->n_usage, (size_t)USAGES); i++) {
		struct usage *usage = &account->usage[i];

		usage->current = count_from(stored->usage[i]->current);
		usage->previous = count_from(stored->usage[i]->previous);
		for (size_t k = 0; k < MIN(stored->usage[i]->n_older, (size_t)OLDER_COUNTS); k++)
			usage->older[k] = count_from(stored->usage[i]->older[k]);
		usage->calendar = stored->usage[i]->calendar;
		usage->undated = MIN(stored->usage[i]->undated, usage->current.bytes);
		load_remote_usage(&account->remote_usage[i], stored->usage[i]);
	}
	darr_push(accounts, account);
}

void usage_store_init(void)
{
	Braid__UsageStore *usage_store = (Braid__UsageStore *)store_load(&store);

	for (size_t i = 0; usage_store && i < usage_store->n_accounts; i++)
		load_account(usage_store->accounts[i]);
	braid__usage_store__free_unpacked(usage_store, NULL);
}

struct stored_account {
	Braid__Account account;
	Braid__Usage usage[USAGES], *usage_list[USAGES];
	Braid__QuotaCount counts[USAGES][2 + OLDER_COUNTS], *older[USAGES][OLDER_COUNTS];
	Braid__Share *others[USAGES]; /* dynamic arrays, as are the lists that point into them */
};

static Braid__QuotaCount *count_to(Braid__QuotaCount *stored, struct quota_count count)
{
	braid__quota_count__init(stored);
	stored->start = count.start;
	stored->bytes = count.bytes;
	return stored;
}

static void pack_remote_usage(const struct remote_usage *remote_usage, Braid__Usage *stored,
			      Braid__Share **room)
{
	const struct remote_usage_row *row;
	Braid__Share *share;

	stored->corrected_start = remote_usage->corrected_start;
	stored->correction = remote_usage->correction;
	darr_foreach_p (remote_usage->rows, row) {
		share = darr_append(*room);
		braid__share__init(share);
		share->stream = row->stream;
		share->start = row->start;
		share->bytes = row->bytes;
	}
	darr_foreach_p (*room, share)
		darr_push(stored->others, share);
	stored->n_others = darr_len(*room);
}

static Braid__Account *pack_account(struct account *account, struct stored_account *room)
{
	Braid__Account *stored = &room->account;

	braid__account__init(stored);
	stored->gateway = account->name;
	stored->epoch = account->epoch;
	stored->counter_sent = account->counter_sent;
	stored->counter_received = account->counter_received;
	stored->down_kbps = account->down_kbps;
	stored->up_kbps = account->up_kbps;
	stored->measured_at = account->measured_at;
	stored->unsteady = account->unsteady;
	stored->stream = account->stream;
	stored->usage = room->usage_list;
	stored->n_usage = USAGES;
	for (size_t i = 0; i < USAGES; i++) {
		Braid__Usage *usage = room->usage_list[i] = &room->usage[i];

		braid__usage__init(usage);
		usage->current = count_to(&room->counts[i][0], account->usage[i].current);
		usage->previous = count_to(&room->counts[i][1], account->usage[i].previous);
		usage->older = room->older[i];
		for (size_t k = 0; k < OLDER_COUNTS && account->usage[i].older[k].start; k++)
			usage->older[usage->n_older++] =
				count_to(&room->counts[i][2 + k], account->usage[i].older[k]);
		usage->calendar = account->usage[i].calendar;
		usage->undated = account->usage[i].undated;
		pack_remote_usage(&account->remote_usage[i], usage, &room->others[i]);
	}
	return stored;
}

static bool is_blank(const struct account *account)
{
	for (size_t i = 0; i < USAGES; i++)
		if (account->usage[i].calendar || account->usage[i].current.bytes)
			return false;
	return !account->epoch && !account->measured_at;
}

static void save(struct event *event)
{
	struct stored_account *rooms = XCALLOC(MTYPE_TMP, darr_len(accounts) * sizeof(*rooms));
	Braid__UsageStore usage_store = BRAID__USAGE_STORE__INIT;
	unsigned int i;

	darr_foreach_i (accounts, i) {
		accounts[i]->unsaved = 0;
		if (!is_blank(accounts[i]))
			darr_push(usage_store.accounts, pack_account(accounts[i], &rooms[i]));
	}
	usage_store.n_accounts = darr_len(usage_store.accounts);
	store_save(&store, &usage_store.base);
	darr_free(usage_store.accounts);
	darr_foreach_i (accounts, i) {
		for (size_t usage = 0; usage < USAGES; usage++) {
			darr_free(rooms[i].others[usage]);
			darr_free(rooms[i].usage[usage].others);
		}
	}
	XFREE(MTYPE_TMP, rooms);
}

void usage_store_save_within(usec_t time)
{
	usec_t when = clock_now() + time;

	if (t_save && save_at <= when)
		return;
	save_at = when;
	timer_at(when, save, NULL, &t_save);
}

struct account *usage_store_open(const char *name)
{
	struct account *account = NULL;

	for (unsigned int i = 0; i < darr_len(accounts) && !account; i++) {
		if (!strcmp(accounts[i]->name, name)) {
			account = accounts[i];
			darr_remove(accounts, i);
		}
	}
	for (unsigned int i = 0; darr_len(accounts) >= ACCOUNTS_MAX;) {
		if (accounts[i]->open) {
			i++;
			continue;
		}
		free_account(&accounts[i]);
		darr_remove(accounts, i);
	}

	account = account ?: XCALLOC(MTYPE_GATEWAY, sizeof(*account));
	strlcpy(account->name, name, sizeof(account->name));
	account->open = true;
	account->stream = account->stream ?: random_u64() | 1;
	darr_push(accounts, account);
	return account;
}

void usage_store_close(struct account *account)
{
	account->open = false;
	account->epoch = 0;
	for (size_t i = 0; i < USAGES; i++)
		account->usage[i].seen = 0;
	if (!is_blank(account))
		usage_store_save_within(0);
}

const char *usage_store_problem(void)
{
	static char text[REASON_SIZE];

	if (!store.reported_error)
		return store.problem[0] ? store.problem : NULL;
	snprintf(text, sizeof(text), "cannot write %s: %s", store.name,
		 safe_strerror(store.reported_error));
	return text;
}

void usage_store_finish(void)
{
	struct account **account;

	if (t_save)
		save(NULL);
	event_cancel(&t_save);
	store_close(&store);
	darr_foreach_p (accounts, account)
		free_account(account);
	darr_free(accounts);
}
