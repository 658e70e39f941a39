// SPDX-License-Identifier: GPL-2.0-or-later
/* "debug braid". */
#ifndef BRAID_BRAIDD_DEBUG_H
#define BRAID_BRAIDD_DEBUG_H

void braid_debug_init(void);

#endif
