// SPDX-License-Identifier: GPL-2.0-or-later
/* A label may be advertised only if the kernel would take packets that carry it. */

#include "latency/latency.h"

#include "zebra/client.h"
#include "forward/kernel/state.h"

/* Returns the number in a file, or 0 if there is no such file. */
static uint32_t read_number(const char *path)
{
	FILE *file = fopen(path, "re");
	char text[16] = "";

	if (!file)
		return 0;
	if (!fgets(text, sizeof(text), file))
		text[0] = '\0';
	fclose(file);
	return strtoul(text, NULL, 10);
}

/* The name of an interface to a next hop that does not take labels, or NULL. */
static const char *closed_interface(void)
{
	struct target **target;

	darr_foreach_p (latency.targets, target) {
		const char *name =
			kernel_link_by_index(kernel_state_get(), (*target)->ifindex)->name;
		char path[64];

		snprintf(path, sizeof(path), "/proc/sys/net/mpls/conf/%s/input", name);
		if (name[0] && !read_number(path))
			return name;
	}
	return NULL;
}

void mpls_review(void)
{
	uint32_t limit = read_number("/proc/sys/net/mpls/platform_labels");
	char *text = latency.mpls_problem;
	const char *closed;

	text[0] = '\0';
	if (!latency.config.mpls_allowed)
		strlcpy(text, "\"no mpls\" is configured", REASON_SIZE);
	else if (!zebra_has_mpls())
		strlcpy(text, "the kernel had no MPLS when zebra started", REASON_SIZE);
	else if (!limit)
		strlcpy(text, "net.mpls.platform_labels is 0", REASON_SIZE);
	else if ((closed = closed_interface()))
		snprintf(text, REASON_SIZE, "interface %s lacks \"mpls enable\"", closed);
	latency.label_limit = text[0] ? 0 : limit;
}
