// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * braidd's socket for braid-monitor. It can only be read from, so any local user may connect.
 *
 * A client sends one line: TOPICS_VERSION and up to TOPICS_MAX topics, with spaces between. A topic
 * is a name, perhaps followed by ":" and an argument. braidd answers with one JSON object that has
 * a member for each name, and closes. A topic that is unknown, or withheld, is null.
 *
 * An answer is reused for twenty times as long as it took to make, and only one is made in a turn
 * of the event loop. So clients cannot take braidd's time, however many there are.
 */
#ifndef BRAID_COMMON_TOPICS_H
#define BRAID_COMMON_TOPICS_H

#include "common/model.h"
#include "common/topics_wire.h"

struct topic {
	const char *name;

	/* Returns a new JSON value, or NULL. The argument is the client's, and may be empty. */
	struct json_object *(*describe)(const char *argument);

	usec_t fresh_for; /* the least time for which an answer is reused */
	bool personal;	  /* it names clients, so only root, frr and the monitor's user get it */
	bool costly;	  /* its answer is reused a hundred times as long as others' */
};

/* Offers a topic, which must stay valid. Call it when the feature starts. */
void topic_add(const struct topic *topic);

#endif
