// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/names.h"

#include "probe/private.h"

/* One lookup in this time costs a metered gateway about 1.3 MB a month. */
#define RENEW_AFTER	(10 * MINUTE)
#define RENEW_IF_SILENT (10 * SEC)
#define FORGET_AFTER	(3 * HOUR)

struct host_name {
	char text[PROBE_TEXT_SIZE];
	uint32_t mark;
	enum family family;

	struct ipaddr address;
	usec_t asked, used;
	bool doubted;
	struct dns_query *renewal;
};

static struct host_name **hosts;

static void forget(unsigned int index)
{
	if (hosts[index]->renewal)
		dns_cancel(hosts[index]->renewal);
	XFREE(MTYPE_PROBE, hosts[index]);
	darr_remove(hosts, index);
}

struct host_name *host_name_get(const struct probe_path *path, const char *name)
{
	struct host_name *found = NULL;
	usec_t now = clock_now();

	for (int i = darr_lasti(hosts); i >= 0; i--) {
		struct host_name *host = hosts[i];

		if (host->mark == path->mark && host->family == path->family &&
		    !strcmp(host->text, name))
			found = host;
		else if (now - host->used > FORGET_AFTER)
			forget(i);
	}
	if (!found) {
		found = XCALLOC(MTYPE_PROBE, sizeof(*found));
		strlcpy(found->text, name, sizeof(found->text));
		found->mark = path->mark;
		found->family = path->family;
		darr_push(hosts, found);
	}
	found->used = now;
	return found;
}

/* A box whose line is down often answers every name with its own address, and then answers pings.
 */
static bool is_public(const struct ipaddr *address)
{
	static const char *const local[] = {
		"0.0.0.0/8",	 "10.0.0.0/8",	   "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16",
		"172.16.0.0/12", "192.168.0.0/16", "224.0.0.0/3",   "::/64",	   "fc00::/6",
	};
	struct prefix prefix;

	for (size_t i = 0; i < array_size(local); i++)
		if (str2prefix(local[i], &prefix) && prefix_holds(&prefix, address))
			return false;
	return true;
}

const char *host_name_learn(struct host_name *host, const struct dns_result *result)
{
	if (result->error)
		return result->error;
	if (address_family(&result->address) != host->family)
		return "its address is of the other family";
	if (!is_public(&result->address))
		return "its address is not a public one";
	host->address = result->address;
	host->asked = clock_now();
	return NULL;
}

static void on_renewed(const struct dns_result *result, void *arg)
{
	host_name_learn(arg, result);
}

struct ipaddr host_name_address(struct host_name *host, const struct probe_path *path)
{
	usec_t now = clock_now();

	if (address_is_set(&host->address) &&
	    now - host->asked >= (host->doubted ? RENEW_IF_SILENT : RENEW_AFTER)) {
		if (host->renewal)
			dns_cancel(host->renewal);
		host->asked = now;
		host->doubted = false;
		host->renewal = dns_resolve(path, host->text, on_renewed, host);
	}
	return host->address;
}

void host_name_doubt(struct host_name *host)
{
	host->doubted = true;
}

void host_names_finish(void)
{
	while (darr_len(hosts))
		forget(darr_lasti(hosts));
	darr_free(hosts);
}
