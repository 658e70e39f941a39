// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/keys.h"

#include "lib/keychain.h"

#define OPEN_KEY_ID UINT32_MAX
#define OPEN_SECRET "none"

struct wire_key wire_key_to_send(struct wire_keys keys)
{
	const struct keychain *chain = keys.chain[0] ? keychain_lookup(keys.chain) : NULL;
	const struct key *key = chain ? key_lookup_for_send(chain) : NULL;

	if (keys.unauthenticated)
		return (struct wire_key){ OPEN_KEY_ID, OPEN_SECRET };
	return key ? (struct wire_key){ key->index, key->string } : (struct wire_key){};
}

const char *wire_key_secret(struct wire_keys keys, uint32_t id)
{
	const struct keychain *chain = keys.chain[0] ? keychain_lookup(keys.chain) : NULL;
	const struct key *key = chain ? key_lookup_for_accept(chain, id) : NULL;

	if (keys.unauthenticated)
		return id == OPEN_KEY_ID ? OPEN_SECRET : NULL;
	return key && key->index == id ? key->string : NULL;
}
