// SPDX-License-Identifier: GPL-2.0-or-later
#include "fuzz.h"

#include "gateway/logic/lease.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	each_family (family) {
		struct lease_query query = { family, "eth1", { IPADDR_V4 } };

		for (enum lease_format format = 0; format <= LEASE_BOOTP; format++) {
			struct lease_servers found = lease_parse(format, bytes, size, &query);

			assert(found.count <= LEASE_SERVERS_MAX);
			for (unsigned int i = 0; i < found.count; i++)
				assert(address_family(&found.addresses[i]) == family);
		}
	}
	return 0;
}
