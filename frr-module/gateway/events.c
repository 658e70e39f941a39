// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/events.h"

#include "common/notify.h"
#include "gateway/event_script.h"
#include "gateway/usage_store.h"
#include "gateway/words.h"

const char *quota_level_name(enum quota_level level)
{
	static const char *const names[] = { "fine", "warning", "exhausted" };

	return names[level];
}

static void add_variable(char ***variables, const char *name, const char *value)
{
	char *variable = NULL;

	text_add(&variable, "BRAID_%s=%s", name, value);
	for (char *letter = variable; *letter != '='; letter++)
		*letter = (char)(*letter == '-' ? '_' : toupper((unsigned char)*letter));
	darr_push(*variables, variable);
}

static void add_address(char ***variables, enum family family, const char *what,
			const struct ipaddr *address)
{
	char name[32], text[INET6_ADDRSTRLEN] = "";

	snprintf(name, sizeof(name), "%s-%s", family_name(family), what);
	if (address_is_set(address))
		snprintfrr(text, sizeof(text), "%pIA", address);
	add_variable(variables, name, text);
}

/* Each is set, and empty if unknown, so that a script may run with "set -u". */
static void add_whereabouts(char ***variables, const struct gateway *gateway)
{
	static const struct uplink nowhere;
	char prefix[PREFIX_STRLEN] = "";

	add_variable(variables, "interface", gateway ? gateway->config.interface : "");
	each_family (family) {
		const struct uplink *uplink = gateway ? &gateway->paths[family].uplink : &nowhere;

		add_address(variables, family, "address", &uplink->source);
		add_address(variables, family, "next-hop", &uplink->via);
		if (uplink->delegated.family)
			snprintfrr(prefix, sizeof(prefix), "%pFX", &uplink->delegated);
	}
	add_variable(variables, "ipv6-prefix", prefix);
}

static void announce(const char *event, const struct gateway *gateway, const struct field *fields)
{
	char **variables = NULL;

	notify(event, fields);
	if (!gateway_settings.event_script[0])
		return;
	add_variable(&variables, "event", event);
	add_whereabouts(&variables, gateway);
	for (const struct field *field = fields; field->name; field++)
		add_variable(&variables, field->name, field->value);
	event_script_run(gateway_settings.event_script, variables,
			 gateway_settings.event_script_time_limit);
}

void event_state_change(const struct path *path, enum gateway_state from)
{
	struct gateway *gateway = path->gateway;
	struct change change = { time(NULL), path->family, from, path->status.state };

	path_reason(path, change.reason);
	if (darr_len(gateway->history) == HISTORY_SIZE)
		darr_remove(gateway->history, 0);
	darr_push(gateway->history, change);

	zlog(change.to == STATE_DOWN || change.to == STATE_DEGRADED ? LOG_WARNING : LOG_NOTICE,
	     "gateway %s (%s) is %s, was %s: %s", gateway->config.name, family_title(path->family),
	     state_name(change.to), state_name(from), change.reason);
	announce("gateway-state-change", gateway,
		 (struct field[]){ { "gateway", gateway->config.name },
				   { "family", family_name(path->family) },
				   { "state", state_name(change.to) },
				   { "previous-state", state_name(from) },
				   { "reason", change.reason },
				   {} });
}

void event_quota(const struct gateway *gateway, enum quota_direction direction)
{
	uint64_t limit = gateway->config.quotas[direction].limit;
	uint64_t used = gateway_used(gateway, direction);
	enum quota_level level = gateway->levels[direction];
	char line[REASON_SIZE], used_text[24], limit_text[24];

	snprintf(line, sizeof(line), "gateway %s has used %s of its %s quota of %s",
		 gateway->config.name, say_bytes(used).text, quota_direction_name(direction),
		 say_bytes(limit).text);
	if (level == QUOTA_FINE)
		zlog_notice("%s", line);
	else
		flog_warn(EC_BRAID_QUOTA, "%s", line);

	snprintf(used_text, sizeof(used_text), "%" PRIu64, used);
	snprintf(limit_text, sizeof(limit_text), "%" PRIu64, limit);
	announce("quota-level-change", gateway,
		 (struct field[]){ { "gateway", gateway->config.name },
				   { "direction", quota_direction_name(direction) },
				   { "level", quota_level_name(level) },
				   { "used-bytes", used_text },
				   { "limit-bytes", limit_text },
				   {} });
}

void event_bandwidth_test(const struct gateway *gateway, bool succeeded)
{
	char down[32], up[32];

	zlog_notice("gateway %s: bandwidth test %s", gateway->config.name, gateway->test_outcome);
	snprintf(down, sizeof(down), "%.3f", gateway_kbps(gateway, false) / 1000);
	snprintf(up, sizeof(up), "%.3f", gateway_kbps(gateway, true) / 1000);
	announce("bandwidth-test-done", gateway,
		 (struct field[]){ { "gateway", gateway->config.name },
				   { "succeeded", succeeded ? "true" : "false" },
				   { "outcome", gateway->test_outcome },
				   { "down-mbps", down },
				   { "up-mbps", up },
				   {} });
}

void event_in_use(enum family family, const struct gateway *first, const char *names,
		  const char *previous)
{
	zlog_notice("new %s flows go by: %s", family_title(family), first ? names : "no gateway");
	announce("gateways-in-use-change", first,
		 (struct field[]){ { "family", family_name(family) },
				   { "gateway", first ? first->config.name : "" },
				   { "gateways", names },
				   { "previous-gateways", previous },
				   {} });
}

void events_finish(void)
{
	event_script_finish();
}
