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

# The logic, which knows no socket and no clock, and what it needs. Tests and fuzzers link it too.
logic_sources = \
	frr-module/common/base.c frr-module/common/base.h \
	frr-module/common/message.c frr-module/common/message.h \
	frr-module/common/model.c frr-module/common/model.h \
	frr-module/common/record.c frr-module/common/record.h \
	frr-module/forward/class.c frr-module/forward/class.h \
	frr-module/forward/plan.c frr-module/forward/plan.h \
	frr-module/forward/ruleset.c frr-module/forward/ruleset.h \
	frr-module/forward/ruleset_exits.c frr-module/forward/ruleset_nat.c \
	frr-module/forward/ruleset_sticky.c frr-module/forward/ruleset_text.h \
	frr-module/forward/view_find.c \
	frr-module/gateway/config.c frr-module/gateway/config.h \
	frr-module/gateway/group.c frr-module/gateway/group.h \
	frr-module/gateway/health.c frr-module/gateway/health.h \
	frr-module/gateway/quality.c frr-module/gateway/quality.h \
	frr-module/gateway/quota.c frr-module/gateway/quota.h \
	frr-module/gateway/share.c frr-module/gateway/share.h \
	frr-module/gateway/standing.c frr-module/gateway/standing.h \
	frr-module/gateway/tally.c frr-module/gateway/tally.h \
	frr-module/gateway/uplink.c frr-module/gateway/uplink.h \
	frr-module/mesh/dot.c frr-module/mesh/dot.h \
	frr-module/mesh/election.c frr-module/mesh/election.h \
	frr-module/mesh/member.c frr-module/mesh/member.h \
	frr-module/mesh/node.c frr-module/mesh/node.h \
	frr-module/mesh/replica.c frr-module/mesh/replica.h \
	frr-module/mesh/site.c frr-module/mesh/site.h \
	frr-module/mesh/transfer.c \
	frr-module/wire/envelope.c frr-module/wire/envelope.h \
	frr-module/wire/lldp.c frr-module/wire/lldp.h \
	frr-module/probe/icmp.c frr-module/probe/icmp.h

protos = frr-module/forward/state.proto frr-module/gateway/state.proto \
	frr-module/mesh/mesh.proto frr-module/wire/envelope.proto
proto_sources = frr-module/forward/state.pb-c.c frr-module/gateway/state.pb-c.c \
	frr-module/mesh/mesh.pb-c.c frr-module/wire/envelope.pb-c.c

yangdir = $(datadir)/yang
dist_yang_DATA = yang/frr-braid.yang yang/frr-braid-types.yang yang/frr-braid-gateway.yang \
	yang/frr-braid-mesh.yang
yang_sources = yang/frr-braid.yang.c yang/frr-braid-types.yang.c yang/frr-braid-gateway.yang.c \
	yang/frr-braid-mesh.yang.c

noinst_LTLIBRARIES = liblogic.la libshared.la
liblogic_la_SOURCES = $(logic_sources)
nodist_liblogic_la_SOURCES = $(proto_sources)
liblogic_la_LIBADD = $(FRR_LIBS) $(DEPS_LIBS) -lm

# What both braidd and the module for mgmtd have.
libshared_la_SOURCES = frr-module/common/cli.c frr-module/common/cli.h frr-module/common/feature.h

