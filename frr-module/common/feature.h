// SPDX-License-Identifier: GPL-2.0-or-later
/* A feature announces itself, so that nothing outside its own files has to name it. */
#ifndef BRAID_COMMON_FEATURE_H
#define BRAID_COMMON_FEATURE_H

#include <zebra.h>

#include "lib/hook.h"

/* In braidd, after forward/ and zebra's client are ready, and before they end. */
DECLARE_HOOK(feature_start, (), ());
DECLARE_KOOH(feature_stop, (), ());

/* "braidd --purge": delete the feature's state in the kernel and in /run. */
DECLARE_HOOK(feature_purge, (), ());

/* Has a function of type void (void) called for a hook without arguments. */
#define ON_HOOK(hook, function)                                                                    \
	static int hook##_##function(void)                                                         \
	{                                                                                          \
		function();                                                                        \
		return 0;                                                                          \
	}                                                                                          \
	__attribute__((constructor)) static void announce_##function(void)                         \
	{                                                                                          \
		hook_register(hook, hook##_##function);                                            \
	}                                                                                          \
	MACRO_REQUIRE_SEMICOLON()

#endif
