// SPDX-License-Identifier: GPL-2.0-or-later
/* "show braid history", and the same for the monitor. The text is drawn from the JSON. */

#include "gateway/history.h"

#include "common/check.h"
#include "common/cli.h"
#include "common/feature.h"
#include "common/topics.h"
#include "gateway/counters.h"
#include "gateway/words.h"

#include "frr-module/gateway/history_show_clippy.c"

#define POINTS_MAX    400
#define GRAPH_COLUMNS 72

/* The page lists no more outages than this. */
#define PAGE_OUTAGES 200

static struct json_object *member(struct json_object *json, const char *key)
{
	return json_object_object_get(json, key);
}

static double number(struct json_object *json, const char *key)
{
	return json_object_get_double(member(json, key));
}

static void describe_sample(const struct history_sample *sample, struct json_object *json)
{
	json_add_decimal(json, "watchedS", (double)sample->watched_ms / 1000, 1);
	json_add_decimal(json, "downS", (double)sample->down_ms / 1000, 1);
	json_object_int_add(json, "sentBytes", (int64_t)sample->sent);
	json_object_int_add(json, "receivedBytes", (int64_t)sample->received);
	if (!sample->readings)
		return;
	json_add_decimal(json, "rttMs", (double)sample->rtt_ms / sample->readings, 3);
	json_add_decimal(json, "jitterMs", (double)sample->jitter_ms / sample->readings, 3);
	json_add_decimal(json, "lossPercent", (double)sample->loss / sample->readings * 100, 2);
}

static bool reaches(const struct outage *outage, time_t from)
{
	return outage->start + outage->length / SEC >= from;
}

static void describe_outages(const struct logbook *book, time_t from, unsigned int most,
			     struct json_object *json)
{
	struct json_object *list = json_add_array(json, "outages");
	const struct outage *outage;
	unsigned int left = 0;

	darr_foreach_p (book->history.outages, outage)
		left += reaches(outage, from);
	json_object_int_add(json, "outageCount", left);
	darr_foreach_p (book->history.outages, outage) {
		struct json_object *entry;

		if (!reaches(outage, from) || left-- > most)
			continue;
		entry = json_append_object(list);
		json_add_time(entry, "start", outage->start);
		json_add_decimal(entry, "lengthS", (double)outage->length / SEC, 1);
		json_object_string_add(entry, "family", family_name(outage->family));
		json_object_boolean_add(entry, "ongoing",
					outage->number == book->outages[outage->family]);
		json_object_string_add(entry, "reason", outage->reason ?: "");
	}
}

static struct json_object *describe(const struct gateway *gateway, const struct period *period,
				    unsigned int most_outages, bool with_samples)
{
	struct json_object *json = json_object_new_object(), *list;
	const struct logbook *book = logbook_of(gateway);
	struct history_sample points[POINTS_MAX];
	struct history_sample total = history_points(&book->history, period, time(NULL), points);

	json_object_string_add(json, "period", period->name);
	json_add_time(json, "from", total.start);
	json_add_time(json, "to", time(NULL));
	json_object_int_add(json, "stepS", period->step);
	if (total.watched_ms)
		json_add_decimal(json, "availabilityPercent",
				 100 - 100 * (double)total.down_ms / (double)total.watched_ms, 3);
	describe_sample(&total, json);
	if (logbook_problem(book))
		json_object_string_add(json, "problem", logbook_problem(book));
	describe_outages(book, total.start, most_outages, json);
	if (!with_samples)
		return json;

	list = json_add_array(json, "samples");
	for (const struct history_sample *point = points; point < points + period->points;
	     point++) {
		struct json_object *entry;

		if (!point->watched_ms && !point->sent && !point->received)
			continue;
		entry = json_append_object(list);
		json_add_time(entry, "time", point->start);
		describe_sample(point, entry);
	}
	return json;
}

static struct phrase say_span(double seconds)
{
	long whole = (long)(seconds + 0.5);
	struct phrase phrase;

