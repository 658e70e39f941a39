// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Makes a whole configuration the running one, through mgmtd's own transaction.
 *
 * A change that must also be relayed takes three steps: mgmtd's daemons validate it, the other
 * daemons get it, and then mgmtd commits it. If one of the last two fails, the relay is undone.
 */

#include "netconf/mgmtd/datastore.h"

#include "mgmtd/mgmt.h"

#include "netconf/logic/tree.h"
#include "netconf/mgmtd/relay.h"

/* NETCONF holds mgmtd's locks under this id, which none of mgmtd's own sessions has. */
#define HOLDER UINT64_MAX

static struct {
	struct lyd_node *tree;
	enum commit_kind kind;
	struct faults *faults;
	void (*done)(void);
	struct event *t_next;

	char *before, *after; /* What is relayed, as commands in dynamic strings. */
	struct relay_change change;
	bool must_relay;      /* The two differ, and the relay has yet to begin. */
	bool relayed;	      /* Some daemon may have the change already. */
	struct faults logged; /* Those of a relay that undoes a change, which nothing may stop. */
} job;

static bool take(struct mgmt_ds_ctx *store)
{
	return mgmt_ds_is_locked(store, HOLDER) || !mgmt_ds_lock(store, HOLDER);
}

static void give_up(struct mgmt_ds_ctx *store)
{
	if (mgmt_ds_is_locked(store, HOLDER))
		mgmt_ds_unlock(store);
}

bool commit_seize(void)
{
	return !mgmt_config_txn_in_progress() && take(mm->candidate_ds) && take(mm->running_ds);
}

void commit_release(bool keep_vtysh_out)
{
	give_up(mm->running_ds);
	if (!keep_vtysh_out)
		give_up(mm->candidate_ds);
}

/* Adds to the job's tree those nodes of running that it lacks. Returns whether there were any. */
static bool add_missing(const char *xpath, const char *value)
{
	struct ly_set *nodes = NULL;
	bool added = false;

	if (!job.tree || lyd_find_xpath(running_config->dnode, xpath, &nodes))
		return false;
	for (uint32_t i = 0; i < nodes->count; i++) {
		char *path = lyd_path(nodes->dnodes[i], LYD_PATH_STD, NULL, 0);

		if (lyd_find_path(job.tree, path, false, NULL))
			added |= !lyd_new_path(job.tree, NULL, path, value, 0, NULL);
		free(path);
	}
	ly_set_free(nodes, NULL);
	job.tree = lyd_first_sibling(job.tree);
	return added;
}

static bool validate(void)
{
	ly_err_clean(ly_native_ctx, NULL);
	if (!lyd_validate_all(&job.tree, ly_native_ctx,
			      LYD_VALIDATE_NO_STATE | LYD_VALIDATE_MULTI_ERROR, NULL))
		return true;
	faults_from_libyang(job.faults, ly_native_ctx);
	return false;
}

static void submit(void);

static void end_job(void)
{
	mgmt_ds_copy_dss(mm->running_ds, mm->candidate_ds, false);
	commit_finish();
	job.done();
}

static void log_faults(void)
{
	Braid__NetconfFault **fault;

	darr_foreach_p (job.logged.list, fault)
		zlog_err("NETCONF: a daemon may keep a change that is undone: %s",
			 (*fault)->message);
	faults_clear(&job.logged);
}

static void on_relay_undone(bool sent)
{
	log_faults();
	end_job();
}

static void undo_relay(void)
{
	job.change = (struct relay_change){ job.after, job.before, .force = true };
	relay_start(&job.change, false, &job.logged, on_relay_undone);
}

static void on_relayed(bool sent)
{
	log_faults();
	job.relayed = sent;
	if (sent && faults_any(job.faults))
		undo_relay();
	else if (sent)
		submit();
	else
		end_job();
}

static void begin_relay(void)
{
	bool rolls_back = job.kind == COMMIT_ROLL_BACK;

	job.must_relay = false;
	job.change = (struct relay_change){ job.before, job.after, .force = rolls_back };
	relay_start(&job.change, job.kind == COMMIT_CHECK, rolls_back ? &job.logged : job.faults,
		    on_relayed);
}

static void conclude(struct event *event)
{
	bool failed = faults_any(job.faults), again = false;

	/* The daemons refuse to forget an interface or a VRF that exists. Let it stay, empty. */
	if (failed) {
		again |= add_missing("/frr-interface:lib/interface", NULL);
		again |= add_missing("/frr-vrf:lib/vrf", NULL);
	}
	if (again) {
		faults_clear(job.faults);
		submit();
	} else if (failed && job.relayed) {
		undo_relay();
	} else if (!failed && job.must_relay) {
		begin_relay();
	} else {
		end_job();
	}
}

static void on_answer(const char *error)
{
	if (error)
		fault_add(job.faults, NC_ERR_OP_FAILED, "A daemon refused the configuration: %s",
			  error);
	event_add_event(braid_loop, conclude, NULL, 0, &job.t_next);
}

/* Without a tree, conclude() does not try again. */
static void end_early(void)
{
	lyd_free_all(job.tree);
	job.tree = NULL;
	event_add_event(braid_loop, conclude, NULL, 0, &job.t_next);
}

/* Finds out, once for each job, whether there is anything to relay. False after a fault. */
static bool compare_relayed(void)
{
	struct faults ignored = {};

	if (job.after)
		return true;
	job.after = relay_print(job.tree, job.faults);
	/* Another client of mgmtd may have stored what cannot be printed. This commit mends that.
	 */
	job.before = relay_print(running_config->dnode, &ignored) ?: darr_strdup("");
	faults_clear(&ignored);
	job.must_relay = job.after && strcmp(job.before, job.after) != 0;
	return job.after != NULL;
}

static void submit(void)
{
	if (!validate() || !compare_relayed()) {
		end_early();
		return;
	}
	nb_config_replace(mgmt_ds_get_nb_config(mm->candidate_ds),
			  nb_config_new(yang_dnode_dup(job.tree)), false);
	if (mgmt_txn_module_commit(job.kind == COMMIT_CHECK || job.must_relay, on_answer)) {
		fault_add(job.faults, NC_ERR_IN_USE, "mgmtd is busy with another commit");
		end_early();
	}
}

void commit_start(const char *xml, enum commit_kind kind, struct faults *faults, void (*done)(void))
{
	/* These errors are the client's, and do not belong in the log. */
	uint32_t quiet = LY_LOSTORE, *usual = ly_temp_log_options(&quiet);

	job.kind = kind;
	job.faults = faults;
	job.done = done;
	if (!tree_parse(ly_native_ctx, xml, &job.tree, faults)) {
		end_early();
	} else {
		/* zebra leaves an interface down when its "shutdown" merely goes away. */
		if (kind == COMMIT_ROLL_BACK &&
		    !lyd_new_implicit_all(&job.tree, ly_native_ctx, LYD_IMPLICIT_NO_STATE, NULL))
			add_missing(
				"/frr-interface:lib/interface/frr-zebra:zebra/enabled[.='false']",
				"true");
		submit();
	}
	ly_temp_log_options(usual);
}

void commit_finish(void)
{
	event_cancel(&job.t_next);
	relay_finish();
	lyd_free_all(job.tree);
	job.tree = NULL;
	darr_free(job.before);
	darr_free(job.after);
	faults_clear(&job.logged);
	job.must_relay = job.relayed = false;
}
