# SPDX-License-Identifier: GPL-2.0-or-later
ACLOCAL_AMFLAGS = -I build-aux

# FRR's config.h defines the names that configure would put here. Its headers are a system's, so
# that only braid's own code is held to these warnings. Its copies of the kernel's headers are too old.
DEFS =
DEFAULT_INCLUDES =
AM_CPPFLAGS = -D_GNU_SOURCE -I$(builddir) -I$(srcdir)/frr-module -I$(builddir)/frr-module \
	$(subst -I,-isystem ,$(filter-out %/dev/include,$(FRR_CFLAGS))) $(DEPS_CFLAGS) $(CURL_CFLAGS)
AM_CFLAGS = -std=gnu11 -Wall -Wextra -Wmissing-prototypes -Wshadow -Wformat=2 -Wundef \
	-Wno-unused-parameter -Wno-missing-field-initializers -Wno-format-nonliteral \
	-Wno-sign-compare $(WERROR)

CLIPPY = $(FRR_DEVDIR)/clippy

# The build.am of each folder adds its files to these lists.
protos =
proto_sources =
yang_sources =
clippy_sources =

yangdir = $(datadir)/yang
dist_yang_DATA =

# The logic, which knows no socket and no clock, and what it needs. Tests and fuzzers link it too.
logic_sources =
noinst_LTLIBRARIES = liblogic.la
liblogic_la_SOURCES = $(logic_sources)
nodist_liblogic_la_SOURCES = $(proto_sources)
liblogic_la_LIBADD = $(FRR_LIBS) $(DEPS_LIBS) -lm

daemondir = $(FRR_DAEMONDIR)
daemon_PROGRAMS = braidd braid-netconf braid-reader

braidd_CFLAGS = $(AM_CFLAGS)
braidd_LDADD = liblogic.la $(FRR_LIBS)
nodist_braidd_SOURCES = $(yang_sources)
braidd_SOURCES =

braid_netconf_CFLAGS = $(AM_CFLAGS)
braid_netconf_LDFLAGS = -Wl,--as-needed
braid_netconf_LDADD = liblogic.la $(FRR_LIBS) $(NETCONF_LIBS)
braid_netconf_SOURCES =

# The configuration's blocks, which the modules for mgmtd and vtysh both have.
block_sources =

# The configuration commands. mgmtd runs them, and braid-reader tries them on a copy.
command_sources =

braid_reader_CFLAGS = $(AM_CFLAGS)
braid_reader_LDADD = $(FRR_LIBS) -lm
nodist_braid_reader_SOURCES = $(yang_sources)
braid_reader_SOURCES = $(block_sources) $(command_sources)

# FRR's daemons export all their symbols, and those must not replace a module's own.
module_flags = -module -avoid-version -shared
private_symbols = -Wl,-Bsymbolic

mgmtddir = $(FRR_MODULEDIR)/mgmtd.d
mgmtd_LTLIBRARIES = mgmtd_braid.la
mgmtd_braid_la_LDFLAGS = $(module_flags) $(private_symbols)
mgmtd_braid_la_LIBADD = $(FRR_LIBS) -lm
nodist_mgmtd_braid_la_SOURCES = $(yang_sources)
mgmtd_braid_la_SOURCES = $(block_sources) $(command_sources)

vtyshdir = $(FRR_MODULEDIR)/vtysh.d
vtysh_LTLIBRARIES = vtysh_braid.la
vtysh_braid_la_LDFLAGS = $(module_flags) $(private_symbols) -Wl,--no-as-needed
vtysh_braid_la_LIBADD = $(FRR_LIBS) -lm
nodist_vtysh_braid_la_SOURCES = braidd_commands.c mgmtd_commands.c
vtysh_braid_la_SOURCES = $(block_sources)

bgpddir = $(FRR_MODULEDIR)/bgpd.d
bgpd_LTLIBRARIES = bgpd_braid.la
bgpd_braid_la_CFLAGS = $(AM_CFLAGS)
bgpd_braid_la_LDFLAGS = $(module_flags) $(private_symbols)
bgpd_braid_la_LIBADD = $(FRR_LIBS) $(MNL_LIBS) -lm
nodist_bgpd_braid_la_SOURCES =
bgpd_braid_la_SOURCES =

addonsdir = $(FRR_DAEMONDIR)/addons

BUILT_SOURCES = $(clippy_sources) $(proto_sources)
CLEANFILES = $(BUILT_SOURCES) $(proto_sources:.c=.h) $(yang_sources) \
	braidd_commands.c mgmtd_commands.c braidd.xref mgmtd.xref

%_clippy.c: %.c
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(CLIPPY) $(FRR_DEVDIR)/python/clidef.py -o $@ $< && touch $@

%.pb-c.c %.pb-c.h: %.proto
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(PROTOC) -I$(srcdir)/frr-module --c_out=frr-module $<

# Keeps make from taking a model for a program that is built from its embedding.
%.yang:

%.yang.c: %.yang
	$(AM_V_GEN)$(PYTHON) $(FRR_DEVDIR)/yang/embedmodel.py $< $@

braidd.xref: braidd$(EXEEXT)
	$(AM_V_GEN)$(CLIPPY) $(FRR_DEVDIR)/python/xrelfo.py -o $@ $<

mgmtd.xref: mgmtd_braid.la
	$(AM_V_GEN)$(CLIPPY) $(FRR_DEVDIR)/python/xrelfo.py -o $@ $<

%_commands.c: %.xref $(srcdir)/tools/vtysh_commands.py
	$(AM_V_GEN)$(PYTHON) $(srcdir)/tools/vtysh_commands.py $* $< >$@.new && mv $@.new $@

EXTRA_DIST = $(protos) .ci .clang-format .clang-tidy COPYING README.md debian dev doc examples \
	frr-module/patches setup.cfg tests/bench tests/browser tests/fuzz tests/guest tests/lab tests/packages \
	tests/release tests/system tools

include tests/tests.am

include frr-module/common/build.am
include frr-module/zebra/build.am
include frr-module/forward/build.am
include frr-module/probe/build.am
include frr-module/wire/build.am
include frr-module/braidd/build.am
include frr-module/modules/build.am
include frr-module/gateway/build.am
include frr-module/mesh/build.am
include frr-module/backup/build.am
include frr-module/latency/build.am
include frr-module/disjoint/build.am
include frr-module/shard/build.am
include frr-module/netconf/build.am
include frr-module/import/build.am
include frr-module/monitor/build.am
