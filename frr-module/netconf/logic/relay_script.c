// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/relay_script.h"

/* A key's settings are the deepest lines: they are in a key, which is in a chain. */
#define DEPTH_LIMIT 3

/* One command of a configuration. The texts are dynamic strings. */
struct line {
	enum relay_kind kind;
	int depth, parent; /* The parent is an index, or -1 at depth 0. */
	char *text;
	char *object; /* The list, map or chain that it belongs to, as in "route-map IN". */
	char *key;    /* A line replaces another that has the same key. */
};

/* Both are dynamic arrays. */
struct listing {
	struct line *lines;
	const struct line **by_key;
};

struct job {
	struct listing before, after, held;
	const char **touched; /* The objects that change, sorted. */
	struct relay_command **script;
};

static const struct {
	const char *words;
	enum relay_kind kind;
} openings[] = {
	{ "ip prefix-list ", RELAY_FILTERS },  { "ipv6 prefix-list ", RELAY_FILTERS },
	{ "access-list ", RELAY_FILTERS },     { "ipv6 access-list ", RELAY_FILTERS },
	{ "mac access-list ", RELAY_FILTERS }, { "route-map ", RELAY_ROUTE_MAPS },
	{ "key chain ", RELAY_KEY_CHAINS },    { "affinity-map ", RELAY_AFFINITY_MAPS },
};

/* The "no" forms of these commands take no value. */
static const char *const removed_without_value[] = { "description", "on-match goto",
						     "send-lifetime", "accept-lifetime" };

static bool begins(const char *text, const char *words)
{
	return !strncmp(text, words, strlen(words));
}

static bool is_route_map_entry(const struct line *line)
{
	return !line->depth && begins(line->text, "route-map ");
}

static bool opens_block(const struct line *line)
{
	return is_route_map_entry(line) || (line->kind == RELAY_KEY_CHAINS && line->depth < 2);
}

/* Fills in a line at depth 0. Returns false if it is not of these kinds. */
static bool classify(struct line *line, unsigned int kinds)
{
	const char *text = line->text + (begins(line->text, "no route-map ") ? strlen("no ") : 0);

	for (size_t i = 0; i < array_size(openings); i++) {
		size_t length = strlen(openings[i].words);

		if (!(openings[i].kind & kinds) || !begins(text, openings[i].words))
			continue;
		length += strcspn(text + length, " ");
		line->kind = openings[i].kind;
		line->object = darr_sprintf("%.*s", (int)length, text);
		/* An entry stays the same entry when its action changes. */
		line->key = is_route_map_entry(line)
				    ? darr_sprintf("%s%s", line->object, strrchr(text, ' '))
				    : darr_strdup(line->text);
		return true;
	}
	return false;
}

static void adopt(struct line *line, const struct listing *listing, int parent)
{
	const struct line *block = &listing->lines[parent];
	/* A key has each setting once, so the first word names it. */
	size_t length = line->depth == 2 ? strcspn(line->text, " ") : strlen(line->text);

	line->parent = parent;
	line->kind = block->kind;
	line->object = darr_strdup(block->object);
	line->key = darr_sprintf("%s\n%.*s", block->key, (int)length, line->text);
}

static int compare_keys(const void *a, const void *b)
{
	return strcmp((*(const struct line *const *)a)->key, (*(const struct line *const *)b)->key);
}

