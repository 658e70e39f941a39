// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/guard.h"

struct cursor {
	const char *at, *end;
};

struct tag {
	enum { TAG_START, TAG_EMPTY, TAG_END, TAG_DECLARATION } kind;
	size_t size, longest_namespace;
	bool has_default_namespace;
};

static bool take(struct cursor *cursor, const char *word)
{
	size_t length = strlen(word);
	bool found = cursor->end - cursor->at >= length && !memcmp(cursor->at, word, length);

	cursor->at += found ? length : 0;
	return found;
}

static bool skip_past(struct cursor *cursor, const char *word)
{
	const char *found = memmem(cursor->at, cursor->end - cursor->at, word, strlen(word));

	cursor->at = found ? found + strlen(word) : cursor->end;
	return found;
}

static bool read_attributes(struct cursor *cursor, struct tag *tag)
{
	bool declares = false;

	while (cursor->at < cursor->end) {
		char letter = *cursor->at++;
		const char *value = cursor->at;

		if (letter == '>') {
			tag->kind = cursor->at[-2] == '/' ? TAG_EMPTY : TAG_START;
			return true;
		}
		if (letter == '"' || letter == '\'') {
			if (!skip_past(cursor, (char[]){ letter, '\0' }))
				return false;
			if (declares)
				tag->longest_namespace = MAX(tag->longest_namespace,
							     (size_t)(cursor->at - value - 1));
			declares = false;
		}
		/* libyang takes an attribute straight after the last one's quote. */
		if ((isspace((unsigned char)letter) || cursor->at != value) &&
		    take(cursor, "xmlns")) {
			declares = true;
			tag->has_default_namespace |= !take(cursor, ":");
		}
	}
	return false;
}

/* False at the end of the text, also if that is within a tag. */
static bool next_tag(struct cursor *cursor, struct tag *tag)
{
	while (skip_past(cursor, "<")) {
		const char *start = cursor->at - 1;

		*tag = (struct tag){ .kind = TAG_END };
		if (take(cursor, "!--")) {
			skip_past(cursor, "-->");
		} else if (take(cursor, "![CDATA[")) {
			skip_past(cursor, "]]>");
		} else if (take(cursor, "?")) {
			skip_past(cursor, "?>");
		} else if (take(cursor, "!")) {
			tag->kind = TAG_DECLARATION;
			return true;
		} else {
			bool whole = take(cursor, "/") ? skip_past(cursor, ">")
						       : read_attributes(cursor, tag);

			tag->size = cursor->at - start;
			return whole;
		}
	}
	return false;
}

static bool too_big(struct faults *faults, const char *what, int limit, const char *unit)
{
	return refuse(faults, NC_ERR_TOO_BIG, "%s more than %d %s", what, limit, unit);
}

bool guard_check(const char *text, size_t size, struct faults *faults)
{
	struct cursor cursor = { text, text + size };
	int depth = 0, elements = 0;
	struct tag tag;

	if (!size || memchr(text, '\0', size))
		return refuse(faults, NC_ERR_MALFORMED_MSG,
			      "The message is empty or has a zero byte");
	while (next_tag(&cursor, &tag)) {
		if (tag.kind == TAG_DECLARATION)
			return refuse(faults, NC_ERR_MALFORMED_MSG,
				      "NETCONF allows no document type declaration");
		if (tag.size > TAG_SIZE_MAX)
			return too_big(faults, "A tag has", TAG_SIZE_MAX, "bytes");
		if (tag.longest_namespace > NAMESPACE_SIZE_MAX)
			return too_big(faults, "A namespace has", NAMESPACE_SIZE_MAX, "bytes");
		if (tag.kind != TAG_END && ++elements > ELEMENTS_MAX)
			return too_big(faults, "The message has", ELEMENTS_MAX, "elements");
		if (tag.kind != TAG_END && ++depth > DEPTH_MAX)
			return too_big(faults, "Elements are nested", DEPTH_MAX, "deep");
		if (tag.kind != TAG_START && depth)
			depth--;
	}
	return true;
}

bool guard_root(const char *text, size_t size, struct root_tag *root)
{
	struct cursor cursor = { text, text + size };
	struct tag tag;

	if (!size || !next_tag(&cursor, &tag) || tag.kind > TAG_EMPTY || tag.size > TAG_SIZE_MAX)
		return false;
	root->end = cursor.at - text - (tag.kind == TAG_EMPTY ? 2 : 1);
	root->has_default_namespace = tag.has_default_namespace;
	return true;
}
