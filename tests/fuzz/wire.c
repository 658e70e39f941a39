// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The input as an LLDP frame and as an envelope. It is also tried with a valid HMAC, which the
 * fuzzer could not guess.
 */

#include "fuzz.h"

#include <sodium.h>

#include "wire/logic/envelope.h"
#include "wire/logic/lldp.h"

#define SECRET	  "secret"
#define MAC_BYTES 16

static const char *secret_of(const void *keys, uint32_t id)
{
	return SECRET;
}

static uint64_t not_random(void)
{
	return 1;
}

static enum wire_verdict open_one(const uint8_t *bytes, size_t size)
{
	struct wire wire = { 1, 1, .secret_of = secret_of, .random = not_random };
	struct wire_message message;
	enum wire_verdict verdict =
		wire_open(&wire, 1, (struct wire_source){}, bytes, size, SEC, &message);

	darr_free(message.payload);
	wire_free(&wire);
	return verdict;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const uint8_t source[1 + ETH_ALEN];
	uint8_t mac[crypto_auth_hmacsha256_BYTES], *sealed = NULL;
	crypto_auth_hmacsha256_state state;
	const uint8_t *envelope;
	size_t envelope_size;

	if (lldp_find_envelope(bytes, size, &envelope, &envelope_size) && envelope)
		assert(envelope >= bytes && envelope + envelope_size <= bytes + size);
	assert(open_one(bytes, size) != WIRE_ACCEPTED);

	crypto_auth_hmacsha256_init(&state, (const uint8_t *)SECRET, strlen(SECRET));
	crypto_auth_hmacsha256_update(&state, source, sizeof(source));
	crypto_auth_hmacsha256_update(&state, bytes, size);
	crypto_auth_hmacsha256_final(&state, mac);
	darr_append_n(sealed, size + MAC_BYTES);
	memcpy(sealed, bytes, size);
	memcpy(sealed + size, mac, MAC_BYTES);
	assert(open_one(sealed, darr_len(sealed)) != WIRE_FORGED);
	darr_free(sealed);
	return 0;
}
