// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A line can be wrong in three ways: it is no command, its command refuses it, or the model refuses
 * the outcome. The outline finds the first, and one run of all the lines finds the second. The
 * model does not say which block is to blame, so the blocks are admitted by halves: a set that the
 * model refuses is split, until one block is left.
 */

#include "modules/mgmtd/reader/load.h"

#include "modules/blocks.h"
#include "modules/mgmtd/edit.h"
#include "modules/mgmtd/rules.h"

/* In a longer block, a fault that only the model finds is reported at the header. */
#define MOST_LINES_TRIED 100

static const struct block_rules *rules_for(const struct section *section)
{
	return rules_of(section->kind ? block_of_grammar(section->kind)->node.node : CONFIG_NODE);
}

static bool is_router(const struct section *section)
{
	return section->kind && !section->kind->parent;
}

static bool same_block(const struct load *a, int in_a, const struct load *b, int in_b)
{
	if (in_a == NO_SECTION || in_b == NO_SECTION)
		return in_a == in_b;
	return a->parts[in_a].header && b->parts[in_b].header &&
	       !strcmp(a->parts[in_a].header, b->parts[in_b].header) &&
	       same_block(a, a->outline.sections[in_a].parent, b, b->outline.sections[in_b].parent);
}

/* Returns the first section of other that is the same block, or NO_SECTION. */
static int find_block(const struct load *load, int index, const struct load *other)
{
	for (int i = 0; other && i < (int)darr_len(other->parts); i++)
		if (same_block(load, index, other, i))
			return i;
	return NO_SECTION;
}

static void make_parts(struct load *load)
{
	for (int i = 0; i < (int)darr_len(load->outline.sections); i++) {
		const struct section *section = &load->outline.sections[i];
		const struct spelling *first = &load->outline.lines[section->first].spelling;
		const char *header = section->kind && section->has_header
					     ? first->command ?: first->guess
					     : NULL;
		struct part *part = darr_appendz(load->parts);

		part->header = header ? darr_strdup(header) : NULL;
		part->leader = header ? find_block(load, i, load) : i;
		part->form = header || !section->kind ? FORM_WHOLE : FORM_OUT;
	}
}

static bool is_in(const struct load *load, const struct line *line, int leader)
{
	return line->section != NO_SECTION && load->parts[line->section].leader == leader;
}

static bool is_header(const struct load *load, const struct line *line)
{
	const struct section *section = &load->outline.sections[line->section];

	return section->kind && section->has_header && line == &load->outline.lines[section->first];
}

static bool is_valid(struct load *load, const struct line *skipped)
{
	char *objection = trial_run(load, skipped);
	bool valid = !objection;

	darr_free(objection);
	return valid;
}

/* Blames the last line without which the block is valid, or else its first line. */
static void blame(struct load *load, int index, char *objection)
{
	const struct section *section = &load->outline.sections[index];
	struct line *line = &load->outline.lines[section->first];
	int tries = MOST_LINES_TRIED;
	bool found = false;

	for (size_t i = darr_len(load->outline.lines); !found && i > section->first + 1; i--) {
		struct line *suspect = &load->outline.lines[i - 1];

		found = is_in(load, suspect, index) && !is_header(load, suspect) && tries-- > 0 &&
			is_valid(load, suspect);
		if (found)
			line = suspect;
	}
	if (found && rules_for(section)->advise)
		rules_for(section)->advise(line->spelling.command,
					   yang_dnode_get(load->result->dnode, XPATH_BRAID),
					   &objection);
	trial_refuse(line, objection);
}

/* Loads the feature's stand-in for a faulty block, or else leaves the block out. */
static void replace(struct load *load, int index)
{
	const struct section *section = &load->outline.sections[index];
	struct part *part = &load->parts[index];
	struct faulty_block faulty = { .line_number = section->first + 1 };
	struct line *line;

	part->faulty = true;
	part->form = FORM_OUT;
	if (find_block(load, index, load->base) != NO_SECTION) {
		part->effect = "stays as it was";
		return;
	}
	if (!rules_for(section)->stand_in)
		return;

	if (part->xpath && strchr(part->header, ' '))
		faulty.name = strchr(part->header, ' ') + 1;
	darr_foreach_p (load->outline.lines, line)
		if (is_in(load, line, index) && !is_header(load, line))
			*darr_append(faulty.lines) = &line->spelling;
	part->effect = rules_for(section)->stand_in(&faulty, &part->stand_in);
	darr_free(faulty.lines);

	part->form = FORM_STAND_IN;
	if (!is_valid(load, NULL)) {
		part->form = FORM_OUT;
		part->effect = NULL;
	}
}

static void admit(struct load *load, const int *indices, size_t count)
{
	char *objection;

	for (size_t i = 0; i < count; i++)
		load->parts[indices[i]].form = FORM_WHOLE;
	objection = count ? trial_run(load, NULL) : NULL;
	if (objection && count == 1) {
		blame(load, indices[0], objection);
		replace(load, indices[0]);
	} else if (objection) {
		darr_free(objection);
		for (size_t i = 0; i < count; i++)
			load->parts[indices[i]].form = FORM_OUT;
		admit(load, indices, count / 2);
		admit(load, indices + count / 2, count - count / 2);
	}
}

enum stage { STAGE_LINES, STAGE_BLOCKS, STAGE_REFERRING, STAGES };

static bool is_due(const struct load *load, int index, enum stage stage)
{
	const struct section *section = &load->outline.sections[index];

	if (is_router(section) || load->parts[index].leader != index)
		return false;
	if (!section->kind)
		return stage == STAGE_LINES;
	return stage == (rules_for(section)->refers ? STAGE_REFERRING : STAGE_BLOCKS);
}

static void admit_stage(struct load *load, enum stage stage)
{
	int *sound = NULL, *faulty = NULL, *index;

	for (int i = 0; i < (int)darr_len(load->parts); i++) {
		if (is_due(load, i, stage) && load->parts[i].faulty)
			*darr_append(faulty) = i;
		else if (is_due(load, i, stage))
			*darr_append(sound) = i;
	}
	admit(load, sound, darr_len(sound));
	darr_foreach_p (faulty, index)
		replace(load, *index);
	darr_free(sound);
	darr_free(faulty);
}

void load_all(struct load *load)
{
	bool any_fault = false;
	struct line *line;

	load->result = nb_config_new(NULL);
	outline_read(&load->outline, blocks_grammar());
	make_parts(load);
	trial_vet(load);
	darr_foreach_p (load->outline.lines, line) {
		if (line->spelling.cause)
			load->parts[load->parts[line->section].leader].faulty = true;
		any_fault |= line->spelling.cause != NULL;
	}
	if (!any_fault && is_valid(load, NULL))
		return;

	/* A slip in "router braid" itself is reported, but does not cost all that is in it. */
	for (size_t i = 0; i < darr_len(load->parts); i++)
		load->parts[i].form = is_router(&load->outline.sections[i]) ? FORM_WHOLE : FORM_OUT;
	for (enum stage stage = 0; stage < STAGES; stage++)
		admit_stage(load, stage);

	/* The last trial that passed may have been one without a line, in the search for blame. */
	is_valid(load, NULL);
}

void load_free(struct load *load)
{
	struct part *part;
	char **text;

	darr_foreach_p (load->parts, part) {
		darr_foreach_p (part->stand_in, text)
			darr_free(*text);
		darr_free(part->stand_in);
		darr_free(part->header);
		darr_free(part->xpath);
	}
	darr_free(load->parts);
	outline_free(&load->outline);
	nb_config_free(load->result);
}
