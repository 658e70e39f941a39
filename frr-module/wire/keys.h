// SPDX-License-Identifier: GPL-2.0-or-later
/* The keys of envelopes: from an FRR key chain or, with open, one that everybody knows. */
#ifndef BRAID_WIRE_KEYS_H
#define BRAID_WIRE_KEYS_H

#include "wire/logic/envelope.h"

/* Its secret is NULL if no key may be sent now. */
struct wire_key wire_key_to_send(const char *chain, bool open);

/* NULL unless the key is accepted now. */
const char *wire_key_secret(const char *chain, bool open, uint32_t id);

#endif
