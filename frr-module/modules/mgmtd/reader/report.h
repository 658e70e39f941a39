// SPDX-License-Identifier: GPL-2.0-or-later
/* Tells of a load's faults, in words for a person. */
#ifndef BRAID_MODULES_MGMTD_READER_REPORT_H
#define BRAID_MODULES_MGMTD_READER_REPORT_H

#include "modules/mgmtd/reader/load.h"

/* Prints each fault on standard error; at boot, with what it costs. Returns how many there are. */
size_t report_faults(const struct load *load, bool boot);

/* Prints the warnings on standard error. */
void report_warnings(const struct load *load);

/* Prints on standard output the commands that make braidd log the faults, and remember them. */
void report_to_braidd(const struct load *load);

#endif
