// SPDX-License-Identifier: GPL-2.0-or-later
/* The entry point of a libFuzzer target. */
#ifndef BRAID_TESTS_FUZZ_FUZZ_H
#define BRAID_TESTS_FUZZ_FUZZ_H

#include "common/base.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#endif
