// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/logic/near.h"

#include <ctype.h>

#define LONGEST 40

static bool same(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* The edit distance, in which swapping two neighbouring letters counts as one edit. */
static unsigned int distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	uint8_t edits[LONGEST + 1][LONGEST + 1];

	for (size_t i = 0; i <= a_length; i++) {
		for (size_t j = 0; j <= b_length; j++) {
			unsigned int least = MAX(i, j);

			if (i && j) {
				least = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
				least = MIN(least,
					    edits[i - 1][j - 1] + 1U - same(a[i - 1], b[j - 1]));
			}
			if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
				least = MIN(least, edits[i - 2][j - 2] + 1U);
			edits[i][j] = least;
		}
	}
	return edits[a_length][b_length];
}

void near_offer(struct near *search, const char *word)
{
	size_t typed_length = strlen(search->typed), length = strlen(word);
	unsigned int edits;

	if (typed_length > LONGEST || length > LONGEST)
		return;
	edits = distance(search->typed, typed_length, word, length);
	if (edits > (length >= 5 ? 2 : 1) || edits >= length)
		return;
	if (!search->best || edits < search->distance) {
		search->best = word;
		search->distance = edits;
	}
}

bool near_is(const char *typed, const char *word)
{
	struct near search = { .typed = typed };

	near_offer(&search, word);
	return search.best;
}
