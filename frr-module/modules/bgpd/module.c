// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/bgpd/module.h"

#include "bgpd/bgp_rpki.h" /* bgpd_privs */
#include "lib/libfrr.h"

#include "braid-config.h"
#include "zebra/channel.h"
#include "modules/bgpd/export.h"

DEFINE_HOOK(bgpd_zebra_connected, (), ());
DEFINE_HOOK(bgpd_zebra_message, (int command, struct stream *message), (command, message));

struct zclient *bgpd_zebra;

static struct bgpd_part *parts;

void bgpd_part_add(struct bgpd_part *part)
{
	part->next = parts;
	parts = part;
}

static void on_connected(struct zclient *zclient)
{
	channel_connected(zclient, CHANNEL_IN_BGPD);
	export_connected();
	hook_call(bgpd_zebra_connected);
}

static int on_message(ZAPI_CALLBACK_ARGS)
{
	return hook_call(bgpd_zebra_message, cmd, zclient->ibuf);
}

static zclient_handler *const handlers[] = {
	[ZEBRA_OPAQUE_MESSAGE] = channel_on_opaque,  [ZEBRA_ROUTE_NOTIFY_OWNER] = export_on_notice,
	[ZEBRA_NEXTHOP_UPDATE] = on_message,	     [ZEBRA_REDISTRIBUTE_ROUTE_ADD] = on_message,
	[ZEBRA_REDISTRIBUTE_ROUTE_DEL] = on_message,
};

static int start(struct event_loop *loop)
{
	braid_loop = loop;
	if (!bgp_option_check(BGP_OPT_NO_ZEBRA)) {
		bgpd_zebra = zclient_new(loop, &zclient_options_auxiliary, handlers,
					 array_size(handlers));
		zclient_init(bgpd_zebra, ZEBRA_ROUTE_BRAID, BGPD_ZEBRA_INSTANCE, &bgpd_privs);
		bgpd_zebra->zebra_connected = on_connected;
	}
	export_init(bgpd_zebra);
	for (struct bgpd_part *part = parts; part; part = part->next)
		part->start();
	return 0;
}

static int finish(void)
{
	for (struct bgpd_part *part = parts; part; part = part->next)
		part->finish();
	export_finish();
	channel_finish();
	if (bgpd_zebra) {
		zclient_stop(bgpd_zebra);
		zclient_free(bgpd_zebra);
		bgpd_zebra = NULL;
	}
	return 0;
}

static int init(void)
{
	hook_register(frr_late_init, start);
	hook_register(frr_early_fini, finish);
	return 0;
}

FRR_MODULE_SETUP(.name = "braid", .version = BRAID_VERSION, .description = "braid's part in bgpd",
		 .init = init);
