// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/cli.h"

#include "lib/printfrr.h"

int cli_refuse(struct vty *vty, const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintfrr(text, sizeof(text), format, args);
	va_end(args);
	vty_out(vty, "%% %s\n", text);
	return CMD_WARNING_CONFIG_FAILED;
}

struct ttable *cli_table(const char *headings)
{
	struct ttable *table = ttable_new(&ttable_styles[TTSTYLE_BLANK]);

	table->style.cell.rpad = 1;
	table->style.cell.lpad = 0;
	table->style.indent = 0;
	/* FRR counts the columns in the format, so the headings must be the format. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-security"
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
	ttable_add_row(table, headings);
#pragma GCC diagnostic pop
	return table;
}

void cli_table_print(struct vty *vty, struct ttable *table)
{
	char *text = ttable_dump(table, "\n"), *rest = text, *line;

	while (table->nrows > 1 && (line = strsep(&rest, "\n"))) {
		int length = (int)strlen(line);

		while (length && line[length - 1] == ' ')
			length--;
		if (length)
			vty_out(vty, "%.*s\n", length, line);
	}
	XFREE(MTYPE_TMP_TTABLE, text);
	ttable_del(table);
}
