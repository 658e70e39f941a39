// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/config.h"

#include "gateway/logic/share.h"

#include <math.h>

#define TEST_MINUTES_STABLE   1440
#define TEST_MINUTES_VARIABLE 60

uint64_t volume_bytes(double amount, const char *unit)
{
	static const char *const units[][2] = {
		{ "kB", "KiB" }, { "MB", "MiB" }, { "GB", "GiB" }, { "TB", "TiB" }
	};
	double binary = amount;

	for (size_t i = 0; i < array_size(units); i++) {
		amount *= 1000;
		binary *= 1024;
		if (!strcmp(unit, units[i][0]))
			return llround(amount);
		if (!strcmp(unit, units[i][1]))
			return llround(binary);
	}
	return 0;
}

static uint64_t read_volume(const struct lyd_node *parent)
{
	return volume_bytes(model_decimal(parent, "amount"), model_text(parent, "unit") ?: "");
}

struct ipaddr url_address(const char *url)
{
	const char *host = strstr(url, "://");
	struct ipaddr address = {};
	char text[INET6_ADDRSTRLEN];

	host = host ? host + 3 : url;
	if (host[0] == '[')
		snprintf(text, sizeof(text), "%.*s", (int)strcspn(host + 1, "]"), host + 1);
	else
		snprintf(text, sizeof(text), "%.*s", (int)strcspn(host, ":/?#"), host);
	str2ipaddr(text, &address);
	return address;
}

static struct probe_target *add_check(struct gateway_config *config, enum probe_kind kind,
				      struct ipaddr address)
{
	struct probe_target *check = darr_appendz(config->checks);

	check->kind = kind;
	check->address = address;
	return check;
}

static struct probe_target *add_host_check(struct gateway_config *config, enum probe_kind kind,
					   const struct lyd_node *host)
{
	struct probe_target *check = add_check(config, kind, model_address(host, NULL));

	if (target_is_named(check))
		model_copy(host, NULL, check->text, sizeof(check->text));
	return check;
}

static void read_checks(struct gateway_config *config, const struct lyd_node *gateway)
{
	model_each (gateway, "dns-server", entry)
		model_copy(gateway, "dns-name",
			   add_check(config, PROBE_DNS, model_address(entry, NULL))->text,
			   PROBE_TEXT_SIZE);
	model_each (gateway, "ping-target", entry)
		add_host_check(config, PROBE_ECHO, entry);
	model_each (gateway, "tcp-target", entry)
		add_host_check(config, PROBE_TCP, model_child(entry, "address"))->port =
			model_number(entry, "port");
	model_each (gateway, "http-target", entry)
		model_copy(
			entry, NULL,
			add_check(config, PROBE_HTTP, url_address(model_text(entry, NULL)))->text,
			PROBE_TEXT_SIZE);
	model_copy(gateway, "dns-name", config->dns_name, sizeof(config->dns_name));
	config->quorum = model_number(gateway, "quorum");
}

static usec_t read_time(const struct lyd_node *parent, const char *name, usec_t unit)
{
	return (usec_t)model_number(parent, name) * unit;
}

static struct health_config read_health(const struct lyd_node *gateway)
{
	const struct lyd_node *thresholds = model_child(gateway, "thresholds");
	const struct lyd_node *hold = model_child(gateway, "hold-down");
	const struct lyd_node *degraded = model_child(gateway, "degraded");

	return (struct health_config){
		.fall = model_number(thresholds, "fall"),
		.rise = model_number(thresholds, "rise"),
		.interval = read_time(gateway, "check-interval", MSEC),
		.detect = read_time(gateway, "detect-time", MSEC),
		.tcp_grace = read_time(gateway, "tcp-grace", SEC),
		.hold_first = read_time(hold, "first", SEC),
		.hold_longest = read_time(hold, "longest", SEC),
		.loss_limit = model_decimal(degraded, "loss") / 100,
		.delay_limit = read_time(degraded, "delay", MSEC),
		.jitter_limit = read_time(degraded, "jitter", MSEC),
	};
}

static void read_quotas(struct gateway_config *config, const struct lyd_node *gateway)
{
	model_each (gateway, "quota", entry) {
		struct quota_config *quota = &config->quotas[model_enum(entry, "direction")];

		quota->limit = read_volume(entry);
		quota->period = model_enum(entry, "period");
		quota->reset_day =
			model_number(entry, "reset-day") ?: model_enum(entry, "reset-weekday");
		quota->reset_day = quota->reset_day ?: 1;
		quota->spread = model_flag(entry, "spread");
		quota->warn_percent = model_number(gateway, "quota-warning");
	}
	config->quota_last_resort = model_flag(gateway, "quota-last-resort");
}

static void read_test(struct gateway_config *config, const struct lyd_node *test)
{
	time_t minutes = model_flag(test, "variable") ? TEST_MINUTES_VARIABLE : TEST_MINUTES_STABLE;

	model_copy(test, "download-url", config->download_url, sizeof(config->download_url));
	model_copy(test, "upload-url", config->upload_url, sizeof(config->upload_url));
	config->variable = model_flag(test, "variable");
	config->test_interval =
		model_child(test, "interval") ? read_time(test, "interval", 60) : minutes * 60;
	config->test_budget = read_volume(model_child(test, "budget"));
}

