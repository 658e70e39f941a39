// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/curl.h"

#include <dlfcn.h>

const struct libcurl *libcurl_load(void)
{
	static struct libcurl functions;
	static void *library;
	bool whole = true;

	library = library ?: dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL);
	if (!library)
		return NULL;

#define FIND(name) whole &= !!(functions.name = dlsym(library, "curl_" #name));
	CURL_FUNCTIONS(FIND)
	return whole ? &functions : NULL;
}