static int compare_texts(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void sort(void *array, size_t count, int (*compare)(const void *, const void *))
{
	if (count)
		qsort(array, count, sizeof(void *), compare);
}

static struct listing listing_read(const char *config, unsigned int kinds)
{
	struct listing listing = {};
	int blocks[DEPTH_LIMIT] = {};
	size_t open = 0; /* How many of these blocks the next line may be in. */
	const struct line *each;

	while (*config) {
		size_t depth = strspn(config, " "), length = strcspn(config, "\n");
		struct line line = { .depth = (int)depth, .parent = -1 };

		line.text = darr_sprintf("%.*s", (int)(length - depth), config + depth);
		config += length + (config[length] != '\0');
		open = MIN(open, depth);
		if (depth > open || !*line.text || *line.text == '!' ||
		    !strcmp(line.text, "exit") || (!depth && !classify(&line, kinds))) {
			darr_free(line.text);
			continue;
		}
		if (depth)
			adopt(&line, &listing, blocks[depth - 1]);
		if (opens_block(&line))
			blocks[open++] = (int)darr_len(listing.lines);
		darr_push(listing.lines, line);
	}
	darr_foreach_p (listing.lines, each)
		darr_push(listing.by_key, each);
	sort(listing.by_key, darr_len(listing.by_key), compare_keys);
	return listing;
}

static void listing_free(struct listing *listing)
{
	struct line *line;

	darr_foreach_p (listing->lines, line) {
		darr_free(line->text);
		darr_free(line->object);
		darr_free(line->key);
	}
	darr_free(listing->lines);
	darr_free(listing->by_key);
}

/* Returns the listing's line that has the key of this one, or NULL. */
static const struct line *find(const struct listing *listing, const struct line *line)
{
	const struct line **found = NULL;

	if (listing->by_key)
		found = bsearch(&line, listing->by_key, darr_len(listing->by_key), sizeof(void *),
				compare_keys);
	return found ? *found : NULL;
}

static bool has_exactly(const struct listing *listing, const struct line *line)
{
	const struct line *found = find(listing, line);

	return found && !strcmp(found->text, line->text);
}

static void note_differences(struct job *job, const struct listing *one,
			     const struct listing *other)
{
	const struct line *line;

	darr_foreach_p (one->lines, line)
		if (!has_exactly(other, line))
			darr_push(job->touched, line->object);
}

static bool is_touched(const struct job *job, const struct line *line)
{
	return job->touched && bsearch(&line->object, job->touched, darr_len(job->touched),
				       sizeof(void *), compare_texts);
}

static bool keeps_own_clauses(const struct job *job, const char *daemon, struct faults *faults)
{
	const struct line *line;

	darr_foreach_p (job->held.lines, line) {
		const struct line *entry = line->depth ? &job->held.lines[line->parent] : NULL;

		if (entry && line->kind == RELAY_ROUTE_MAPS && !find(&job->before, line) &&
		    find(&job->before, entry) && !find(&job->after, entry))
			return refuse(
				faults, NC_ERR_OP_FAILED,
				"%s has \"%s\" in \"%s\", which NETCONF can neither show nor restore: delete this entry in vtysh",
				daemon, line->text, entry->text);
	}
	return true;
}

/* FRR's commands drop an entry of a filter that repeats another, whichever of them comes first. */
static bool has_no_repeats(const struct job *job, const char *daemon, struct faults *faults)
{
	const struct line *line;
	char **entries = NULL;
	bool good = true;

	darr_foreach_p (job->after.lines, line) {
		const char *rest = line->text + strlen(line->object);
		char *entry;

		if (line->kind != RELAY_FILTERS || !begins(rest, " seq ") || !is_touched(job, line))
			continue;
		rest += strlen(" seq ");
		entry = darr_sprintf("%s%s", line->object, rest + strcspn(rest, " "));
		darr_push(entries, entry);
	}
	sort(entries, darr_len(entries), compare_texts);
	for (size_t i = 1; good && i < darr_len(entries); i++)
		if (!strcmp(entries[i - 1], entries[i]))
			good = refuse(faults, NC_ERR_INVALID_VALUE,
				      "Two entries say \"%s\", and %s would ignore one of them",
				      entries[i], daemon);
	darr_free_free(entries);
	return good;
}

/* Takes over the text. */
static void emit(struct job *job, char *text, int demand)
{
	darr_push(*job->script, ((struct relay_command){ text, demand }));
}

/* Enters the block that a line of the new configuration opens, from the top. */
static void enter(struct job *job, const struct line *block)
{
	if (block->depth)
		enter(job, &job->after.lines[block->parent]);
	emit(job, darr_strdup(block->text), RELAY_MUST_WORK);
}

static void leave(struct job *job, int blocks)
{
	while (blocks--)
		emit(job, darr_strdup("exit"), RELAY_MUST_WORK);
}

static int demand_of(const struct line *line)
{
	return line->kind == RELAY_ROUTE_MAPS && line->depth ? RELAY_IF_KNOWN : RELAY_MUST_WORK;
}

static char *negation(const char *text)
{
	if (begins(text, "no "))
		return darr_strdup(text + strlen("no "));
	for (size_t i = 0; i < array_size(removed_without_value); i++)
		if (begins(text, removed_without_value[i]))
			return darr_sprintf("no %s", removed_without_value[i]);
	return darr_sprintf("no %s", text);
}

static void remove_if_gone(struct job *job, const struct line *line)
{
	const struct line *block =
		line->depth ? find(&job->after, &job->held.lines[line->parent]) : NULL;

	/* A line goes with its block, if that is removed. */
	if (!is_touched(job, line) || find(&job->after, line) || (line->depth && !block))
		return;
	/* What mgmtd never had of a route map is the daemon's own. */
	if (line->kind == RELAY_ROUTE_MAPS && !find(&job->before, line))
		return;
	if (block)
		enter(job, block);
	emit(job, negation(line->text), RELAY_MUST_WORK);
	leave(job, line->depth);
}

static void add_if_missing(struct job *job, const struct line *line)
{
	if (!is_touched(job, line) || has_exactly(&job->held, line))
		return;
	if (line->depth)
		enter(job, &job->after.lines[line->parent]);
	emit(job, darr_strdup(line->text), demand_of(line));
	leave(job, line->depth + opens_block(line));
}

/*
 * bgpd applies a changed route map to the routes that it has received, but not a changed list that
 * filters a neighbor directly. Asks it to, if this line of its configuration is such a filter.
 */
static void refresh_neighbor(struct job *job, const char *held, const char *instance,
			     const char *text)
{
	static const char *const lists[][2] = { { "prefix-list", "ip prefix-list" },
						{ "prefix-list", "ipv6 prefix-list" },
						{ "distribute-list", "access-list" },
						{ "distribute-list", "ipv6 access-list" } };
	char neighbor[128], filter[32], name[256], direction[4], *group;
	bool touched = false;

	if (sscanf(text, " neighbor %127s %31s %255s %3s", neighbor, filter, name, direction) !=
		    4 ||
	    strcmp(direction, "in") != 0)
		return;
	for (size_t i = 0; i < array_size(lists); i++) {
		struct line list = { .object = darr_sprintf("%s %s", lists[i][1], name) };

		touched |= !strcmp(filter, lists[i][0]) && is_touched(job, &list);
		darr_free(list.object);
	}
	group = darr_sprintf(" neighbor %s peer-group\n", neighbor);
	if (touched)
		emit(job,
		     darr_sprintf("do clear bgp%s%s %s soft in", instance,
				  strstr(held, group) ? " peer-group" : "", neighbor),
		     RELAY_MAY_FAIL);
	darr_free(group);
}

static void refresh_neighbors(struct job *job, const char *held)
{
	char instance[REASON_SIZE] = "", kind[8], name[128];

	for (const char *rest = held; *rest; rest += strspn(rest, "\n")) {
		char *text = darr_sprintf("%.*s", (int)strcspn(rest, "\n"), rest);

		if (!begins(text, "router bgp "))
			refresh_neighbor(job, held, instance, text);
		else if (sscanf(text, "router bgp %*s %7s %127s", kind, name) == 2 && *kind == 'v')
			snprintf(instance, sizeof(instance), " %s %s", kind, name);
		else
			*instance = '\0';
		rest += strlen(text);
		darr_free(text);
	}
}

/* Removals come first, so that an entry that moves does not repeat itself for a moment. */
static void write_edits(struct job *job)
{
	const struct line *line;

	darr_foreach_p (job->held.lines, line)
		remove_if_gone(job, line);
	darr_foreach_p (job->after.lines, line)
		add_if_missing(job, line);
}

static void write_script(struct job *job, const char *held)
{
	unsigned int opening;

	emit(job, darr_strdup("configure"), RELAY_MUST_WORK);
	/* The daemon applies what comes between the two marks as one transaction. */
	emit(job, darr_strdup("XFRR_start_configuration"), RELAY_MUST_WORK);
	opening = darr_len(*job->script);
	write_edits(job);
	if (darr_len(*job->script) == opening) {
		relay_script_free(job->script);
		return;
	}
	emit(job, darr_strdup("XFRR_end_configuration"), RELAY_MUST_WORK);
	refresh_neighbors(job, held);
}

bool relay_script(const struct relay_change *change, const char *daemon, unsigned int kinds,
		  const char *held, struct relay_command **script, struct faults *faults)
{
	struct job job = { listing_read(change->before, kinds), listing_read(change->after, kinds),
			   listing_read(held, kinds), .script = script };
	bool good;

	note_differences(&job, &job.before, &job.after);
	note_differences(&job, &job.after, &job.before);
	sort(job.touched, darr_len(job.touched), compare_texts);
	good = change->force ||
	       (keeps_own_clauses(&job, daemon, faults) && has_no_repeats(&job, daemon, faults));
	if (good)
		write_script(&job, held);

	darr_free(job.touched);
	listing_free(&job.before);
	listing_free(&job.after);
	listing_free(&job.held);
	return good;
}

void relay_script_free(struct relay_command **script)
{
	struct relay_command *command;

	darr_foreach_p (*script, command)
		darr_free(command->text);
	darr_free(*script);
}
