// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libcurl, loaded when it is first needed. With its TLS, LDAP and Kerberos libraries it takes
 * as much memory as the rest of braidd, and most routers have no URL configured.
 */
#ifndef BRAID_PROBE_CURL_H
#define BRAID_PROBE_CURL_H

#include "common/base.h"

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>

#define CURL_FUNCTIONS(X)                                                                          \
	X(global_init)                                                                             \
	X(global_cleanup)                                                                          \
	X(easy_init)                                                                               \
	X(easy_setopt)                                                                             \
	X(easy_getinfo)                                                                            \
	X(easy_strerror)                                                                           \
	X(easy_cleanup)                                                                            \
	X(multi_init)                                                                              \
	X(multi_setopt)                                                                            \
	X(multi_add_handle)                                                                        \
	X(multi_remove_handle)                                                                     \
	X(multi_socket_action)                                                                     \
	X(multi_info_read)                                                                         \
	X(multi_cleanup)                                                                           \
	X(slist_append)                                                                            \
	X(slist_free_all)                                                                          \
	X(url)                                                                                     \
	X(url_set)                                                                                 \
	X(url_get)                                                                                 \
	X(url_cleanup)                                                                             \
	X(free)

#define CURL_MEMBER(name) typeof(curl_##name) *name; // NOLINT(bugprone-macro-parentheses)

struct libcurl {
	CURL_FUNCTIONS(CURL_MEMBER)
};

/* Returns the library's functions, or NULL if it is missing. */
const struct libcurl *libcurl_load(void);

#endif
