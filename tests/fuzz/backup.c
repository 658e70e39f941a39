// SPDX-License-Identifier: GPL-2.0-or-later
/* The input as a state file, a customer's request and a provider's answer, to one service. */

#include "fuzz.h"

#include "backup/logic/persist.h"

static void ask(struct service *service, const struct backup_peer *provider,
		Braid__Backup__Ask *message)
{
	assert(message->n_requests <= REQUESTS_MAX);
}

static void answer(struct service *service, const struct backup_peer *client,
		   Braid__Backup__Answer *message)
{
	assert(braid__backup__answer__get_packed_size(message) < 50000);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	Braid__Backup__SavedRib *saved = braid__backup__saved_rib__unpack(NULL, size, bytes);
	Braid__Backup__Answer *answered = braid__backup__answer__unpack(NULL, size, bytes);
	Braid__Backup__Ask *asked = braid__backup__ask__unpack(NULL, size, bytes);
	struct service service = { .as = 2, .port = 1790, .ask = ask, .answer = answer };
	struct backup_config config = { "side", .lease = HOUR };
	struct ipaddr source = asked ? message_read_address(asked->from) : (struct ipaddr){};

	if (!address_is_set(&source))
		source = address_from_bytes(IPV4, "abcd");
	darr_push(config.providers, ((struct provider_config){ source, 3 }));
	darr_push(config.customers, ((struct customer_config){ 1, .request_limit = 4 }));
	if (saved)
		service_restore(&service, saved, SEC, 1000);
	service_configure(&service, &config, SEC);
	if (asked)
		service_take_ask(&service, 1, &source, asked, SEC);
	admission_decide(&service, 1, NULL, REQUEST_GRANTED, "yes");
	service_poll(&service, SEC);
	if (answered)
		service_take_answer(&service, 3, &source, answered, SEC);
	service_poll(&service, 2 * SEC);
	message_free(service_settings(&service, 1));
	message_free(service_save(&service, 2 * SEC, 1001));
	service_poll(&service, 2 * HOUR);

	service_free(&service);
	message_free(saved);
	message_free(answered);
	message_free(asked);
	return 0;
}
