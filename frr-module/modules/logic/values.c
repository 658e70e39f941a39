// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/logic/values.h"

#include <math.h>

#include "modules/logic/quantity.h"

#define DSCP_NAMES "ef, be, va, le, cs0 to cs7, or af11 to af43"

static bool is_named(const struct cmd_token *token, const char *name)
{
	return token->varname && !strcmp(token->varname, name);
}

static bool is_volume(const struct cmd_token *token)
{
	return token->type == VARIABLE_TKN && !strcmp(token->text, "AMOUNT");
}

static const struct unit *unit_of(const struct cmd_token *token)
{
	return token->type == RANGE_TKN || token->type == VARIABLE_TKN ? unit_of_help(token->desc)
								       : NULL;
}

void value_describe(const struct cmd_token *token, char **text)
{
	static const char *const kinds[] = {
		[IPV4_TKN] = "an IPv4 address",	   [IPV4_PREFIX_TKN] = "an IPv4 prefix",
		[IPV6_TKN] = "an IPv6 address",	   [IPV6_PREFIX_TKN] = "an IPv6 prefix",
		[END_TKN] = "the end of the line",
	};
	const struct unit *unit = unit_of(token);

	if (token->type == RANGE_TKN)
		text_add(text, "%s from %lld to %lld", unit ? unit->name : "a number", token->min,
			 token->max);
	else if (unit)
		text_add(text, "a number of %s", unit->name);
	else if (is_volume(token))
		text_add(text, "an amount in %s", units_allowed(DIMENSION_VOLUME));
	else if (token->type < array_size(kinds) && kinds[token->type])
		text_add(text, "%s", kinds[token->type]);
	else
		text_add(text, "%s", token->text);
	if (is_named(token, "dscp"))
		text_add(text, ", " DSCP_NAMES);
}

static void print_number(struct value *value, double number)
{
	size_t length = snprintf(value->text, sizeof(value->text), "%.6f", number);

	while (value->text[length - 1] == '0')
		length--;
	value->text[length - (value->text[length - 1] == '.')] = '\0';
}

static void read_volume(struct value *value, const char *word, const char *next)
{
	struct quantity typed = {};

	value->taken = quantity_read(&typed, DIMENSION_VOLUME, word, next);
	if (!value->taken || !typed.unit) {
		snprintf(value->fault, sizeof(value->fault),
			 "\"%.40s%s%.40s\" is not an amount of data: expected a number and %s",
			 word, value->taken && next ? " " : "", value->taken && next ? next : "",
			 units_allowed(DIMENSION_VOLUME));
		return;
	}
	print_number(value, typed.number);
	strlcat(value->text, " ", sizeof(value->text));
	strlcat(value->text, typed.unit->name, sizeof(value->text));
}

static void read_measure(struct value *value, const struct cmd_token *token, const char *word,
			 const char *next)
{
	const struct unit *unit = unit_of(token);
	struct quantity typed = {};
	double number;

	value->taken = quantity_read(&typed, unit->dimension, word, next);
	if (!value->taken) {
		snprintf(
			value->fault, sizeof(value->fault),
			"\"%.40s\" is not allowed here: expected a number of %s, or a number with %s",
			word, unit->name, units_allowed(unit->dimension));
		return;
	}
	number = typed.unit ? typed.number * typed.unit->size / unit->size : typed.number;
	print_number(value, number);
	if (token->type == RANGE_TKN &&
	    (strchr(value->text, '.') || round(number) < (double)token->min ||
	     round(number) > (double)token->max))
		snprintf(
			value->fault, sizeof(value->fault),
			"\"%.40s%s%.20s\" is not allowed here: expected whole %s from %lld to %lld",
			word, value->taken == 2 ? " " : "", value->taken == 2 ? next : "",
			unit->name, token->min, token->max);
}

