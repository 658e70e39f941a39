// SPDX-License-Identifier: GPL-2.0-or-later
/* What becomes of a customer's request. */

#include "backup/logic/service.h"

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

static const struct decision *decision_on(const struct service *service, uint32_t as,
					  const struct request *request, enum request_state state)
{
	const struct decision *decision;

	darr_foreach_p (service->decisions, decision) {
		const struct request *decided = &decision->request;

		if (decision->as != as || decided->state != state)
			continue;
		if (state == REQUEST_REFUSED ? range_overlaps(&decided->range, &request->range)
					     : decided->origin == request->origin &&
						       range_same(&decided->range, &request->range))
			return decision;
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

void admission_check(const struct service *service, const struct customer_config *customer,
		     unsigned int earlier, struct request *request)
{
	const struct decision *refusal =
		decision_on(service, customer->as, request, REQUEST_REFUSED);

	request->accepted = false;
	if (refusal)
		decide(request, REQUEST_REFUSED, "%s", refusal->request.reason);
	else if (request->origin == service->as && customer->as != service->as)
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
		 !decision_on(service, customer->as, request, REQUEST_GRANTED))
		decide(request, REQUEST_PENDING, "it is held for the operator");
	else
		request->accepted = true;
}

void admission_by_providers(const struct service *service, struct request *request)
{
	static const int order[] = {
		[REQUEST_GRANTED] = 0, [REQUEST_PENDING] = 1, [REQUEST_REFUSED] = 2
	};
	const struct backup_peer *provider, *decider = NULL;
	const struct request *best = NULL;

	darr_foreach_p (service->providers, provider) {
		const struct request *passed = request_find(provider->requests, request);

		if (passed && (!best || order[passed->state] < order[best->state])) {
			best = passed;
			decider = provider;
		}
	}
	if (!darr_len(service->providers))
		decide(request, REQUEST_GRANTED, "it is authorised");
	else if (!best)
		decide(request, REQUEST_REFUSED, "no more than %u requests can be passed on",
		       REQUESTS_MAX);
	else
		decide(request, best->state, "AS %u: %s", decider->as, best->reason);
}

static unsigned int drop_decisions(struct service *service, uint32_t as,
				   const struct prefix *prefix)
{
	unsigned int count = 0;

	for (unsigned int i = darr_len(service->decisions); i-- > 0;) {
		const struct request *decided = &service->decisions[i].request;

		if (service->decisions[i].as == as &&
		    (!prefix || prefix_same(prefix, &decided->range.prefix))) {
			darr_remove(service->decisions, i);
			count++;
		}
	}
	return count;
}

unsigned int admission_decide(struct service *service, uint32_t as, const struct prefix *prefix,
			      enum request_state state, const char *reason)
{
	/* Refusing everything must keep earlier refusals of prefixes that are not requested now. */
	unsigned int count =
		state == REQUEST_REFUSED && !prefix ? 0 : drop_decisions(service, as, prefix);
	const struct request *request;
	const struct backup_peer *client;

	if (state == REQUEST_PENDING)
		return count;
	darr_foreach_p (service->clients, client) {
		darr_foreach_p (client->requests, request) {
			struct decision decision = { as, { request->range, request->origin } };

			if (client->as != as ||
			    (prefix && !prefix_same(prefix, &request->range.prefix)))
				continue;
			decide(&decision.request, state, "%s", reason);
			if (!decision_on(service, as, request, state) ||
			    (prefix && state == REQUEST_REFUSED))
				darr_push(service->decisions, decision);
			count++;
		}
	}
	return count;
}

static bool is_asked_for(const struct service *service, const struct decision *decision)
{
	const struct backup_peer *client;

	darr_foreach_p (service->clients, client)
		if (client->as == decision->as &&
		    request_find(client->requests, &decision->request))
			return true;
	return false;
}

void admission_prune(struct service *service)
{
	for (unsigned int i = darr_len(service->decisions); i-- > 0;) {
		const struct decision *decision = &service->decisions[i];

		if (!config_customer(&service->config, decision->as) ||
		    (decision->request.state == REQUEST_GRANTED &&
		     !is_asked_for(service, decision)))
			darr_remove(service->decisions, i);
	}
}
