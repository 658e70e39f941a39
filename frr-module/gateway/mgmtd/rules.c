// SPDX-License-Identifier: GPL-2.0-or-later
/* Mistakes in gateways and policies: what is said of them, and what they cost at boot. */

#include "modules/mgmtd/rules.h"

#include "modules/logic/near.h"
#include "modules/mgmtd/edit.h"

static void add_near_gateway(char **text, const struct lyd_node *braid, const char *name)
{
	struct near search = { .typed = name };

	model_each (braid, "gateway", gateway)
		if (model_child(gateway, "interface"))
			near_offer(&search, model_text(gateway, "name"));
	if (search.best)
		text_add(text, " Did you mean \"%s\"?", search.best);
}

static char *review_gateway(const struct lyd_node *gateway)
{
	char *warning = NULL;

	if (model_child(gateway, "interface"))
		return NULL;
	text_add(&warning, "Gateway \"%s\" has no interface, and is not used.",
		 model_text(gateway, "name"));
	add_near_gateway(&warning, lyd_parent(gateway), model_text(gateway, "name"));
	return warning;
}

/* A gateway without an interface is down, and the policies that name it stay valid. */
static const char *empty_gateway(const struct faulty_block *gateway, char ***lines)
{
	if (!gateway->name)
		return NULL;
	*darr_append(*lines) = darr_sprintf("gateway %s", gateway->name);
	return "is loaded empty, so the gateway is not used";
}

static void advise_policy(const char *command, const struct lyd_node *braid, char **objection)
{
	char name[NAME_SIZE];

	if (sscanf(command, " use %32s", name) != 1)
		return;
	model_each (braid, "gateway", gateway)
		if (!strcmp(model_text(gateway, "name"), name))
			return;
	text_add(objection, ": there is no gateway \"%s\".", name);
	add_near_gateway(objection, braid, name);
}

/* Returns the command that a line is, or is but for a mistyped keyword; or NULL. */
static const char *meant(const struct spelling *line)
{
	return line->command ?: line->guess;
}

/* A "fallback" line that cannot be read is taken to refuse: the other way needs no line. */
static bool refuses(const struct faulty_block *policy)
{
	const struct spelling **line;
	bool refuse = false;

	darr_foreach_p (policy->lines, line) {
		if (words_begin((*line)->stem, "fallback"))
			refuse = !words_begin(meant(*line), "fallback next");
		refuse |= words_begin((*line)->stem, "reject-all");
	}
	return refuse;
}

/* Whether a readable line has the criterion of this stem, such as "match source". */
static bool has_criterion(const struct faulty_block *policy, const char *stem)
{
	const struct spelling **line;
	char kind[NAME_SIZE], words[2 * NAME_SIZE];

	if (sscanf(stem, "match %32s", kind) != 1)
		return false;
	snprintf(words, sizeof(words), "match %s", kind);
	darr_foreach_p (policy->lines, line)
		if (words_begin(meant(*line), words))
			return true;
	return false;
}

/*
 * Whether the readable "match" lines take no more traffic than all of them would. Losing one of two
 * sources narrows the class; losing the only source widens it. A line of which nothing can be read
 * is taken for a "match" only if the policy has no other.
 */
static bool class_is_known(const struct faulty_block *policy)
{
	const struct spelling **line;
	bool matches = false, mystery = false;

	darr_foreach_p (policy->lines, line) {
		if (words_begin(meant(*line), "match"))
			matches = true;
		else if (words_begin((*line)->stem, "match") &&
			 !has_criterion(policy, (*line)->stem))
			return false;
		mystery |= !meant(*line) && !(*line)->stem;
	}
	return matches || !mystery;
}

static const char *rejecting_policy(const struct faulty_block *policy, char ***lines)
{
	const struct spelling **line;

	if (!refuses(policy))
		return NULL;
	if (!class_is_known(policy))
		return "is left out, and its traffic is NOT refused, since its class cannot be read";

	*darr_append(*lines) = policy->name ? darr_sprintf("policy %s", policy->name)
					    : darr_sprintf("policy line-%zu", policy->line_number);
	darr_foreach_p (policy->lines, line) {
		/* With its place unknown it comes first, or another policy could take its traffic.
		 */
		if (words_begin((*line)->stem, "sequence"))
			*darr_append(*lines) = darr_strdup(meant(*line) ?: "sequence 1");
		else if (words_begin(meant(*line), "match"))
			*darr_append(*lines) = darr_strdup(meant(*line));
	}
	*darr_append(*lines) = darr_strdup("fallback refuse");
	*darr_append(*lines) = darr_strdup("reject-all");
	return "is loaded without gateways, so its traffic is refused";
}

static void install(void)
{
	static struct block_rules gateway = {
		.node = BRAID_GATEWAY_NODE,
		.stand_in = empty_gateway,
		.review = review_gateway,
	};
	static struct block_rules policy = {
		.node = BRAID_POLICY_NODE,
		.refers = true,
		.stand_in = rejecting_policy,
		.advise = advise_policy,
	};

	rules_add(&gateway);
	rules_add(&policy);
}

ON_HOOK(edit_install, install);
