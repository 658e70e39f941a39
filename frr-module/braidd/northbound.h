// SPDX-License-Identifier: GPL-2.0-or-later
/* braidd as a backend of mgmtd. */
#ifndef BRAID_BRAIDD_NORTHBOUND_H
#define BRAID_BRAIDD_NORTHBOUND_H

#include "common/model.h"

extern const struct frr_yang_module_info braid_module_info;

void northbound_init(void);
void northbound_finish(void);

/* state.c: serves braid-state from the features' JSON. */
void state_init(void);
void state_finish(void);

#endif
