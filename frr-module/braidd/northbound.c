// SPDX-License-Identifier: GPL-2.0-or-later
#include "braidd/northbound.h"

#include "lib/mgmt_be_client.h"

/*
 * mgmtd sends nothing when it has no configuration for a backend, which is also how it looks
 * while frr.conf is still being read. After this long, what an earlier braidd left is removed.
 */
#define CONFIGURATION_WAIT (20 * SEC)

static struct mgmt_be_client *client;
static struct event *t_wait;
static bool configured;

static void configure(const struct lyd_node *braid)
{
	configured = true;
	event_cancel(&t_wait);
	model_configure(braid);
}

static int on_create(struct nb_cb_create_args *args)
{
	return NB_OK;
}

static int on_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY)
		configure(NULL);
	return NB_OK;
}

static void on_change(struct nb_cb_apply_finish_args *args)
{
	configure(args->dnode);
}

/* All constraints are in the model, so that mgmtd enforces them while braidd is down too. */
const struct frr_yang_module_info braid_module_info = {
	.name = "frr-braid",
	.ignore_cfg_cbs = true,
	.nodes = {
		{ XPATH_BRAID, { .create = on_create, .destroy = on_destroy, .apply_finish = on_change } },
		{},
	},
};

static void on_wait_over(struct event *event)
{
	configure(NULL);
}

static void on_connection(struct mgmt_be_client *backend, uintptr_t data, bool connected)
{
	timer_at(connected && !configured ? clock_now() + CONFIGURATION_WAIT : USEC_NEVER,
		 on_wait_over, NULL, &t_wait);
}

void northbound_init(void)
{
	static const char *config_xpaths[] = { XPATH_BRAID, "/ietf-key-chain:key-chains",
					       "/frr-filter:lib" };
	static const char *state_xpaths[] = { XPATH_STATE, "/frr-backend:clients" };
	static const char *rpc_xpaths[] = { "/frr-braid:" };
	static struct mgmt_be_client_cbs callbacks = {
		.client_connect_notify = on_connection,
		.config_xpaths = config_xpaths,
		.nconfig_xpaths = array_size(config_xpaths),
		.oper_xpaths = state_xpaths,
		.noper_xpaths = array_size(state_xpaths),
		.rpc_xpaths = rpc_xpaths,
		.nrpc_xpaths = array_size(rpc_xpaths),
	};

	/*
	 * The features read the whole tree at each commit, so only its root has callbacks. FRR can
	 * excuse a module from having one for every leaf, but then skips those that it does have.
	 */
	UNSET_FLAG(nb_node_find(XPATH_BRAID)->flags, F_NB_NODE_IGNORE_CFG_CBS);
	state_init();
	mgmt_be_client_lib_vty_init();
	client = mgmt_be_client_create("braidd", &callbacks, 0, braid_loop);
}

void northbound_finish(void)
{
	mgmt_be_client_destroy(client);
	event_cancel(&t_wait);
	state_finish();
}
