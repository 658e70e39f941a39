// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/local_faults.h"

#include <fcntl.h>

#define READ_GAP (100 * MSEC)

/* Entries expire all the time, so a full table often has a few places free. */
#define FREE_PART   1000
#define FULL_LINGER (2 * SEC)

#define STALL_MIN    (50 * MSEC)
#define STALL_MEMORY (10 * SEC)

/* They stay open, so that they can be read when there are no descriptors left. */
static int count_file = -1, limit_file = -1;

static usec_t read_at, full_since, full_at;
static usec_t stall, stalled_at;

/* Returns 0 if the file cannot be read, as before connection tracking is loaded. */
static unsigned long read_number(int *fd, const char *name)
{
	char text[24] = "";

	if (*fd < 0)
		*fd = open(name, O_RDONLY | O_CLOEXEC);
	if (*fd < 0 || pread(*fd, text, sizeof(text) - 1, 0) <= 0)
		return 0;
	return strtoul(text, NULL, 10);
}

usec_t local_table_full_since(usec_t now)
{
	unsigned long count, limit;

	if (now - read_at < READ_GAP)
		return full_since;
	read_at = now;
	count = read_number(&count_file, "/proc/sys/net/netfilter/nf_conntrack_count");
	limit = read_number(&limit_file, "/proc/sys/net/netfilter/nf_conntrack_max");

	if (limit && count + limit / FREE_PART + 1 >= limit) {
		if (!full_since)
			zlog_warn(
				"the connection table is full, so probes fail and verdicts stand still; raise net.netfilter.nf_conntrack_max from %lu",
				limit);
		full_since = full_since ?: now;
		full_at = now;
	} else if (full_since && now - full_at >= FULL_LINGER) {
		zlog_notice("the connection table has room again");
		full_since = 0;
	}
	return full_since;
}

void local_note_lateness(usec_t lateness, usec_t now)
{
	if (lateness < STALL_MIN)
		return;
	stall = MAX(lateness, local_stall(now) - local_stall(now) / 16);
	stalled_at = now;
}

usec_t local_stall(usec_t now)
{
	return now - stalled_at < STALL_MEMORY ? stall : 0;
}

void local_faults_finish(void)
{
	if (count_file >= 0)
		close(count_file);
	if (limit_file >= 0)
		close(limit_file);
	count_file = limit_file = -1;
}
