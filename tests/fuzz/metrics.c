// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * braidd's answer, as the monitor turns it into metrics. The fuzzer would not guess the keys, so
 * the input is also put at each place where a list or a feature belongs.
 */

#include "fuzz.h"

#include "monitor/logic/metrics.h"

static void try(const char *format, const char *input)
{
	char *answer = NULL, *text = NULL;
	struct json_object *json;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out || asprintf(&answer, format, input) < 0)
		abort();
	json = json_tokener_parse(answer);
	metrics_write(out, json);
	fclose(out);
	for (size_t i = 0; i < length; i++)
		assert(text[i] == '\n' ? text[i + 1] == '#' || text[i + 1] == 'b' || !text[i + 1]
				       : text[i] >= ' ');
	json_object_put(json);
	free(answer);
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const char *const formats[] = {
		"%s",
		"{\"state\":{\"gateways\":%s}}",
		"{\"state\":{\"gateways\":[{\"name\":%s,\"share\":1}]}}",
		"{\"state\":{\"gateways\":[{\"ipv6\":{\"rttMs\":%s}}]}}",
		"{\"state\":{\"disjoint\":{\"pairs\":[{\"paths\":%s}]}}}",
		"{\"check\":{\"findings\":%s}}",
	};
	char *input = strndup((const char *)bytes, size);

	for (size_t i = 0; i < sizeof(formats) / sizeof(*formats); i++)
		try(formats[i], input);
	free(input);
	return 0;
}
