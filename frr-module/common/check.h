// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * "show braid check": every part of braid adds what it knows will defeat it, and the cure.
 */
#ifndef BRAID_COMMON_CHECK_H
#define BRAID_COMMON_CHECK_H

#include "common/base.h"

struct check_report;

enum check_severity {
	CHECK_WARNING, /* braid works, but not as well as the operator may think */
	CHECK_ERROR,   /* some traffic is lost, or goes where it should not */
};

DECLARE_HOOK(check_router, (struct check_report * report), (report));

/* Adds a finding, as a sentence. The kind is a fixed camelCase word, for programs. */
void check_add(struct check_report *report, enum check_severity severity, const char *kind,
	       const char *format, ...) PRINTFRR(4, 5);

/* Says how to cure the finding that was added last. */
void check_cure(struct check_report *report, const char *format, ...) PRINTFRR(2, 3);

/* Installs the command. */
void check_init(void);

#endif