void gateway_config_read(struct gateway_config *config, const struct lyd_node *gateway)
{
	const struct lyd_node *bandwidth = model_child(gateway, "bandwidth");
	const struct lyd_node *translate = model_child(gateway, "translate-prefix");

	*config = (struct gateway_config){
		.address = { model_address(gateway, "ipv4-address"),
			     model_address(gateway, "ipv6-address") },
		.health = read_health(gateway),
		.up_kbps = model_decimal(bandwidth, "up") * 1000,
		.down_kbps = model_decimal(bandwidth, "down") * 1000,
		.path_cost = model_decimal(gateway, "path-cost"),
		.weight = model_number(gateway, "weight"),
		.tier = model_number(gateway, "tier"),
		.drain = model_flag(gateway, "drain"),
		.masquerade = model_flag(gateway, "masquerade"),
		.source_prefix = model_prefix(gateway, "source-prefix"),
		.translate = translate,
		.inside_prefix = model_prefix(translate, "inside"),
	};
	model_copy(gateway, "name", config->name, sizeof(config->name));
	model_copy(gateway, "interface", config->interface, sizeof(config->interface));
	read_checks(config, gateway);
	read_quotas(config, gateway);
	read_test(config, model_child(gateway, "bandwidth-test"));
}

void gateway_config_free(struct gateway_config *config)
{
	darr_free(config->checks);
}

double gateway_config_cost(const struct gateway_config *config, double up_kbps, double down_kbps)
{
	if (config->weight)
		return share_cost_of_weight(config->weight);
	down_kbps = down_kbps ?: up_kbps ?: DEFAULT_KBPS;
	return share_cost(up_kbps ?: down_kbps, down_kbps) + config->path_cost;
}

bool gateway_is_metered(const struct gateway_config *config)
{
	for (enum quota_direction direction = 0; direction < QUOTA_DIRECTIONS; direction++)
		if (config->quotas[direction].limit)
			return true;
	return false;
}

bool check_is_for(const struct probe_target *check, enum family family)
{
	return !address_is_set(&check->address) || address_family(&check->address) == family;
}

bool gateway_names_family(const struct gateway_config *config, enum family family)
{
	const struct probe_target *check;

	darr_foreach_p (config->checks, check)
		if (address_is_set(&check->address) && check_is_for(check, family))
			return true;
	return address_is_set(&config->address[family]) ||
	       (family == IPV6 && (config->source_prefix.family || config->translate));
}

static void read_policy(struct policy *policy, const struct lyd_node *node)
{
	model_copy(node, "name", policy->name, sizeof(policy->name));
	policy->sequence = model_number(node, "sequence");
	policy->refuse = !strcmp(model_text(node, "fallback"), "refuse");
	policy->exclude = model_flag(node, "exclude");
	policy->sticky_for = model_number(node, "sticky");
	policy->sticky_by_destination = model_flag(node, "sticky-by-destination");
	class_read(&policy->class, model_child(node, "match"));

	/* A policy without members would use all gateways. No gateway has this member's empty name.
	 */
	if (model_flag(node, "reject-all")) {
		policy->refuse = true;
		darr_appendz(policy->members);
		return;
	}
	model_each (node, "use", entry) {
		struct policy_member *member = darr_appendz(policy->members);

		model_copy(entry, "gateway", member->gateway, sizeof(member->gateway));
		member->tier = model_number(entry, "tier");
		member->weight = model_number(entry, "weight");
	}
}

static int compare_policies(const void *left, const void *right)
{
	const struct policy *a = left, *b = right;

	return numcmp(a->sequence, b->sequence) ?: strcmp(a->name, b->name);
}

void gateway_settings_read(struct gateway_settings *settings, const struct lyd_node *braid)
{
	const struct lyd_node *hook = model_child(braid, "hook");

	*settings = (struct gateway_settings){
		.max_paths = model_number(braid, "maximum-paths"),
		.failback = model_flag(braid, "failback"),
		.event_script_time_limit = read_time(hook, "time-limit", SEC),
	};
	settings->main_routes_always =
		model_flag(model_child(braid, "forwarding"), "main-routes-always");
	settings->dns_by_any_gateway =
		model_flag(model_child(braid, "forwarding"), "dns-by-any-gateway");
	model_copy(hook, "program", settings->event_script, sizeof(settings->event_script));
	model_each (braid, "policy", node)
		read_policy(darr_appendz(settings->policies), node);
	if (settings->policies)
		qsort(settings->policies, darr_len(settings->policies), sizeof(struct policy),
		      compare_policies);
}

void gateway_settings_free(struct gateway_settings *settings)
{
	struct policy *policy;

	darr_foreach_p (settings->policies, policy) {
		class_free(&policy->class);
		darr_free(policy->members);
	}
	darr_free(settings->policies);
}
