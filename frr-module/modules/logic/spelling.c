// SPDX-License-Identifier: GPL-2.0-or-later
#include "modules/logic/spelling.h"

#include "modules/logic/near.h"
#include "modules/logic/values.h"

#define MOST_WORDS 128

struct walk {
	struct graph *commands;
	char *done;		   /* the words that are taken, each followed by a space */
	struct cmd_token **tokens; /* what may come next */
	char *stem;
	bool past_stem, corrected, known;
	char *cause; /* the first fault */
};

bool words_begin(const char *text, const char *words)
{
	size_t length = strlen(words);

	return text && !strncmp(text, words, length) && (!text[length] || text[length] == ' ');
}

/* Returns the tokens that may follow these words; none if no command begins so. */
static struct cmd_token **tokens_after(struct graph *commands, const char *text)
{
	vector words = cmd_make_strvec(text) ?: vector_init(1);
	struct cmd_token **tokens = NULL, *token;
	struct list *found = NULL;
	struct listnode *node;

	/* A last word of NULL matches every token. */
	vector_set_index(words, vector_active(words), NULL);
	if (command_complete(commands, words, &found) == MATCHER_OK) {
		for (ALL_LIST_ELEMENTS_RO(found, node, token))
			if (!(token->attr & CMD_ATTR_HIDDEN))
				*darr_append(tokens) = token;
		list_delete(&found);
	}
	cmd_free_strvec(words);
	return tokens;
}

/* Takes more words, if a command goes on with them. */
static bool advance(struct walk *walk, const char *words, bool is_keyword)
{
	char *longer = darr_sprintf("%s%s ", walk->done ?: "", words);
	struct cmd_token **tokens = tokens_after(walk->commands, longer);

	if (!tokens) {
		darr_free(longer);
		return false;
	}
	darr_free(walk->done);
	darr_free(walk->tokens);
	walk->done = longer;
	walk->tokens = tokens;
	walk->past_stem |= !is_keyword;
	if (!walk->past_stem)
		text_add(&walk->stem, "%s%s", walk->stem ? " " : "", words);
	if (!walk->past_stem && !walk->corrected && strcmp(words, "no") != 0)
		walk->known = true;
	return true;
}

/* Returns the keyword that a word spells in any case, or is the one abbreviation of; or NULL. */
static const char *keyword_of(const struct walk *walk, const char *word)
{
	const char *longer = NULL;
	struct cmd_token **token;
	bool several = false;

	darr_foreach_p (walk->tokens, token) {
		const char *text = (*token)->text;

		if ((*token)->type != WORD_TKN || strncasecmp(text, word, strlen(word)) != 0)
			continue;
		if (!strcasecmp(text, word))
			return text;
		several |= longer && strcmp(longer, text) != 0;
		longer = text;
	}
	return several ? NULL : longer;
}

static const char *keyword_near(const struct walk *walk, const char *word)
{
	struct near search = { .typed = word };
	struct cmd_token **token;

	darr_foreach_p (walk->tokens, token)
		if ((*token)->type == WORD_TKN && strcmp((*token)->text, "no") != 0)
			near_offer(&search, (*token)->text);
	return search.best;
}

static bool is_whole(const struct walk *walk)
{
	struct cmd_token **token;

	darr_foreach_p (walk->tokens, token)
		if ((*token)->type == END_TKN)
			return true;
	return false;
}

/* A comment may follow a whole command, unless that ends in free text. */
static bool begins_comment(const struct walk *walk, const char *word)
{
	struct cmd_token **token;

	darr_foreach_p (walk->tokens, token)
		if ((*token)->type == VARIABLE_TKN && !strcmp((*token)->text, "LINE"))
			return false;
	return is_whole(walk) && (word[0] == '!' || word[0] == '#');
}

