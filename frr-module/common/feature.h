// SPDX-License-Identifier: GPL-2.0-or-later
/* A feature registers with these hooks, so that no file outside its folder has to name it. */
#ifndef BRAID_COMMON_FEATURE_H
#define BRAID_COMMON_FEATURE_H

#include <zebra.h>

#include "lib/hook.h"

/*
 * braidd calls feature_start once forward/ and zebra's client are ready, and feature_stop before
 * they end. Features stop in the reverse order of their priorities.
 */
DECLARE_HOOK(feature_start, (), ());
DECLARE_KOOH(feature_stop, (), ());

/* "braidd --purge": delete the feature's state in the kernel and in /run. */
DECLARE_HOOK(feature_purge, (), ());

/* At file scope, registers a function of type void (void) with a hook that has no arguments. */
#define ON_HOOK(hook, function) ON_HOOK_AT(hook, HOOK_DEFAULT_PRIORITY, function)

/* The priority, for ON_HOOK_AT(), of a feature that must start before others that use it. */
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
