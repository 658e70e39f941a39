// SPDX-License-Identifier: GPL-2.0-or-later
#include "common/check.h"

#include "common/cli.h"
#include "common/topics.h"

#include "frr-module/common/check_clippy.c"

DEFINE_HOOK(check_router, (struct check_report * report), (report));

struct check_report {
	struct json_object *findings, *last;
};

void check_add(struct check_report *report, enum check_severity severity, const char *kind,
	       const char *format, ...)
{
	va_list args;

	report->last = json_append_object(report->findings);
	json_object_string_add(report->last, "severity",
			       severity == CHECK_ERROR ? "error" : "warning");
	json_object_string_add(report->last, "kind", kind);
	va_start(args, format);
	json_object_string_addv(report->last, "problem", format, args);
	va_end(args);
}

void check_cure(struct check_report *report, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	json_object_string_addv(report->last, "cure", format, args);
	va_end(args);
}

static struct json_object *describe_findings(const char *argument)
{
	struct json_object *answer = json_object_new_object();

	hook_call(check_router, &(struct check_report){ json_add_array(answer, "findings") });
	return answer;
}

DEFPY(show_braid_check, show_braid_check_cmd,
      "show braid check [json$json]",
      SHOW_STR BRAID_STR
      "What on this router will defeat braid, and the cures\n"
      JSON_STR)
{
	struct json_object *answer = describe_findings("");
	struct json_object *findings = json_object_object_get(answer, "findings");
	bool none = !json_object_array_length(findings);

	if (json && none)
		json_object_object_del(answer, "findings");
	if (json)
		return vty_json(vty, answer);

	json_each (findings, finding)
		vty_out(vty, "%s: %s\n  Cure: %s\n", json_text(finding, "severity", ""),
			json_text(finding, "problem", ""), json_text(finding, "cure", ""));
	if (none)
		vty_out(vty, "No problems found\n");
	json_object_put(answer);
	return CMD_SUCCESS;
}

void check_init(void)
{
	static const struct topic topic = { "check", describe_findings, 5 * SEC, .costly = true };

	topic_add(&topic);
	install_element(VIEW_NODE, &show_braid_check_cmd);
}