daemondir = $(FRR_DAEMONDIR)
daemon_PROGRAMS = braidd
braidd_CFLAGS = $(AM_CFLAGS)
braidd_LDADD = liblogic.la libshared.la $(FRR_LIBS)
nodist_braidd_SOURCES = $(yang_sources)
braidd_SOURCES = \
	frr-module/braidd/debug.c frr-module/braidd/debug.h \
	frr-module/braidd/main.c \
	frr-module/braidd/northbound.c frr-module/braidd/northbound.h \
	frr-module/braidd/state.c \
	frr-module/braidd/zebra.c frr-module/braidd/zebra.h \
	frr-module/common/errors.c frr-module/common/errors.h \
	frr-module/common/notify.c frr-module/common/notify.h \
	frr-module/common/store.c frr-module/common/store.h \
	frr-module/forward/conntrack.c frr-module/forward/conntrack.h \
	frr-module/forward/forward.c frr-module/forward/forward.h \
	frr-module/forward/lookup.c frr-module/forward/lookup.h \
	frr-module/forward/netlink.c frr-module/forward/netlink.h \
	frr-module/forward/nft.c frr-module/forward/nft.h \
	frr-module/forward/routes.c frr-module/forward/routes.h \
	frr-module/forward/rules.c frr-module/forward/rules.h \
	frr-module/forward/show.c \
	frr-module/forward/sysctl.c frr-module/forward/sysctl.h \
	frr-module/forward/tunnel.c frr-module/forward/tunnel.h \
	frr-module/forward/view.c frr-module/forward/view.h \
	frr-module/gateway/actions.c frr-module/gateway/actions.h \
	frr-module/gateway/checker.c frr-module/gateway/checker.h \
	frr-module/gateway/describe.c \
	frr-module/gateway/events.c frr-module/gateway/events.h \
	frr-module/gateway/gateway.c frr-module/gateway/gateway.h \
	frr-module/gateway/hook.c frr-module/gateway/hook.h \
	frr-module/gateway/ledger.c frr-module/gateway/ledger.h \
	frr-module/gateway/meter.c frr-module/gateway/meter.h \
	frr-module/gateway/reason.c \
	frr-module/gateway/restart.c frr-module/gateway/restart.h \
	frr-module/gateway/ribs.c \
	frr-module/gateway/show.c \
	frr-module/gateway/speed.c frr-module/gateway/speed.h \
	frr-module/gateway/words.c frr-module/gateway/words.h \
	frr-module/mesh/borrow.c \
	frr-module/mesh/mesh.c frr-module/mesh/mesh.h \
	frr-module/mesh/offer.c \
	frr-module/mesh/ports.c \
	frr-module/mesh/show.c \
	frr-module/mesh/sockets.c \
	frr-module/probe/bandwidth.c frr-module/probe/bandwidth.h \
	frr-module/probe/curl.c frr-module/probe/curl.h \
	frr-module/probe/dns.c frr-module/probe/dns.h \
	frr-module/probe/echo.c \
	frr-module/probe/http.c frr-module/probe/http.h \
	frr-module/probe/probe.c frr-module/probe/probe.h frr-module/probe/private.h \
	frr-module/probe/tcp_count.c frr-module/probe/tcp_count.h \
	frr-module/probe/watcher.c frr-module/probe/watcher.h

# What the modules for mgmtd and vtysh both have.
block_sources = frr-module/plugins/blocks.c frr-module/plugins/blocks.h

module_flags = -module -avoid-version -shared

mgmtddir = $(FRR_MODULEDIR)/mgmtd.d
mgmtd_LTLIBRARIES = mgmtd_braid.la
mgmtd_braid_la_LDFLAGS = $(module_flags)
mgmtd_braid_la_LIBADD = libshared.la $(FRR_LIBS)
nodist_mgmtd_braid_la_SOURCES = $(yang_sources)
mgmtd_braid_la_SOURCES = \
	$(block_sources) \
	frr-module/plugins/check_cli.c \
	frr-module/plugins/edit.c frr-module/plugins/edit.h \
	frr-module/plugins/gateway_cli.c \
	frr-module/plugins/identity_cli.c \
	frr-module/plugins/mesh_cli.c \
	frr-module/plugins/mgmtd.c \
	frr-module/plugins/policy_cli.c \
	frr-module/plugins/quota_cli.c \
	frr-module/plugins/router_cli.c

vtyshdir = $(FRR_MODULEDIR)/vtysh.d
vtysh_LTLIBRARIES = vtysh_braid.la
vtysh_braid_la_LDFLAGS = $(module_flags) -Wl,--no-as-needed
vtysh_braid_la_LIBADD = $(FRR_LIBS)
vtysh_braid_la_SOURCES = $(block_sources) frr-module/plugins/vtysh.c frr-module/plugins/vtysh.h
nodist_vtysh_braid_la_SOURCES = braidd_commands.c mgmtd_commands.c

addonsdir = $(FRR_DAEMONDIR)/addons
dist_addons_DATA = frr-module/plugins/braid.sh frr-module/plugins/braid.json

clippy_sources = \
	frr-module/braidd/debug_clippy.c \
	frr-module/forward/show_clippy.c \
	frr-module/gateway/actions_clippy.c \
	frr-module/gateway/show_clippy.c \
	frr-module/mesh/show_clippy.c \
	frr-module/plugins/identity_cli_clippy.c \
	frr-module/plugins/mesh_cli_clippy.c \
	frr-module/plugins/check_cli_clippy.c \
	frr-module/plugins/gateway_cli_clippy.c \
	frr-module/plugins/policy_cli_clippy.c \
	frr-module/plugins/quota_cli_clippy.c \
	frr-module/plugins/router_cli_clippy.c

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
	frr-module/patches setup.cfg tests/bench tests/fuzz tests/guest tests/lab tests/packages \
	tests/release tests/system tools

include tests/tests.am

# A feature adds its files to the lists above.
include frr-module/latency/build.am
include frr-module/backup/build.am
include frr-module/disjoint/build.am
include frr-module/shard/build.am
include frr-module/netconf/build.am