	if (seconds < 59.5)
		snprintf(phrase.text, sizeof(phrase.text), "%.1f s", seconds);
	else if (whole < 3600)
		snprintf(phrase.text, sizeof(phrase.text), "%d min %d s", (int)(whole / 60),
			 (int)(whole % 60));
	else
		snprintf(phrase.text, sizeof(phrase.text), "%d h %d min", (int)(whole / 3600),
			 (int)(whole % 3600 / 60));
	return phrase;
}

enum curve { GRAPH_DELAY, GRAPH_LOSS, GRAPH_TRAFFIC, GRAPHS };

/* A negative value stands for none. */
static double height_of(const struct history_sample *column, enum curve graph)
{
	if (graph == GRAPH_TRAFFIC)
		return column->watched_ms || column->sent || column->received
			       ? (double)(column->sent + column->received)
			       : -1;
	if (!column->readings)
		return -1;
	return (graph == GRAPH_DELAY ? column->rtt_ms : (double)column->loss * 100) /
	       column->readings;
}

static void print_row(struct vty *vty, const struct history_sample *columns, unsigned int count,
		      enum curve graph)
{
	static const char *const titles[GRAPHS] = { "Delay", "Loss", "Traffic" };
	static const char *const bars[] = { "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
	double top = 0;

	for (unsigned int i = 0; i < count; i++)
		top = MAX(top, height_of(&columns[i], graph));
	vty_out(vty, "  %-8s|", titles[graph]);
	for (unsigned int i = 0; i < count; i++) {
		double height = height_of(&columns[i], graph);

		vty_out(vty, "%s", height < 0 ? " " : bars[top ? (int)(height / top * 7.49) : 0]);
	}
	if (graph == GRAPH_TRAFFIC)
		vty_out(vty, "| %s\n", say_bytes((uint64_t)top).text);
	else
		vty_out(vty, "| %.1f%s\n", top, graph == GRAPH_DELAY ? " ms" : "%");
}

static void print_graphs(struct vty *vty, const struct history *history, struct period period)
{
	unsigned int merged = (period.points + GRAPH_COLUMNS - 1) / GRAPH_COLUMNS;
	struct history_sample columns[GRAPH_COLUMNS];

	period.step *= merged;
	period.points /= merged;
	history_points(history, &period, time(NULL), columns);
	vty_out(vty, "\n  %-8s|", "Outages");
	for (const struct history_sample *each = columns; each < columns + period.points; each++)
		vty_out(vty, "%s", each->down_ms ? "X" : each->watched_ms ? "." : " ");
	vty_out(vty, "|\n");
	for (enum curve graph = 0; graph < GRAPHS; graph++)
		print_row(vty, columns, period.points, graph);
	vty_out(vty, "  A column is %s, and the last is now. The figures are the highest.\n\n",
		say_span((double)period.step).text);
}

static void print(struct vty *vty, const struct gateway *gateway, const struct period *period,
		  struct json_object *json)
{
	struct ttable *table = cli_table("Outage from|Length|Family|Reason");

	vty_out(vty, "Gateway %s, from %s to %s\n", gateway->config.name,
		json_text(json, "from", ""), json_text(json, "to", ""));
	if (member(json, "availabilityPercent"))
		vty_out(vty, "  Available %s%% of the %s that it was watched; down for %s\n",
			json_text(json, "availabilityPercent", ""),
			say_span(number(json, "watchedS")).text,
			say_span(number(json, "downS")).text);
	if (member(json, "rttMs"))
		vty_out(vty, "  Mean delay %.1f ms, jitter %.1f ms, loss %.2f%%\n",
			number(json, "rttMs"), number(json, "jitterMs"),
			number(json, "lossPercent"));
	vty_out(vty, "  Received %s, sent %s\n",
		say_bytes((uint64_t)number(json, "receivedBytes")).text,
		say_bytes((uint64_t)number(json, "sentBytes")).text);
	if (member(json, "problem"))
		vty_out(vty, "  Warning: %s\n", json_text(json, "problem", ""));
	print_graphs(vty, &logbook_of(gateway)->history, *period);

