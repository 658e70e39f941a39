// SPDX-License-Identifier: GPL-2.0-or-later
#include "zebra/client.h"

#include "lib/if.h"
#include "lib/vrf.h"

#include "zebra/channel.h"
#include "zebra/export.h"

/* How long zebra keeps forwarding on the routes of a braidd that has gone. */
#define STALE_SECONDS 3600

#define PURGE_PATIENCE_SECONDS 30

DEFINE_HOOK(zebra_changed, (bool fresh), (fresh));

static struct zclient *client;
static unsigned int path_limit = MULTIPATH_NUM;
static bool has_mpls;

static void send_capability(struct zapi_cap capability)
{
	capability.vrf_id = VRF_DEFAULT;
	capability.safi = SAFI_UNICAST;
	zclient_capabilities_send(ZEBRA_CLIENT_CAPABILITIES, client, &capability);
}

static void on_connected(struct zclient *zclient)
{
	send_capability((struct zapi_cap){ .cap = ZEBRA_CLIENT_GR_CAPABILITIES,
					   .stale_removal_time = STALE_SECONDS });
	channel_connected(zclient, CHANNEL_IN_BRAIDD);
	export_connected();
	hook_call(zebra_changed, true);
}

static void on_capabilities(struct zclient_capabilities *capabilities)
{
	path_limit = MAX(capabilities->ecmp, 1U);
	has_mpls = capabilities->mpls_enabled;
	hook_call(zebra_changed, false);
}

static zclient_handler *const handlers[] = {
	[ZEBRA_OPAQUE_MESSAGE] = channel_on_opaque,
	[ZEBRA_ROUTE_NOTIFY_OWNER] = export_on_notice,
};

void zebra_init(void)
{
	vrf_init(NULL, NULL, NULL, NULL);

	client = zclient_new(braid_loop, &zclient_options_default, handlers, array_size(handlers));
	zclient_init(client, ZEBRA_ROUTE_BRAID, 0, &braid_privs);
	client->zebra_connected = on_connected;
	client->zebra_capabilities = on_capabilities;
	export_init(client);
}

void zebra_finish(void)
{
	export_finish();
	channel_finish();
	zclient_stop(client);
	zclient_free(client);
	client = NULL;
	vrf_terminate();
}

/* The next message's command, or -1 at the end. */
static int read_command(void)
{
	uint16_t size, command;
	uint8_t marker, version;
	vrf_id_t vrf;

	stream_reset(client->ibuf);
	if (zclient_read_header(client->ibuf, client->sock, &size, &marker, &version, &vrf,
				&command))
		return -1;
	return command;
}

static bool greet(void)
{
	int command;

	zclient_send_hello(client);
	do
		command = read_command();
	while (command >= 0 && command != ZEBRA_CAPABILITIES);
	return command >= 0;
}

/*
 * zebra drops all routes of a client that leaves with graceful restart off. It also drops what it
 * has not yet read, so the answer to a second hello is awaited.
 */
bool zebra_purge(void)
{
	struct timeval patience = { PURGE_PATIENCE_SECONDS };
	bool done = true;

	client = zclient_new(braid_loop, &zclient_options_default, NULL, 0);
	zclient_init(client, ZEBRA_ROUTE_BRAID, 0, &braid_privs);
	if (zclient_socket_connect(client) >= 0) {
		setsockopt(client->sock, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
		done = greet();
		send_capability((struct zapi_cap){ .cap = ZEBRA_CLIENT_GR_DISABLE });
		done = done && greet();
		shutdown(client->sock, SHUT_WR);
		while (done && read_command() >= 0)
			continue;
	}
	zclient_stop(client);
	zclient_free(client);
	client = NULL;
	return done;
}

bool zebra_is_connected(void)
{
	return client && client->sock >= 0;
}

unsigned int zebra_path_limit(void)
{
	return path_limit;
}

bool zebra_has_mpls(void)
{
	return has_mpls;
}

void zebra_routes_complete(void)
{
	each_family (family)
		send_capability((struct zapi_cap){ .cap = ZEBRA_CLIENT_ROUTE_UPDATE_COMPLETE,
						   .afi = family2afi(family_af(family)) });
}
