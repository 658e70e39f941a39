# SPDX-License-Identifier: GPL-2.0-or-later
AC_PREREQ([2.69])
AC_INIT([frr-braid], [0.1.0])
AC_CONFIG_SRCDIR([frr-module/braidd/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux])
AM_INIT_AUTOMAKE([1.16 foreign -Wno-portability subdir-objects tar-ustar no-define])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
LT_INIT([disable-static])
AM_PATH_PYTHON([3.9])

PKG_CHECK_MODULES([FRR], [frr], [],
	[AC_MSG_ERROR([frr-dev is missing: it comes from FRR built with frr-module/patches])])
PKG_CHECK_VAR([FRR_DEVDIR], [frr], [devdir])
PKG_CHECK_VAR([FRR_MODULEDIR], [frr], [moduledir])
PKG_CHECK_VAR([FRR_DAEMONDIR], [frr], [daemondir])
PKG_CHECK_MODULES([MNL], [libmnl])
PKG_CHECK_MODULES([DEPS], [libcares >= 1.34 libmnl libnetfilter_conntrack libnftables >= 1.0.9 libsodium zlib])

PKG_CHECK_MODULES([NETCONF], [libnetconf2 >= 3.7 libyang])

PKG_CHECK_MODULES([MONITOR], [libmicrohttpd >= 0.9.73 json-c])

# Only the headers: braidd loads the library when it first needs it.
PKG_CHECK_MODULES([CURL], [libcurl >= 7.85])

AC_CHECK_PROGS([PROTOC], [protoc protoc-c])
AS_IF([test -z "$PROTOC"], [AC_MSG_ERROR([protobuf-c-compiler is missing])])

PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make warnings errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

# FRR's headers bring their own config.h, and its PACKAGE_* names, so ours has another name.
AC_CONFIG_FILES([Makefile braid-config.h:frr-module/common/config.h.in])
AC_OUTPUT