	json_each (member(json, "outages"), outage)
		ttable_add_row(table, "%s|%s%s|%s|%s", json_text(outage, "start", ""),
			       say_span(number(outage, "lengthS")).text,
			       json_object_get_boolean(member(outage, "ongoing")) ? " so far" : "",
			       json_text(outage, "family", ""), json_text(outage, "reason", ""));
	cli_table_print(vty, table);
	if (!number(json, "outageCount"))
		vty_out(vty, "No outages\n");
}

DEFPY(show_braid_history, show_braid_history_cmd,
      "show braid history [GATEWAY$name] [<hour|day|week|month|year>$span] [json$json]",
      SHOW_STR BRAID_STR
      "The gateways' availability, outages and graphs\n"
      "Of one gateway\n"
      "The last hour\n"
      "The last 24 hours, which is the default\n" "The last 7 days\n" "The last 30 days\n"
      "The last 13 months\n"
      JSON_STR)
{
	const struct period *period = history_period(span ?: "day");
	struct json_object *all;
	const char *gap = "";

	if (name && !json && !gateway_find(name))
		return cli_refuse(vty, "There is no gateway %s", name);
	counters_read();
	all = json_object_new_object();
	each_gateway (gateway) {
		struct json_object *one;

		if (name && strcmp(name, gateway->config.name) != 0)
			continue;
		one = describe(gateway, period, OUTAGES_MAX, json);
		json_object_object_add(all, gateway->config.name, one);
		if (json)
			continue;
		vty_out(vty, "%s", gap);
		print(vty, gateway, period, one);
		gap = "\n";
	}
	if (json)
		return vty_json(vty, all);
	json_object_put(all);
	return CMD_SUCCESS;
}

/* The argument is a period and a gateway, as in "week:fibre". */
static struct json_object *describe_for_page(const char *argument)
{
	char span[8], name[NAME_SIZE];

	if (sscanf(argument, "%7[a-z]:%32s", span, name) != 2 || !history_period(span) ||
	    !gateway_find(name))
		return NULL;
	return describe(gateway_find(name), history_period(span), PAGE_OUTAGES, true);
}

/* Totals that outlast a power cut may step back, which Prometheus would take for a reset. */
static struct json_object *describe_counts(const char *argument)
{
	struct json_object *list = json_object_new_array();

	each_gateway (gateway) {
		const struct logbook *book = logbook_of(gateway);
		struct json_object *json = json_append_object(list);

		json_object_string_add(json, "name", book->name);
		json_object_int_add(json, "sentBytes", (int64_t)(book->sent - book->sent_before));
		json_object_int_add(json, "receivedBytes",
				    (int64_t)(book->received - book->received_before));
		each_path (gateway, path)
			if (path->uplink.wanted || path == gateway_main_path(gateway))
				json_object_int_add(
					json_add_object(json, family_name(path->family)), "outages",
					(int64_t)book->outage_counts[path->family]);
	}
	return list;
}

static int check_histories(struct check_report *report)
{
	each_gateway (gateway) {
		const char *problem = logbook_problem(logbook_of(gateway));

		if (!problem)
			continue;
		check_add(report, CHECK_WARNING, "history", "Gateway %s: %s.", gateway->config.name,
			  problem);
		check_cure(report, "See that /var/lib/frr has room, and that its disk is sound.");
	}
	return 0;
}

static void history_show_start(void)
{
	static const struct topic graphs = { "history", describe_for_page };
	static const struct topic counts = { "counts", describe_counts };

	topic_add(&graphs);
	topic_add(&counts);
	hook_register(check_router, check_histories);
	install_element(VIEW_NODE, &show_braid_history_cmd);
}

ON_HOOK(feature_start, history_show_start);
