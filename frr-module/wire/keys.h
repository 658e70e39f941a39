// SPDX-License-Identifier: GPL-2.0-or-later
/* The keys for envelopes, which come from FRR's key chains. */
#ifndef BRAID_WIRE_KEYS_H
#define BRAID_WIRE_KEYS_H

#include "wire/logic/envelope.h"

struct wire_keys {
	const char *chain;    /* the key chain's name; empty if none is configured */
	bool unauthenticated; /* "authentication none": use a well-known key instead */
};

/* Returns the key to seal with. Its secret is NULL if no key may be sent now. */
struct wire_key wire_key_to_send(struct wire_keys keys);

/* Returns the secret of the key with this id, or NULL if that key is not accepted now. */
const char *wire_key_secret(struct wire_keys keys, uint32_t id);

#endif
