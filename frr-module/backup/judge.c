// SPDX-License-Identifier: GPL-2.0-or-later
/* What becomes of a customer's request. */

#include "backup/desk.h"

#include "lib/plist.h"

PRINTFRR(3, 4)
static void decide(struct request *request, enum request_state state, const char *format, ...)
{
	va_list args;

	request->state = state;
	va_start(args, format);
	vsnprintfrr(request->reason, sizeof(request->reason), format, args);
	va_end(args);
}

static const struct ruling *ruling_on(const struct desk *desk, uint32_t as,
				      const struct request *request, enum request_state state)
{
	const struct ruling *ruling;

	darr_foreach_p (desk->rulings, ruling) {
		const struct request *ruled = &ruling->request;

		if (ruling->as != as || ruled->state != state)
			continue;
		if (state == REQUEST_REFUSED ? range_overlaps(&ruled->range, &request->range)
					     : ruled->origin == request->origin &&
						       range_same(&ruled->range, &request->range))
			return ruling;
	}
	return NULL;
}

static bool origin_is_allowed(const struct customer_config *customer, uint32_t origin)
{
	const uint32_t *allowed;

	darr_foreach_p (customer->origins, allowed)
		if (*allowed == origin)
			return true;
	return !customer->origins;
}

static bool prefix_is_allowed(const struct customer_config *customer, const struct range *range)
{
	const struct prefix_list *list =
		prefix_list_lookup(family2afi(range->prefix.family), customer->prefix_list);

	return list && range_is_permitted(range, list);
}

void judge_request(const struct desk *desk, const struct customer_config *customer,
		   unsigned int earlier, struct request *request)
{
	const struct ruling *refusal = ruling_on(desk, customer->as, request, REQUEST_REFUSED);

	request->accepted = false;
	if (refusal)
		decide(request, REQUEST_REFUSED, "%s", refusal->request.reason);
	else if (request->origin == desk->as)
		decide(request, REQUEST_REFUSED, "the request has gone round in a loop");
	else if (request->hops >= HOPS_MAX)
		decide(request, REQUEST_REFUSED, "the request has passed through %u networks",
		       HOPS_MAX);
	else if (!origin_is_allowed(customer, request->origin))
		decide(request, REQUEST_REFUSED, "the policy does not allow AS %u as its origin",
		       request->origin);
	else if (customer->prefix_list[0] && !prefix_is_allowed(customer, &request->range))
		decide(request, REQUEST_REFUSED, "the prefix list does not permit it");
	else if (earlier >= customer->request_limit)
		decide(request, REQUEST_REFUSED, "it is past the limit of %u requests",
		       customer->request_limit);
	else if ((customer->manual || !customer->prefix_list[0]) &&
		 !ruling_on(desk, customer->as, request, REQUEST_GRANTED))
		decide(request, REQUEST_PENDING, "it is held for the operator");
	else
		request->accepted = true;
}

void judge_by_providers(const struct desk *desk, struct request *request)
{
	static const int order[] = {
		[REQUEST_GRANTED] = 0, [REQUEST_PENDING] = 1, [REQUEST_REFUSED] = 2
	};
	const struct party *provider, *decider = NULL;
	const struct request *best = NULL;

	darr_foreach_p (desk->providers, provider) {
		const struct request *passed = request_find(provider->requests, request);

		if (passed && (!best || order[passed->state] < order[best->state])) {
			best = passed;
			decider = provider;
		}
	}
	if (!darr_len(desk->providers))
		decide(request, REQUEST_GRANTED, "it is authorised");
	else if (!best)
		decide(request, REQUEST_REFUSED, "no more than %u requests can be passed on",
		       REQUESTS_MAX);
	else
		decide(request, best->state, "AS %u: %s", decider->as, best->reason);
}

static unsigned int drop_rulings(struct desk *desk, uint32_t as, const struct prefix *prefix)
{
	unsigned int count = 0;

	for (unsigned int i = darr_len(desk->rulings); i-- > 0;) {
		const struct request *ruled = &desk->rulings[i].request;

		if (desk->rulings[i].as == as &&
		    (!prefix || prefix_same(prefix, &ruled->range.prefix))) {
			darr_remove(desk->rulings, i);
			count++;
		}
	}
	return count;
}

unsigned int judge_rule(struct desk *desk, uint32_t as, const struct prefix *prefix,
			enum request_state state, const char *reason)
{
	/* A refusal of all leaves the earlier ones, for what is no longer asked for, in place. */
	unsigned int count =
		state == REQUEST_REFUSED && !prefix ? 0 : drop_rulings(desk, as, prefix);
	const struct request *request;
	const struct party *client;

	if (state == REQUEST_PENDING)
		return count;
	darr_foreach_p (desk->clients, client) {
		darr_foreach_p (client->requests, request) {
			struct ruling ruling = { as, { request->range, request->origin } };

			if (client->as != as ||
			    (prefix && !prefix_same(prefix, &request->range.prefix)))
				continue;
			decide(&ruling.request, state, "%s", reason);
			if (!ruling_on(desk, as, request, state) ||
			    (prefix && state == REQUEST_REFUSED))
				darr_push(desk->rulings, ruling);
			count++;
		}
	}
	return count;
}

static bool is_asked_for(const struct desk *desk, const struct ruling *ruling)
{
	const struct party *client;

	darr_foreach_p (desk->clients, client)
		if (client->as == ruling->as && request_find(client->requests, &ruling->request))
			return true;
	return false;
}

void judge_prune(struct desk *desk)
{
	for (unsigned int i = darr_len(desk->rulings); i-- > 0;) {
		const struct ruling *ruling = &desk->rulings[i];

		if (!config_customer(&desk->config, ruling->as) ||
		    (ruling->request.state == REQUEST_GRANTED && !is_asked_for(desk, ruling)))
			darr_remove(desk->rulings, i);
	}
}
