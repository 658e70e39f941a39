// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/kernel/sysctl.h"

#include <fcntl.h>

static int open_sysctl(const char *path, int flags)
{
	char full[PATH_MAX];

	snprintf(full, sizeof(full), "/proc/sys/net/%s", path);
	return open(full, flags | O_CLOEXEC);
}

bool sysctl_read(const char *path, char *value, size_t size)
{
	int fd = open_sysctl(path, O_RDONLY);
	ssize_t got;

	if (fd < 0)
		return false;
	got = read(fd, value, size - 1);
	close(fd);
	value[MAX(got, 1) - 1] = '\0';
	return got > 0;
}

static void write_sysctl(const char *path, const char *value)
{
	frr_with_privs (&braid_privs) {
		int fd = open_sysctl(path, O_WRONLY);

		/* An interface takes its sysctls with it when it goes. */
		if ((fd < 0 || write(fd, value, strlen(value)) < 0) && errno != ENOENT)
			flog_err(EC_BRAID_KERNEL, "cannot set /proc/sys/net/%s to %s: %m", path,
				 value);
		if (fd >= 0)
			close(fd);
	}
}

static bool lists(const struct sysctl *list, const char *path)
{
	const struct sysctl *entry;

	darr_foreach_p (list, entry)
		if (!strcmp(entry->path, path))
			return true;
	return false;
}

PRINTFRR(2, 3) static void need(struct sysctl **needed, const char *format, ...)
{
	struct sysctl entry = {};
	va_list args;

	va_start(args, format);
	vsnprintf(entry.path, sizeof(entry.path), format, args);
	va_end(args);
	if (!lists(*needed, entry.path))
		darr_push(*needed, entry);
}

/* Two uplinks on one segment would each answer ARP for the other's address. */
static bool shares_segment(const struct plan *plan, const struct exit *exit)
{
	const struct exit *other;

	darr_foreach_p (plan->exits, other)
		if (other->family == IPV4 && other->ifindex != exit->ifindex && exit->ethernet &&
		    other->ethernet &&
		    ((exit_has_box(exit) && address_same(&exit->via, &other->via)) ||
		     prefix_holds(&exit->subnet, &other->via) ||
		     prefix_holds(&other->subnet, &exit->via)))
			return true;
	return false;
}

/* But for rp_filter, these must be other than 0. An operator's own choice of hash policy stands. */
static struct sysctl *needs_of(const struct plan *plan)
{
	struct sysctl *needed = NULL;
	const struct exit *exit;

	darr_foreach_p (plan->exits, exit) {
		need(&needed, "%s/fib_multipath_hash_policy", family_name(exit->family));
		if (exit->family != IPV4)
			continue;
		need(&needed, "ipv4/conf/%s/src_valid_mark", exit->interface);
		for (unsigned int i = 0; i < exit->alias_count; i++)
			need(&needed, "ipv4/conf/%s/src_valid_mark", exit->aliases[i].text);
		if (shares_segment(plan, exit)) {
			need(&needed, "ipv4/conf/%s/arp_ignore", exit->interface);
			need(&needed, "ipv4/conf/%s/rp_filter", exit->interface);
		}
	}
	darr_foreach_p (plan->path_exits, exit) {
		if (exit->family != IPV4)
			continue;
		need(&needed, "ipv4/conf/%s/src_valid_mark", exit->interface);
		need(&needed, "ipv4/conf/%s/rp_filter", exit->interface);
	}
	return needed;
}

/* The value to write, or NULL if the present one will do. */
static const char *value_for(const struct sysctl *entry)
{
	char all[16] = "0";

	if (!strstr(entry->path, "/rp_filter"))
		return strcmp(entry->original, "0") ? NULL : "1";

	/* No strict filter can pass a source that comes by several paths. The higher value counts.
	 */
	sysctl_read("ipv4/conf/all/rp_filter", all, sizeof(all));
	return MAX(all[0], entry->original[0]) == '1' ? "2" : NULL;
}

/* The sources that come out of a tunnel are not routed into it, so a strict filter would drop them.
 */
static void loosen_tunnels(const struct plan *plan)
{
	const struct tunnel *tunnel;
	char path[96], value[16];

	darr_foreach_p (plan->tunnels, tunnel) {
		snprintf(path, sizeof(path), "ipv4/conf/%s/rp_filter", tunnel_name(tunnel).text);
		if (sysctl_read(path, value, sizeof(value)) && strcmp(value, "2") != 0)
			write_sysctl(path, "2");
	}
}

bool sysctl_apply(const struct plan *plan, struct sysctl **held)
{
	struct sysctl *needed = needs_of(plan), *entry;
	bool changed = false;

	for (unsigned int i = darr_len(*held); i-- > 0;) {
		if (lists(needed, (*held)[i].path))
			continue;
		write_sysctl((*held)[i].path, (*held)[i].original);
		darr_remove(*held, i);
		changed = true;
	}
	darr_foreach_p (needed, entry) {
		const char *value = NULL;

		if (sysctl_read(entry->path, entry->original, sizeof(entry->original)))
			value = value_for(entry);
		if (!value)
			continue;
		write_sysctl(entry->path, value);
		if (!lists(*held, entry->path)) {
			darr_push(*held, *entry);
			changed = true;
		}
	}
	darr_free(needed);
	loosen_tunnels(plan);
	return changed;
}
