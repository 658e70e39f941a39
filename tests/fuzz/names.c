// SPDX-License-Identifier: GPL-2.0-or-later
/* The small parsers of text: counters' names from the kernel, and the hosts of URLs. */

#include "fuzz.h"

#include "forward/plan/ruleset.h"
#include "gateway/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	char *text = strndup((const char *)bytes, size);
	enum counter counter;
	enum family family;
	unsigned int id;

	if (ruleset_counter(text, &id, &family, &counter))
		assert(id >= 1 && id <= EXITS_MAX && family < FAMILIES && counter < COUNTERS);
	url_address(text);
	assert(protocol_number(text) < UINT8_MAX);
	free(text);
	return 0;
}
