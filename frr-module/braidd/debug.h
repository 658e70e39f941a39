// SPDX-License-Identifier: GPL-2.0-or-later
/* The "debug braid" and "show debugging" commands. */
#ifndef BRAID_BRAIDD_DEBUG_H
#define BRAID_BRAIDD_DEBUG_H

/* Registers the debug flags, and installs the commands. Call it once, at start. */
void braid_debug_init(void);

#endif
