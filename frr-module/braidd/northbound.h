// SPDX-License-Identifier: GPL-2.0-or-later
/* braidd gets its configuration from mgmtd, and serves its state and RPCs there. */
#ifndef BRAID_BRAIDD_NORTHBOUND_H
#define BRAID_BRAIDD_NORTHBOUND_H

#include "common/model.h"

/* Braid's model, with the callbacks that hand each commit to the features. */
extern const struct frr_yang_module_info braid_module_info;

/* Begins to connect to mgmtd. The features must have started, since a commit may follow at once. */
void northbound_init(void);

/* Disconnects from mgmtd. The features keep the configuration that they have. */
void northbound_finish(void);

/* Gives braid-state's nodes their callbacks, which read the features' JSON. */
void state_init(void);

/* Frees the JSON that was kept for those callbacks. */
void state_finish(void);

#endif
