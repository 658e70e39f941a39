// SPDX-License-Identifier: GPL-2.0-or-later
/* The parts of braid's module for vtysh. */
#ifndef BRAID_MODULES_VTYSH_MODULE_H
#define BRAID_MODULES_VTYSH_MODULE_H

#include "common/cli.h"

/*
 * Install the commands that vtysh only passes on; daemon is the flag of the daemon that runs them.
 * tools/vtysh_commands.py writes these two functions.
 */
void install_mgmtd_commands(int daemon);
void install_braidd_commands(int daemon);

/* Has each configuration file checked before it is read. */
void file_install(void);

/* Takes over the lines that are typed within "router braid". */
void typing_install(void);

/* Whether a line, just as it stands, is a command of this node of vtysh. */
bool node_takes(enum node_type node, const char *line);

/* Whether vtysh has a connection to mgmtd. With -C and -m it has none. */
bool mgmtd_is_connected(void);

#endif
