// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/leases.h"

#include <fcntl.h>
#include <sys/stat.h>

/* dhclient appends to its file, so of a longer one only the end is read. */
#define READ_MAX 16384

enum file_key { BY_INDEX, BY_NAME, BY_NOTHING };

/* A file's path is its prefix, then the interface's index or name, then its suffix. */
static const struct lease_file {
	enum family family;
	enum lease_format format;
	const char *prefix;
	enum file_key key;
	const char *suffix;
} files[] = {
	{ IPV4, LEASE_KEY_VALUE, "/run/systemd/netif/leases/", BY_INDEX, "" },
	{ IPV6, LEASE_KEY_VALUE, "/run/systemd/netif/links/", BY_INDEX, "" },
	{ IPV4, LEASE_KEY_VALUE, "/run/NetworkManager/devices/", BY_INDEX, "" },
	{ IPV6, LEASE_KEY_VALUE, "/run/NetworkManager/devices/", BY_INDEX, "" },
	{ IPV4, LEASE_RESOLV_CONF, "/run/dhcpcd/hook-state/resolv.conf/", BY_NAME, ".dhcp" },
	{ IPV6, LEASE_RESOLV_CONF, "/run/dhcpcd/hook-state/resolv.conf/", BY_NAME, ".dhcp6" },
	{ IPV6, LEASE_RESOLV_CONF, "/run/dhcpcd/hook-state/resolv.conf/", BY_NAME, ".ra" },

	/* dhcpcd hands its servers to resolvconf or openresolv instead, where one is installed. */
	{ IPV4, LEASE_RESOLV_CONF, "/run/resolvconf/interface/", BY_NAME, ".dhcp" },
	{ IPV4, LEASE_RESOLV_CONF, "/run/resolvconf/interfaces/", BY_NAME, ".dhcp" },
	{ IPV4, LEASE_BOOTP, "/var/lib/dhcpcd/", BY_NAME, ".lease" },
	{ IPV4, LEASE_DHCLIENT, "/var/lib/dhcp/dhclient.", BY_NAME, ".leases" },
	{ IPV4, LEASE_DHCLIENT, "/var/lib/dhcp/dhclient.leases", BY_NOTHING, "" },
	{ IPV6, LEASE_DHCLIENT, "/var/lib/dhcp/dhclient6.", BY_NAME, ".leases" },
	{ IPV6, LEASE_DHCLIENT, "/var/lib/dhcp/dhclient6.leases", BY_NOTHING, "" },
};

/* Returns false if the file could not be opened for want of descriptors or memory. */
static bool read_file(const struct lease_file *file, const struct path *path,
		      struct lease_servers *servers)
{
	struct lease_query query = { path->family, path->gateway->config.interface,
				     path->uplink.source };
	uint8_t bytes[READ_MAX];
	char name[PATH_MAX];
	struct stat status;
	ssize_t size = 0;
	int fd;

	if (file->key == BY_INDEX)
		snprintf(name, sizeof(name), "%s%d", file->prefix, path->uplink.ifindex);
	else
		snprintf(name, sizeof(name), "%s%s%s", file->prefix,
			 file->key == BY_NAME ? query.interface : "", file->suffix);
	fd = open(name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return errno != EMFILE && errno != ENFILE && errno != ENOMEM;
	if (!fstat(fd, &status) && S_ISREG(status.st_mode))
		size = pread(fd, bytes, sizeof(bytes), MAX(status.st_size - READ_MAX, 0));
	close(fd);
	if (size > 0)
		*servers = lease_parse(file->format, bytes, size, &query);
	return true;
}

static bool wants_lease(const struct path *path)
{
	const struct probe_target *check;

	darr_foreach_p (path->gateway->config.checks, check)
		if (check->kind == PROBE_DNS)
			return false;
	return path->uplink.wanted && !path->uplink.fault && !path->gateway->imported;
}

static bool same_servers(const struct lease_servers *a, const struct lease_servers *b)
{
	for (unsigned int i = 0; i < a->count; i++) {
		bool found = false;

		for (unsigned int k = 0; k < b->count; k++)
			found |= address_same(&a->addresses[i], &b->addresses[k]);
		if (!found)
			return false;
	}
	return a->count == b->count;
}

bool leases_read(struct path *path)
{
	struct lease_servers servers = {};

	for (size_t i = 0; i < array_size(files) && !servers.count && wants_lease(path); i++)
		if (files[i].family == path->family && !read_file(&files[i], path, &servers))
			return false;
	if (same_servers(&servers, &path->lease))
		return false;
	path->lease = servers;
	return true;
}
