// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/words.h"

static struct phrase scaled(double value, const char *const units[], size_t count)
{
	struct phrase phrase;
	size_t unit = 0;

	for (; value >= 999.5 && unit + 1 < count; unit++)
		value /= 1000;
	snprintf(phrase.text, sizeof(phrase.text), value < 999.5 ? "%.3g %s" : "%.0f %s", value,
		 units[unit]);
	return phrase;
}

struct phrase say_bytes(uint64_t bytes)
{
	static const char *const units[] = { "B", "kB", "MB", "GB", "TB" };

	return scaled((double)bytes, units, array_size(units));
}

struct phrase say_rate(double kbps)
{
	static const char *const units[] = { "kbit/s", "Mbit/s", "Gbit/s" };

	return scaled(kbps < 0.1 ? 0 : kbps, units, array_size(units));
}

void say_target(const struct probe_target *target, char **text)
{
	if (target->kind == PROBE_HTTP || target_is_named(target))
		text_add(text, "%s", target->text);
	else
		text_add(text, "%pIA", &target->address);
	if (target->kind == PROBE_TCP)
		text_add(text, " port %u", target->port);
}

void say_check(const struct probe_target *target, char **text)
{
	static const char *const names[] = {
		[PROBE_ECHO] = "ping target",
		[PROBE_DNS] = "DNS server",
		[PROBE_TCP] = "TCP target",
		[PROBE_HTTP] = "HTTP target",
	};

	text_add(text, "%s ", names[target->kind]);
	say_target(target, text);
}

void make_printable(char *text)
{
	for (; *text; text++)
		if (*text < ' ' || *text > '~')
			*text = '?';
}