/* Returns the code point of RFC 2474, 2597, 3246, 5865 or 8622 that has this name, or -1. */
static long dscp_named(const char *word)
{
	static const struct {
		const char *name;
		int value;
	} names[] = { { "be", 0 }, { "default", 0 }, { "le", 1 }, { "va", 44 }, { "ef", 46 } };
	size_t length = strlen(word);

	for (size_t i = 0; i < array_size(names); i++)
		if (!strcasecmp(word, names[i].name))
			return names[i].value;
	if (length == 3 && !strncasecmp(word, "cs", 2) && strchr("01234567", word[2]))
		return 8L * (word[2] - '0');
	if (length == 4 && !strncasecmp(word, "af", 2) && strchr("1234", word[2]) &&
	    strchr("123", word[3]))
		return 8L * (word[2] - '0') + 2L * (word[3] - '0');
	if (length > 2 && length <= 4 && !strncasecmp(word, "0x", 2) &&
	    strspn(word + 2, "0123456789abcdefABCDEF") == length - 2)
		return strtol(word, NULL, 16);
	return -1;
}

static void read_dscp(struct value *value, const char *word)
{
	long dscp = dscp_named(word);

	value->taken = dscp >= 0;
	print_number(value, (double)dscp);
}

static void read_ports(struct value *value, const char *word)
{
	char first[6], last[6];
	int end = 0;

	if (sscanf(word, "%5[0-9]%*1[-:]%5[0-9]%n", first, last, &end) != 2 || word[end])
		return;
	value->taken = 1;
	snprintf(value->text, sizeof(value->text), "%s to %s", first, last);
}

/* Returns the length of an IPv4 netmask such as 255.255.255.0, or 0 if the text is none. */
static int netmask_length(const char *text)
{
	struct in_addr mask;
	uint32_t hosts;

	if (!text || inet_pton(AF_INET, text, &mask) != 1)
		return 0;
	hosts = ~ntohl(mask.s_addr);
	return hosts & (hosts + 1) ? 0 : IPV4_MAX_BITLEN - __builtin_popcount(hosts);
}

static void read_prefix(struct value *value, const char *word, const char *next)
{
	const char *slash = strchr(word, '/');
	int length = netmask_length(slash ? slash + 1 : next);
	char host[INET6_ADDRSTRLEN];
	struct in6_addr bytes;

	if (strcspn(word, "/") >= sizeof(host) || (slash && !length))
		return;
	snprintf(host, sizeof(host), "%.*s", (int)strcspn(word, "/"), word);
	if (inet_pton(AF_INET, host, &bytes) == 1) {
		value->taken = length && !slash ? 2 : 1;
		length = length ?: IPV4_MAX_BITLEN;
	} else if (!slash && inet_pton(AF_INET6, host, &bytes) == 1) {
		value->taken = 1;
		length = IPV6_MAX_BITLEN;
	}
	snprintf(value->text, sizeof(value->text), "%s/%d", host, length);
}

struct value value_read(struct cmd_token *const *tokens, const char *word, const char *next)
{
	struct value value = {};
	bool ipv4 = false, ipv6 = false;

	for (size_t i = 0; i < darr_len(tokens) && !value.taken && !value.fault[0]; i++) {
		const struct cmd_token *token = tokens[i];

		if (is_volume(token))
			read_volume(&value, word, next);
		else if (unit_of(token))
			read_measure(&value, token, word, next);
		else if (token->type == RANGE_TKN && is_named(token, "dscp"))
			read_dscp(&value, word);
		else if (token->type == RANGE_TKN && is_named(token, "first_port"))
			read_ports(&value, word);
		ipv4 |= token->type == IPV4_PREFIX_TKN;
		ipv6 |= token->type == IPV6_PREFIX_TKN;
	}
	/* Where only IPv6 is taken, the prefix is a delegation, and a host would be a mistake. */
	if (ipv4 && ipv6)
		read_prefix(&value, word, next);
	return value;
}
