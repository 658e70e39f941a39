// SPDX-License-Identifier: GPL-2.0-or-later
#include "fuzz.h"

#include "probe/logic/icmp.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	uint64_t cookie;

	each_family (family)
		if (icmp_decode_reply(family, bytes, size, &cookie))
			assert(memmem(bytes, size, &cookie, sizeof(cookie)));
	return 0;
}