static int compare_texts(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

static void add_expected(const struct walk *walk, char **text)
{
	char **choices = NULL, **choice;
	struct cmd_token **token;

	darr_foreach_p (walk->tokens, token) {
		char *one = NULL;
		bool seen = !strcmp((*token)->text, "no");

		value_describe(*token, &one);
		darr_foreach_p (choices, choice)
			seen |= !strcmp(*choice, one);
		if (seen)
			darr_free(one);
		else
			*darr_append(choices) = one;
	}
	if (choices)
		qsort(choices, darr_len(choices), sizeof(*choices), compare_texts);
	for (int i = 0; i < (int)darr_len(choices); i++) {
		text_add(text, "%s%s",
			 !i			    ? "expected "
			 : i == darr_lasti(choices) ? " or "
						    : ", ",
			 choices[i]);
		darr_free(choices[i]);
	}
	darr_free(choices);
}

static void blame(struct walk *walk, const char *word)
{
	if (walk->cause)
		return;
	if (word)
		text_add(&walk->cause, "\"%.40s\" is not %s: ", word,
			 walk->known ? "allowed here" : "a command of this block");
	else
		text_add(&walk->cause, "The line is incomplete: ");
	add_expected(walk, &walk->cause);
}

/* Returns how many typed words it took: 0 if the line cannot be read any further. */
static int take(struct walk *walk, const char *word, const char *next)
{
	const char *keyword = keyword_of(walk, word);
	struct value value;

	if (keyword)
		return advance(walk, keyword, true);
	value = value_read(walk->tokens, word, next);
	if (value.fault[0] && !walk->cause)
		walk->cause = darr_strdup(value.fault);
	if (!value.fault[0] && advance(walk, value.taken ? value.text : word, false))
		return value.taken ?: 1;

	blame(walk, word);
	keyword = keyword_near(walk, word);
	walk->corrected = true;
	return keyword && advance(walk, keyword, true);
}

/* Returns the command that the words make, with every keyword in full; or NULL. */
static char *command_of(struct graph *commands, const char *text)
{
	vector words = cmd_make_strvec(text);
	const struct cmd_element *element = NULL;
	struct list *arguments = NULL;
	struct cmd_token *token;
	struct listnode *node;
	char *command = NULL;

	if (words && command_match(commands, words, &arguments, &element) == MATCHER_OK)
		for (ALL_LIST_ELEMENTS_RO(arguments, node, token))
			text_add(&command, "%s%s", command ? " " : "",
				 token->type == WORD_TKN ? token->text : token->arg);
	if (arguments)
		list_delete(&arguments);
	cmd_free_strvec(words);
	return command;
}

bool spelling_is_exact(struct graph *commands, const char *line)
{
	char *command = command_of(commands, line);
	bool exact = command;

	darr_free(command);
	return exact;
}

static struct spelling walk_line(struct graph *commands, const char *line)
{
	struct walk walk = { .commands = commands, .tokens = tokens_after(commands, "") };
	vector words = cmd_make_strvec(line);
	unsigned int count = words ? vector_active(words) : 0, at = 0;
	char *command = NULL;
	int taken = count <= MOST_WORDS;

	if (!taken)
		walk.cause = darr_sprintf("A line has at most %d words", MOST_WORDS);
	for (; taken && at < count && !begins_comment(&walk, vector_slot(words, at)); at += taken)
		taken = take(&walk, vector_slot(words, at), vector_lookup(words, at + 1));
	/* FRR's matcher alone would take a bare "quota" for "quota-last-resort". */
	if (taken && is_whole(&walk))
		command = command_of(commands, walk.done);
	if (!command)
		blame(&walk, NULL);
	cmd_free_strvec(words);
	darr_free(walk.done);
	darr_free(walk.tokens);
	return (struct spelling){ .command = walk.cause ? NULL : command,
				  .guess = walk.cause ? command : NULL,
				  .cause = walk.cause,
				  .stem = walk.stem,
				  .known = walk.known };
}

/* Tries the line as one that has lost its first keyword, as "source 10.0.0.0/8" has lost "match".
 */
static void guess_first_keyword(struct spelling *spelling, struct graph *commands, const char *line)
{
	struct cmd_token **tokens = tokens_after(commands, ""), **token;

	darr_foreach_p (tokens, token) {
		char *longer = darr_sprintf("%s %s", (*token)->text, line);
		struct spelling other = walk_line(commands, longer);

		if (!spelling->guess && other.command && other.stem && strchr(other.stem, ' ') &&
		    !words_begin(other.stem, "no")) {
			darr_free(spelling->stem);
			spelling->stem = darr_strdup(other.stem);
			spelling->guess = darr_strdup(other.command);
		}
		spelling_free(&other);
		darr_free(longer);
	}
	darr_free(tokens);
}

struct spelling spelling_read(struct graph *commands, const char *line)
{
	struct spelling spelling = walk_line(commands, line);

	if (!spelling.command && !spelling.known && !spelling.guess)
		guess_first_keyword(&spelling, commands, line);
	return spelling;
}

bool spelling_is_command(struct graph *commands, const char *line)
{
	struct spelling spelling = walk_line(commands, line);
	bool found = spelling.command;

	spelling_free(&spelling);
	return found;
}

void spelling_free(struct spelling *spelling)
{
	darr_free(spelling->command);
	darr_free(spelling->cause);
	darr_free(spelling->guess);
	darr_free(spelling->stem);
}
