// SPDX-License-Identifier: GPL-2.0-or-later
#include "wire/keys.h"

#include "lib/keychain.h"

#define OPEN_KEY_ID UINT32_MAX
#define OPEN_SECRET "none"

struct wire_key wire_key_to_send(const char *name, bool open)
{
	const struct keychain *chain = name[0] ? keychain_lookup(name) : NULL;
	const struct key *key = chain ? key_lookup_for_send(chain) : NULL;

	if (open)
		return (struct wire_key){ OPEN_KEY_ID, OPEN_SECRET };
	return key ? (struct wire_key){ key->index, key->string } : (struct wire_key){};
}

const char *wire_key_secret(const char *name, bool open, uint32_t id)
{
	const struct keychain *chain = name[0] ? keychain_lookup(name) : NULL;
	const struct key *key = chain ? key_lookup_for_accept(chain, id) : NULL;

	if (open)
		return id == OPEN_KEY_ID ? OPEN_SECRET : NULL;
	return key && key->index == id ? key->string : NULL;
}
