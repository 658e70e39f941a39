// SPDX-License-Identifier: GPL-2.0-or-later
/* Error codes, for "show error". The numbers are part of the interface: add at the end. */
#ifndef BRAID_COMMON_ERRORS_H
#define BRAID_COMMON_ERRORS_H

#include "lib/ferr.h"

enum braid_error {
	EC_BRAID_KERNEL = 0x42000001,
	EC_BRAID_ROUTE,
	EC_BRAID_STORE_DAMAGED,
	EC_BRAID_STORE_WRITE,
	EC_BRAID_HOOK,
	EC_BRAID_QUOTA,
	EC_BRAID_MESH,
	EC_BRAID_STARTUP_FAULT,
};

/* Registers the codes' descriptions with FRR. Call it once, at start. */
void errors_init(void);

#endif
