// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

#include "netconf/logic/relay_script.h"

#define ALL_KINDS (RELAY_FILTERS | RELAY_ROUTE_MAPS | RELAY_KEY_CHAINS | RELAY_AFFINITY_MAPS)
#define BEGIN	  "configure;XFRR_start_configuration;"
#define END	  "XFRR_end_configuration;"

#define SEQUENCES 6

/* Returns the commands, each followed by a semicolon; or the words of the refusal. */
static const char *script_for(struct relay_change change, unsigned int kinds, const char *held)
{
	static char text[4096];
	struct relay_command *script = NULL, *command;
	struct faults faults = {};

	*text = '\0';
	if (!relay_script(&change, "bgpd", kinds, held ?: change.before, &script, &faults))
		strlcpy(text, faults_last(&faults)->message, sizeof(text));
	darr_foreach_p (script, command) {
		strlcat(text, command->text, sizeof(text));
		strlcat(text, ";", sizeof(text));
	}
	relay_script_free(&script);
	faults_clear(&faults);
	return text;
}

static const struct {
	const char *before, *after, *held, *script;
} cases[] = {
	/* The daemon has the change already. */
	{ "", "access-list A seq 5 deny any\n", "access-list A seq 5 deny any\n", "" },
	/* A list that the change does not touch may differ; one that it touches is mended. */
	{ "", "access-list A seq 5 deny any\n",
	  "access-list A seq 1 permit any\naccess-list B seq 1 permit any\n",
	  BEGIN "no access-list A seq 1 permit any;access-list A seq 5 deny any;" END },
	/* An entry of a route map changes its action in place, and keeps the daemon's clauses. */
	{ "route-map M permit 10\nexit\n", "route-map M deny 10\nexit\n",
	  "route-map M permit 10\n set weight 5\nexit\n", BEGIN "route-map M deny 10;exit;" END },
	{ "route-map M permit 10\n on-match goto 20\nexit\n", "route-map M permit 10\nexit\n", NULL,
	  BEGIN "route-map M permit 10;no on-match goto;exit;" END },
	{ "no route-map M optimization\n", "", NULL, BEGIN "route-map M optimization;" END },
	{ "route-map M permit 10\n set tag 1\nexit\n", "", NULL,
	  BEGIN "no route-map M permit 10;" END },
	/* A key is never without its string. */
	{ "key chain K\n key 1\n  key-string a\n exit\nexit\n",
	  "key chain K\n key 1\n  key-string b\n exit\nexit\n", NULL,
	  BEGIN "key chain K;key 1;key-string b;exit;exit;" END },
	/* Neighbors that a changed list filters on the way in are asked for their routes again. */
	{ "", "ip prefix-list L seq 5 deny any\n",
	  "router bgp 1 view side\n neighbor G peer-group\n  neighbor G prefix-list L in\nexit\n"
	  "router bgp 1\n  neighbor 10.0.0.1 prefix-list L in\n"
	  "  neighbor 10.0.0.2 prefix-list L out\n  neighbor 10.0.0.3 distribute-list L in\n",
	  BEGIN "ip prefix-list L seq 5 deny any;" END
		"do clear bgp view side peer-group G soft in;do clear bgp 10.0.0.1 soft in;" },
};

START_TEST(a_change_becomes_these_commands)
{
	struct relay_change change = { cases[_i].before, cases[_i].after };

	ck_assert_str_eq(script_for(change, ALL_KINDS, cases[_i].held), cases[_i].script);
	ck_assert_str_eq(script_for(change, RELAY_AFFINITY_MAPS, cases[_i].held), "");
}
END_TEST

START_TEST(only_a_rollback_deletes_the_daemons_own_clauses)
{
	struct relay_change change = { "route-map M permit 10\nexit\n", "" };
	const char *held = "route-map M permit 10\n match community C\nexit\n";

	ck_assert(strstr(script_for(change, ALL_KINDS, held), "bgpd has \"match community C\""));
	change.force = true;
	ck_assert_str_eq(script_for(change, ALL_KINDS, held),
			 BEGIN "no route-map M permit 10;" END);
}
END_TEST

/* A list has at each sequence number the entry for host 10.0.0.N, or with 0 none. */
static char *deal_list(int hosts[SEQUENCES])
{
	char *text = darr_strdup("");
	int first = (int)random_between(0, SEQUENCES - 1);

	for (int i = 0; i < SEQUENCES; i++) {
		hosts[i] = chance(0.7) ? 1 + (first + i) % SEQUENCES : 0;
		if (hosts[i])
			text_add(&text, "access-list A seq %d permit 10.0.0.%d/32\n", i, hosts[i]);
	}
	return text;
}

/* Acts as FRR does, which ignores an entry that the list has under another number. */
static void obey(int hosts[SEQUENCES], const char *command)
{
	const char *number = strstr(command, " seq ");
	long sequence, host;

	if (!number)
		return;
	sequence = strtol(number + strlen(" seq "), NULL, 10);
	host = *command == 'n' ? 0 : strtol(strrchr(command, '.') + 1, NULL, 10);
	for (int i = 0; host && i < SEQUENCES; i++)
		if (hosts[i] == host)
			return;
	hosts[sequence] = (int)host;
}

START_TEST(a_changed_list_arrives_whole_whatever_the_daemon_held)
{
	int before[SEQUENCES], after[SEQUENCES], held[SEQUENCES];
	char *texts[3];
	struct relay_command *script = NULL, *command;
	struct faults faults = {};

	seed_random(_i);
	texts[0] = deal_list(before);
	texts[1] = deal_list(after);
	texts[2] = deal_list(held);
	ck_assert(relay_script(&(struct relay_change){ texts[0], texts[1] }, "bgpd", ALL_KINDS,
			       texts[2], &script, &faults));
	darr_foreach_p (script, command)
		obey(held, command->text);
	if (strcmp(texts[0], texts[1]) != 0)
		ck_assert_mem_eq(held, after, sizeof(held));
	else
		ck_assert_ptr_null(script);
	relay_script_free(&script);
	for (size_t i = 0; i < array_size(texts); i++)
		darr_free(texts[i]);
}
END_TEST

TESTS(netconf_relay)
{
	tcase_add_loop_test(tests, a_change_becomes_these_commands, 0, array_size(cases));
	tcase_add_test(tests, only_a_rollback_deletes_the_daemons_own_clauses);
	tcase_add_loop_test(tests, a_changed_list_arrives_whole_whatever_the_daemon_held, 0, 200);
}
