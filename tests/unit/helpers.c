// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

struct ipaddr address_of(const char *text)
{
	struct ipaddr address;

	str2ipaddr(text, &address);
	return address;
}

struct prefix prefix_of(const char *text)
{
	struct prefix prefix = {};

	str2prefix(text, &prefix);
	return prefix;
}
