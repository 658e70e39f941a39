// SPDX-License-Identifier: GPL-2.0-or-later
#include "gateway/rpc.h"

#include "common/cli.h"
#include "gateway/counters.h"
#include "gateway/bandwidth_test.h"

#include "frr-module/gateway/rpc_clippy.c"

#define VOLUME_MAX 1e18

/* The actions return false, and say why in error, if they cannot be done. */
static struct gateway *find(const char *name, char *error, size_t size)
{
	struct gateway *gateway = name ? gateway_find(name) : NULL;

	if (!gateway)
		snprintf(error, size, "There is no gateway %s", name ?: "named in the request");
	return gateway;
}

/* With no direction, clearing is for all of the gateway's quotas and setting is for the total. */
static bool set_quota_used(const char *name, const char *direction, uint64_t bytes, char *error,
			   size_t size)
{
	struct gateway *gateway = find(name, error, size);
	bool done = false;

	if (!gateway)
		return false;
	if (!direction && bytes)
		direction = quota_direction_name(QUOTA_TOTAL);
	for (enum quota_direction each = 0; each < QUOTA_DIRECTIONS; each++)
		if (!direction || !strcmp(direction, quota_direction_name(each)))
			done |= counters_set_usage(gateway, each, bytes);
	if (!done)
		snprintf(error, size, "Gateway %s has no %s%squota", name, direction ?: "",
			 direction ? " " : "");
	return done;
}

static bool test_bandwidth(const char *name, char *error, size_t size)
{
	struct gateway *gateway = find(name, error, size);
	const char *why = gateway ? bandwidth_test_request(gateway) : NULL;

	if (why)
		snprintf(error, size, "Gateway %s cannot be measured: %s", name, why);
	return gateway && !why;
}

static int rpc_set_quota_used(struct nb_cb_rpc_args *args)
{
	return set_quota_used(model_text(args->input, "gateway"),
			      model_text(args->input, "direction"),
			      model_number(args->input, "bytes"), args->errmsg, args->errmsg_len)
		       ? NB_OK
		       : NB_ERR_NOT_FOUND;
}

static int rpc_test_bandwidth(struct nb_cb_rpc_args *args)
{
	return test_bandwidth(model_text(args->input, "gateway"), args->errmsg, args->errmsg_len)
		       ? NB_OK
		       : NB_ERR_RESOURCE;
}

DEFPY(braid_gateway_quota_used, braid_gateway_quota_used_cmd,
      "braid gateway GATEWAY$name quota-used [<download|upload>$direction] AMOUNT UNIT",
      BRAID_STR "An Internet gateway\n" "Its name\n"
      "Set what has been used of its quota in this period\n"
      "Of the download quota\n" "Of the upload quota\n"
      VOLUME_STR)
{
	char error[REASON_SIZE], *end;
	double value = strtod(amount, &end);

	if (!volume_bytes(1, unit))
		return cli_refuse(vty, "%s is not a unit: use kB, MB, GB or TB", unit);
	if (*end || !(value >= 0 && value * (double)volume_bytes(1, unit) <= VOLUME_MAX))
		return cli_refuse(vty, "%s is not an amount from 0 to 1000000 TB", amount);
	if (!set_quota_used(name, direction ?: quota_direction_name(QUOTA_TOTAL),
			    volume_bytes(value, unit), error, sizeof(error)))
		return cli_refuse(vty, "%s", error);
	return CMD_SUCCESS;
}

DEFPY(clear_braid_gateway_quota, clear_braid_gateway_quota_cmd,
      "clear braid gateway GATEWAY$name quota",
      CLEAR_STR BRAID_STR "An Internet gateway\n" "Its name\n"
      "What has been used of its quotas in this period\n")
{
	char error[REASON_SIZE];

	if (!set_quota_used(name, NULL, 0, error, sizeof(error)))
		return cli_refuse(vty, "%s", error);
	return CMD_SUCCESS;
}

DEFPY(braid_gateway_test_bandwidth, braid_gateway_test_bandwidth_cmd,
      "braid gateway GATEWAY$name test-bandwidth",
      BRAID_STR "An Internet gateway\n" "Its name\n"
      "Measure its bandwidth now\n")
{
	char error[REASON_SIZE];

	if (!test_bandwidth(name, error, sizeof(error)))
		return cli_refuse(vty, "%s", error);
	vty_out(vty, "The test takes about 15 s; \"show braid gateway %s\" will have the result.\n",
		name);
	return CMD_SUCCESS;
}

void gateway_rpc_init(void)
{
	model_add_rpc("set-quota-used", rpc_set_quota_used);
	model_add_rpc("test-bandwidth", rpc_test_bandwidth);
	install_element(ENABLE_NODE, &braid_gateway_quota_used_cmd);
	install_element(ENABLE_NODE, &clear_braid_gateway_quota_cmd);
	install_element(ENABLE_NODE, &braid_gateway_test_bandwidth_cmd);
}
