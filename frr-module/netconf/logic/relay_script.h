// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd, ospfd and others keep their own copies of filters, route maps and key chains, and take
 * them only as commands. This file works out the commands that give such a daemon the changes of a
 * commit. Configurations are texts, as "show running-config" prints them.
 */
#ifndef BRAID_NETCONF_LOGIC_RELAY_SCRIPT_H
#define BRAID_NETCONF_LOGIC_RELAY_SCRIPT_H

#include "netconf/logic/fault.h"

/* The kinds of configuration that a daemon has a copy of, as bits. */
enum relay_kind {
	RELAY_FILTERS = 1,
	RELAY_ROUTE_MAPS = 2,
	RELAY_KEY_CHAINS = 4,
	RELAY_AFFINITY_MAPS = 8,
};

struct relay_command {
	char *text; /* A dynamic string. */
	enum {
		RELAY_MUST_WORK,
		RELAY_IF_KNOWN, /* A clause of a route map, which may be for another daemon. */
		RELAY_MAY_FAIL, /* It only asks a neighbor for its routes again. */
	} demand;
};

struct relay_change {
	const char *before, *after; /* mgmtd's configuration. */
	bool force;		    /* It undoes an earlier change, so nothing is refused. */
};

/*
 * Fills the empty dynamic array *script with the commands for one daemon, which is in enable mode
 * and whose running configuration is "held". Only the lists, maps and chains that the change
 * touches are brought into line, and the daemon's own clauses in a route map stay. If the daemon
 * needs nothing, the array stays empty.
 *
 * Returns false, with a fault and no commands, if the change would delete such a clause, which no
 * rollback could restore, or if the daemon would ignore one of its lines.
 */
bool relay_script(const struct relay_change *change, const char *daemon, unsigned int kinds,
		  const char *held, struct relay_command **script, struct faults *faults);

/* Frees the commands and the array, and sets *script to NULL. */
void relay_script_free(struct relay_command **script);

#endif
