// SPDX-License-Identifier: GPL-2.0-or-later
#include "zebra/client.h"

#include "lib/if.h"
#include "lib/vrf.h"

#include "zebra/channel.h"

/* How long zebra keeps forwarding on the routes of a braidd that has gone. */
#define STALE_SECONDS 3600

#define PURGE_PATIENCE_SECONDS 30

DEFINE_HOOK(zebra_resend, (bool fresh), (fresh));
DEFINE_HOOK(zebra_route_done,
	    (const struct prefix *prefix, uint32_t table, enum zapi_route_notify_owner outcome),
	    (prefix, table, outcome));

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
	hook_call(zebra_resend, true);
}

static void on_capabilities(struct zclient_capabilities *capabilities)
{
	path_limit = MAX(capabilities->ecmp, 1U);
	has_mpls = capabilities->mpls_enabled;
	hook_call(zebra_resend, false);
}

/* zebra does not look again at a route whose interface was down or unknown when it came. */
static int on_interface(struct interface *ifp)
{
	return hook_call(zebra_resend, false);
}

static int on_route_notice(ZAPI_CALLBACK_ARGS)
{
	enum zapi_route_notify_owner outcome;
	struct prefix prefix;
	uint32_t table;

	if (!zapi_route_notify_decode(zclient->ibuf, &prefix, &table, &outcome, NULL, NULL))
		return -1;
	return hook_call(zebra_route_done, &prefix, table, outcome);
}

static zclient_handler *const handlers[] = {
	[ZEBRA_OPAQUE_MESSAGE] = channel_on_opaque,
	[ZEBRA_ROUTE_NOTIFY_OWNER] = on_route_notice,
};

static int on_fresh_connection(bool fresh)
{
	if (fresh)
		zebra_route_notify_send(ZEBRA_ROUTE_NOTIFY_REQUEST, client, true);
	return 0;
}

void zebra_init(void)
{
	vrf_init(NULL, NULL, NULL, NULL);
	hook_register(if_real, on_interface);
	hook_register(if_up, on_interface);
	hook_register(zebra_resend, on_fresh_connection);

	client = zclient_new(braid_loop, &zclient_options_default, handlers, array_size(handlers));
	zclient_init(client, ZEBRA_ROUTE_BRAID, 0, &braid_privs);
	client->zebra_connected = on_connected;
	client->zebra_capabilities = on_capabilities;
}

void zebra_finish(void)
{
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

void zebra_send_route(bool add, struct zapi_route *route)
{
	route->type = ZEBRA_ROUTE_BRAID;
	route->vrf_id = VRF_DEFAULT;
	route->safi = SAFI_UNICAST;
	zclient_route_send(add ? ZEBRA_ROUTE_ADD : ZEBRA_ROUTE_DELETE, client, route);
}

void zebra_routes_complete(void)
{
	each_family (family)
		send_capability((struct zapi_cap){ .cap = ZEBRA_CLIENT_ROUTE_UPDATE_COMPLETE,
						   .afi = family2afi(family_af(family)) });
}
