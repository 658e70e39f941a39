// SPDX-License-Identifier: GPL-2.0-or-later
/* An operator's decisions on requests, as an RPC and as commands. */

#include "backup/backup.h"

#include "common/cli.h"

#include "frr-module/backup/rpc_clippy.c"

#define CUSTOMER_STR                                                                               \
	"A customer\nIts AS number\nOnly its requests for this IPv4 prefix\nOnly its requests for this IPv6 prefix\n"
#define REFUSE_STR "Refuse requests\nThe same, for those that are granted\n"
#define BACKUP_STR "Backup service\n"

/* Returns false, and says why in error, if there is nothing to decide on. */
static bool decide(uint32_t as, struct prefix prefix, enum request_state state, const char *reason,
		   char *error, size_t size)
{
	struct service *service;

	if (prefix.family)
		apply_mask(&prefix);
	darr_foreach_p (backup.services, service) {
		if (!config_customer(&service->config, as))
			continue;
		backup_wake();
		if (admission_decide(service, as, prefix.family ? &prefix : NULL, state,
				     reason
					     ?: state == REQUEST_GRANTED
						? "the operator has approved it"
						: "the operator has refused it"))
			return true;
		snprintf(error, size, "AS %u has no such %s", as,
			 state == REQUEST_PENDING ? "decision" : "request");
		return false;
	}
	snprintf(error, size, "AS %u is not a customer", as);
	return false;
}

static int rpc_decide(struct nb_cb_rpc_args *args)
{
	if (!model_child(args->input, "decision")) {
		snprintf(args->errmsg, args->errmsg_len, "The request names no decision");
		return NB_ERR_VALIDATION;
	}
	return decide(model_number(args->input, "customer"), model_prefix(args->input, "prefix"),
		      model_enum(args->input, "decision"), model_text(args->input, "reason"),
		      args->errmsg, args->errmsg_len)
		       ? NB_OK
		       : NB_ERR_NOT_FOUND;
}

static int decide_for_vty(struct vty *vty, uint32_t as, const struct prefix *prefix,
			  enum request_state state, const char *reason)
{
	char error[REASON_SIZE];

	for (const char *letter = reason; letter && *letter; letter++)
		if (*letter < ' ' || *letter > '~' || letter - reason >= 100)
			return cli_refuse(vty, "A reason has up to 100 printable ASCII characters");
	return decide(as, *prefix, state, reason, error, sizeof(error))
		       ? CMD_SUCCESS
		       : cli_refuse(vty, "%s", error);
}

DEFPY(braid_backup_approve, braid_backup_approve_cmd,
      "braid backup approve customer (1-4294967295)$as [<A.B.C.D/M|X:X::X:X/M>$prefix]",
      BRAID_STR BACKUP_STR "Approve held or refused requests\n" CUSTOMER_STR)
{
	return decide_for_vty(vty, as, prefix, REQUEST_GRANTED, NULL);
}

DEFPY(braid_backup_refuse, braid_backup_refuse_cmd,
      "braid backup <refuse|revoke> customer (1-4294967295)$as [<A.B.C.D/M|X:X::X:X/M>$prefix]",
      BRAID_STR BACKUP_STR REFUSE_STR CUSTOMER_STR)
{
	return decide_for_vty(vty, as, prefix, REQUEST_REFUSED, NULL);
}

DEFPY(braid_backup_refuse_why, braid_backup_refuse_why_cmd,
      "braid backup <refuse|revoke> customer (1-4294967295)$as [<A.B.C.D/M|X:X::X:X/M>$prefix] reason TEXT...",
      BRAID_STR BACKUP_STR REFUSE_STR CUSTOMER_STR
      "Tell the customer why\n" "The words\n")
{
	int index = 0, status;
	char *reason =
		argv_find(argv, argc, "reason", &index) ? argv_concat(argv, argc, index + 1) : NULL;

	status = decide_for_vty(vty, as, prefix, REQUEST_REFUSED, reason);
	XFREE(MTYPE_TMP, reason);
	return status;
}

DEFPY(clear_braid_backup, clear_braid_backup_cmd,
      "clear braid backup customer (1-4294967295)$as [<A.B.C.D/M|X:X::X:X/M>$prefix]",
      CLEAR_STR BRAID_STR "Decisions on backup service, so that the policy decides again\n" CUSTOMER_STR)
{
	return decide_for_vty(vty, as, prefix, REQUEST_PENDING, NULL);
}

void backup_rpc_init(void)
{
	model_add_rpc("decide-backup-request", rpc_decide);
	install_element(ENABLE_NODE, &braid_backup_approve_cmd);
	install_element(ENABLE_NODE, &braid_backup_refuse_cmd);
	install_element(ENABLE_NODE, &braid_backup_refuse_why_cmd);
	install_element(ENABLE_NODE, &clear_braid_backup_cmd);
}
