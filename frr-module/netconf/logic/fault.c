// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/logic/fault.h"

Braid__NetconfFault *fault_add(struct faults *faults, NC_ERR tag, const char *format, ...)
{
	Braid__NetconfFault *fault = message_new(&braid__netconf_fault__descriptor);
	va_list arguments;
	char *text;

	va_start(arguments, format);
	text = darr_vsprintf(format, arguments);
	va_end(arguments);

	/* A message may quote bytes that XML cannot carry. */
	for (char *letter = text; *letter; letter++)
		if (*letter < ' ' || *letter > '~')
			*letter = isspace((unsigned char)*letter) ? ' ' : '?';
	fault->tag = tag;
	fault->message = message_text(text);
	darr_free(text);

	if (darr_len(faults->list) == FAULTS_MAX)
		message_free(darr_pop(faults->list));
	darr_push(faults->list, fault);
	return fault;
}

static bool begins(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/* The tags follow RFC 7950, 8.3 and 15. libyang tells some cases apart only by its message. */
static NC_ERR tag_of(const struct ly_err_item *error)
{
	const char *app_tag = error->apptag ?: "";

	if (!strcmp(app_tag, "instance-required") || !strcmp(app_tag, "missing-choice"))
		return NC_ERR_DATA_MISSING;
	if (*app_tag)
		return NC_ERR_OP_FAILED;
	if (begins(error->msg, "Mandatory node"))
		return NC_ERR_MISSING_ELEM;
	if (begins(error->msg, "When condition") || error->vecode == LYVE_REFERENCE)
		return NC_ERR_UNKNOWN_ELEM;
	return NC_ERR_INVALID_VALUE;
}

/* The element that is missing or unknown is the one in quotes, or else the path's last. */
static char *element_of(const struct ly_err_item *error, const char *path)
{
	const char *quote = begins(error->msg, "When") ? NULL : strchr(error->msg, '"');
	const char *name = quote ?: strrchr(path, '/');
	char *element = message_text(name ? name + 1 : "");

	element[strcspn(element, "\"[")] = '\0';
	return element;
}

void faults_from_libyang(struct faults *faults, const struct ly_ctx *context)
{
	bool found = false;

	for (const struct ly_err_item *error = ly_err_first(context); error; error = error->next) {
		const char *path = error->data_path ?: error->schema_path ?: "";
		Braid__NetconfFault *fault;

		if (error->level != LY_LLERR)
			continue;
		found = true;
		fault = fault_add(faults, tag_of(error), "%s", error->msg);
		fault->path = message_text(path);
		fault->app_tag = message_text(error->apptag ?: "");
		fault->element = element_of(error, path);
	}
	if (!found)
		fault_add(faults, NC_ERR_OP_FAILED, "libyang failed without saying why");
	ly_err_clean((struct ly_ctx *)context, NULL);
}

Braid__NetconfFault *faults_last(const struct faults *faults)
{
	assert(darr_len(faults->list));
	return *darr_last(faults->list);
}

void faults_clear(struct faults *faults)
{
	darr_free_func(faults->list, message_free);
}
