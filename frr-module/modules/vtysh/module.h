// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that vtysh only passes on. tools/vtysh_commands.py writes these functions. */
#ifndef BRAID_MODULES_VTYSH_MODULE_H
#define BRAID_MODULES_VTYSH_MODULE_H

/* daemon is the flag of the daemon that runs the commands. */
void install_mgmtd_commands(int daemon);
void install_braidd_commands(int daemon);

#endif
