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
#define ON_HOOK(hook, function) ON_HOOK_AT(hook, HOOK_DEFAULT_PRIORITY, function)

/* The priority of a feature that others build on. */
#define FEATURE_EARLY (HOOK_DEFAULT_PRIORITY - 1)

#define ON_HOOK_AT(hook, priority, function)                                                       \
	static int hook##_##function(void)                                                         \
	{                                                                                          \
		function();                                                                        \
		return 0;                                                                          \
	}                                                                                          \
	__attribute__((constructor)) static void announce_##function(void)                         \
	{                                                                                          \
		hook_register_prio(hook, priority, hook##_##function);                             \
	}                                                                                          \
	MACRO_REQUIRE_SEMICOLON()

#endif
