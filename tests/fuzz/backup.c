// SPDX-License-Identifier: GPL-2.0-or-later
/* The input as a state file, a customer's request and a provider's answer, to one desk. */

#include "fuzz.h"

#include "backup/saved.h"

static void ask(struct desk *desk, const struct party *provider, Braid__Backup__Ask *message)
{
	assert(message->n_requests <= REQUESTS_MAX);
}

static void answer(struct desk *desk, const struct party *client, Braid__Backup__Answer *message)
{
	assert(braid__backup__answer__get_packed_size(message) < 50000);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	Braid__Backup__SavedRib *saved = braid__backup__saved_rib__unpack(NULL, size, bytes);
	Braid__Backup__Answer *answered = braid__backup__answer__unpack(NULL, size, bytes);
	Braid__Backup__Ask *asked = braid__backup__ask__unpack(NULL, size, bytes);
	struct desk desk = { .as = 2, .port = 1790, .ask = ask, .answer = answer };
	struct backup_config config = { "side", .lease = HOUR };
	struct ipaddr source = asked ? message_read_address(asked->from) : (struct ipaddr){};

	if (!address_is_set(&source))
		source = address_from_bytes(IPV4, "abcd");
	darr_push(config.providers, ((struct provider_config){ source, 3 }));
	darr_push(config.customers, ((struct customer_config){ 1, .request_limit = 4 }));
	if (saved)
		desk_restore(&desk, saved, SEC, 1000);
	desk_configure(&desk, &config, SEC);
	if (asked)
		desk_take_ask(&desk, 1, &source, asked, SEC);
	judge_rule(&desk, 1, NULL, REQUEST_GRANTED, "yes");
	desk_poll(&desk, SEC);
	if (answered)
		desk_take_answer(&desk, 3, &source, answered, SEC);
	desk_poll(&desk, 2 * SEC);
	message_free(desk_settings(&desk, 1));
	message_free(desk_save(&desk, 2 * SEC, 1001));
	desk_poll(&desk, 2 * HOUR);

	desk_free(&desk);
	message_free(saved);
	message_free(answered);
	message_free(asked);
	return 0;
}
