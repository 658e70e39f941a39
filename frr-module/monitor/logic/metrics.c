// SPDX-License-Identifier: GPL-2.0-or-later
#include "monitor/logic/metrics.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

#define LABELS_MAX 6
#define WORD_SIZE  40

struct label {
	char name[WORD_SIZE], index[24];
	const char *value;
};

struct walk {
	FILE *out;
	const struct metric *metric;
	bool introduced;
	struct label labels[LABELS_MAX];
	unsigned int label_count;
};

static struct json_object *member(struct json_object *json, const char *key)
{
	return json_object_is_type(json, json_type_object) ? json_object_object_get(json, key)
							   : NULL;
}

static size_t length_of(struct json_object *json)
{
	return json_object_is_type(json, json_type_array) ? json_object_array_length(json) : 0;
}

static const char *text_of(struct json_object *json)
{
	return json ? json_object_get_string(json) : "";
}

/* Copies up to the first of the ends, and returns the place of that end. */
static const char *take_word(const char *text, const char *ends, char word[WORD_SIZE])
{
	size_t length = strcspn(text, ends);

	snprintf(word, WORD_SIZE, "%.*s", (int)length, text);
	return text + length;
}

static struct label *push_label(struct walk *walk, const char *name, const char *value)
{
	struct label *label = &walk->labels[walk->label_count++];

	snprintf(label->name, sizeof(label->name), "%s", name);
	label->value = value;
	return label;
}

/* Bytes beyond ASCII are replaced, since one that is not UTF-8 would spoil the whole scrape. */
static void write_escaped(FILE *out, const char *text)
{
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			putc_unlocked('\\', out);
		putc_unlocked(*text >= ' ' && *text <= '~' ? *text : '?', out);
	}
}

static void write_series(struct walk *walk, double value)
{
	const char *name = walk->metric->name, *suffix = strrchr(name, '_');

	if (!isfinite(value))
		return;
	if (!walk->introduced)
		fprintf(walk->out, "# HELP braid_%s %s\n# TYPE braid_%s %s\n", name,
			walk->metric->help, name,
			suffix && !strcmp(suffix, "_total") ? "counter" : "gauge");
	walk->introduced = true;
	fprintf(walk->out, "braid_%s", name);
	for (unsigned int i = 0; i < walk->label_count; i++) {
		fprintf(walk->out, "%c%s=\"", i ? ',' : '{', walk->labels[i].name);
		write_escaped(walk->out, walk->labels[i].value);
		putc_unlocked('"', walk->out);
	}
	fprintf(walk->out, "%s %.15g\n", walk->label_count ? "}" : "", value);
}

static double number_of(struct json_object *json)
{
	struct tm parts = {};

	if (json_object_is_type(json, json_type_string))
		return strptime(text_of(json), "%Y-%m-%dT%H:%M:%S", &parts) ? (double)timegm(&parts)
									    : NAN;
	if (!json || json_object_is_type(json, json_type_object) ||
	    json_object_is_type(json, json_type_array))
		return NAN;
	return json_object_get_double(json);
}

static unsigned int count_matches(const struct metric *metric, struct json_object *json,
				  const char *word)
{
	unsigned int count = 0;

	if (metric->reading != READ_TALLY)
		return !strcmp(text_of(member(json, metric->key)), word);
	for (size_t i = 0; i < length_of(json); i++)
		count += !strcmp(text_of(member(json_object_array_get_idx(json, i), metric->key)),
				 word);
	return count;
}

static void read_words(struct walk *walk, struct json_object *json)
{
	const struct metric *metric = walk->metric;
	unsigned int matches = 0;
	char word[WORD_SIZE];

	for (const char *rest = metric->words; *rest; rest += *rest == ' ') {
		rest = take_word(rest, " ", word);
		matches += count_matches(metric, json, word);
		if (metric->reading == READ_IS)
			continue;
		push_label(walk, metric->key, word);
		write_series(walk, count_matches(metric, json, word));
		walk->label_count--;
	}
	if (metric->reading == READ_IS)
		write_series(walk, matches);
}

static void read_value(struct walk *walk, struct json_object *json)
{
	const struct metric *metric = walk->metric;
	struct json_object *value = metric->key ? member(json, metric->key) : json;

	if (metric->reading == READ_NUMBER)
		write_series(walk, number_of(value) * (metric->scale ?: 1));
	else if (metric->reading == READ_PRESENT)
		write_series(walk, value != NULL);
	else if (metric->reading == READ_LENGTH)
		write_series(walk, (double)length_of(value));
	else
		read_words(walk, json);
}

static void follow(struct walk *walk, struct json_object *json, const char *path);

static void follow_labelled(struct walk *walk, struct json_object *json, const char *path,
			    const char *name, const char *value)
{
	push_label(walk, name, value);
	follow(walk, json, path);
	walk->label_count--;
}

/* A gateway that has neither family yet speaks for itself, so that it shows as down. */
static void follow_families(struct walk *walk, struct json_object *json, const char *path)
{
	struct json_object *four = member(json, "ipv4"), *six = member(json, "ipv6");

	follow_labelled(walk, four || six ? four : json, path, "family", "ipv4");
	follow_labelled(walk, six, path, "family", "ipv6");
}

static void follow_item(struct walk *walk, struct json_object *list, size_t index, const char *path)
{
	struct json_object *item = json_object_array_get_idx(list, index);
	unsigned int before = walk->label_count;
	char name[WORD_SIZE], key[WORD_SIZE];

	while (*path == ' ') {
		struct label *label;

		path = take_word(take_word(path + 1, "=", name) + 1, " /", key);
		label = push_label(walk, name, text_of(member(item, key)));
		if (*key == '#') {
			snprintf(label->index, sizeof(label->index), "%zu", index + 1);
			label->value = label->index;
		}
	}
	follow(walk, item, path);
	walk->label_count = before;
}

static void follow(struct walk *walk, struct json_object *json, const char *path)
{
	char name[WORD_SIZE];

	if (!json)
		return;
	if (!*path) {
		read_value(walk, json);
		return;
	}
	path = take_word(path + (*path == '/'), " /", name);
	if (!strcmp(name, "family")) {
		follow_families(walk, json, path);
		return;
	}
	json = member(json, name);
	if (*path != ' ') {
		follow(walk, json, path);
	} else if (path[strcspn(path, "=/")] == '=') {
		for (size_t i = 0; i < length_of(json); i++)
			follow_item(walk, json, i, path);
	} else if (json_object_is_type(json, json_type_object)) {
		path = take_word(path + 1, "/", name);
		json_object_object_foreach (json, key, value)
			follow_labelled(walk, value, path, name, key);
	}
}

void metrics_write(FILE *out, struct json_object *answer)
{
	static const struct metric up = { "up", "Whether braidd answered." };

	write_series(&(struct walk){ out, &up }, member(answer, "state") != NULL);
	for (const struct metric *metric = metric_table; metric->name; metric++)
		follow(&(struct walk){ out, metric }, answer, metric->path);
}
