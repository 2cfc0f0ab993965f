// SPDX-License-Identifier: GPL-2.0-or-later
/* save and apply, on chosen files and on random ones. */
#include "common/textfile.h"
#include "unit.h"

#define ROUNDS 150
#define ENDS "local 10.0.0.1 remote 10.0.0.2"
#define T1 "tunnel add t1 dev mcd0 " ENDS " key 1 allow 10.1.0.0/16"
#define T2 "tunnel add t2 dev mcd0 " ENDS " key 2 allow 10.2.0.0/16"
#define LEG(key) " leg " ENDS " key " #key
#define MBMS "mbms add s group 239.1.1.1:9 dev eth0"

static void succeeds(const char *verb, const char *text)
{
	int status = unit_run_file(verb, text);

	assert_string_equal(run_err, "");
	assert_int_equal(status, 0);
}

static unsigned int changes_for(const char *text)
{
	model.changes = 0;
	succeeds("apply", text);
	return model.changes;
}

/* This file never changes: it is what users have stored. */
static void version_1_still_opens(void **state)
{
	struct textfile file;

	assert_int_equal(textfile_read(&file, "selftests/cli/version-1.conf",
				       4096),
			 0);
	succeeds("apply", file.text);
	assert_int_equal(run("save"), 0);
	assert_string_equal(run_out, file.text);
	textfile_free(&file);
}

static void only_what_differs_is_changed(void **state)
{
	succeeds("apply", T1 "\n" T2 "\nrelay add r" LEG(3) LEG(4) LEG(5));
	assert_int_equal(changes_for(T2 " dscp 0\n" T1 " seq\n"
					"relay add r" LEG(3) LEG(5)),
			 2);
	assert_int_equal(run("apply %s dry-run", run_file(T1, strlen(T1))), 0);
	assert_string_equal(run_out, "< tunnel t1 dev mcd0 " ENDS
				     " key 1 seq allow 10.1.0.0/16\n"
				     "> tunnel t1 dev mcd0 " ENDS
				     " key 1 allow 10.1.0.0/16\n"
				     "- tunnel t2 dev mcd0 " ENDS
				     " key 2 allow 10.2.0.0/16\n"
				     "- relay r leg id 1 " ENDS
				     " key 3 leg id 3 " ENDS " key 5\n");
	assert_int_equal(model.changes, 2);
	assert_int_equal(changes_for("version 1"), 3);
}

static void a_bad_line_changes_nothing(void **state)
{
	static const char *const cases[][2] = {
		{ "", "the file is empty" },
		{ "version 2\n" T1, "line 1: the file has version 2" },
		{ T1 "\n" T2 " sqe", "line 2: unknown word \"sqe\"" },
		{ T1 "\ntunnel del t2", "line 2: \"del\" does not fit" },
		{ T1 "\nmbms key add", "line 2: apply leaves keys alone" },
		{ T1 "\n" T2 " owner me", "line 2: \"owner\" has no place" },
		{ T1 "\n" T2 " link eth9", "line 2: there is no device" },
		{ T1 "\n\n" T1, "line 3: tunnel t1: it has the same name" },
		{ T1 "\n" T2 ",10.1.0.0/16",
		  "line 2: tunnel t2: it has the same prefix" },
		{ T1 "\nrelay add r" LEG(3) " \\\n" LEG(1),
		  "line 3: relay r: it has the same addresses and incoming key as tunnel t1 on line 1" },
		{ T1 "\nrelay add r" LEG(3), "line 2: a relay needs two ends" },
		{ "relay add r" LEG(3) " id 1" LEG(4) " id 1", "the same id" },
		{ "relay add r feed s" LEG(3),
		  "not a subchannel in this file" },
		{ MBMS "\nrelay add r feed s" LEG(3), "must be a sending" },
		{ T1 "\nrelay add r persist leg " ENDS " ikey 7 okey 1",
		  "line 2: relay r: it has the same addresses and outgoing key" },
		{ MBMS " ttl 3", "\"ttl\" does not suit" },
		{ MBMS " deliver eth1 member 1", "type mcdata" },
		{ MBMS " source ::1", "of the group's family" },
		{ "relay add r persist leg local ::1 remote fe80::1 key 1",
		  "needs \"link IF\"" },
		{ "relay add r persist leg local ::1 remote 10.0.0.1 key 1",
		  "both be IPv4" },
	};

	succeeds("apply", MBMS);
	model.changes = 0;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_not_equal(unit_run_file("apply", cases[i][0]), 0);
		assert_contains(run_err, cases[i][1]);
		assert_int_equal(model.changes, 0);
	}
}

static void owned_objects_are_left_alone(void **state)
{
	succeeds("batch", T1 " owner mcdatad\n" MBMS " send\n"
			     "relay add r owner mcdatad feed s" LEG(3));
	assert_int_equal(run("save"), 0);
	assert_null(strstr(run_out, "mcdatad"));
	assert_int_equal(changes_for(MBMS " send"), 0);
	assert_refused(
		unit_run_file("apply", MBMS " send\n" T1), 1,
		"line 2: tunnel t1: it has the same name as tunnel t1, which belongs to mcdatad");
	assert_refused(unit_run_file("apply", T2), 1,
		       "mbms s would be deleted");
	assert_int_equal(model.changes, 0);
}

/* Write one of the alternatives that "|" parts. */
static void pick(FILE *out, const char *choices)
{
	unsigned int count = 1;

	for (const char *at = choices; *at; at++)
		count += *at == '|';
	for (count = unit_random(count); count; count--)
		choices = strchr(choices, '|') + 1;
	fprintf(out, " %.*s", (int)strcspn(choices, "|"), choices);
}

static void maybe(FILE *out, const char *choices)
{
	if (!unit_random(6))
		pick(out, choices);
}

/* The values are few, so that two files often want each other's. */
static void random_leg(FILE *out)
{
	if (unit_random(3)) {
		pick(out, ENDS "|" ENDS "|local ::1 remote ::2");
		pick(out,
		     "key 0|key 1|key 2|key 3|key 4|ikey 5 okey 1|ikey 1 okey 0|key 0xffffffff");
		maybe(out, "seq");
		maybe(out, "proto-type ethertype");
	} else {
		pick(out,
		     "encap udp local 10.0.0.1:1|encap udp local 10.0.0.1:2");
		pick(out,
		     "remote 10.0.0.2:1|remote 10.0.0.2:2|remote 10.0.0.2:65535");
		maybe(out, "remote-sport any|remote-sport 1|remote-sport 2");
	}
	maybe(out, "link eth0|link \"none\"|link \"#\\\"\\\\\\x1b\\xff\"");
	maybe(out, "mark 1|priority 7|priority ffff:1|df never|mtu 1280");
	maybe(out, "dscp ef|dscp inherit");
	maybe(out,
	      "rx-limit 1001|tx-limit 18446744073709551615|time-limit 365d|idle-timeout 61");
}

static void random_mbms(FILE *out)
{
	pick(out,
	     "group 239.1.1.1:1|group 239.1.1.1:1|group [ff3e::1]:1|group [ff3e::1]:1 source ::1");
	pick(out, "dev eth0|dev eth0|dev eth1");
	if (unit_random(3)) {
		pick(out, "send|send|send|send payload-type 0|send control");
		maybe(out, "ttl 1|dscp 10|mark 3|plain");
	} else {
		pick(out,
		     "|control|keep-rtp|deliver mcd0 member 1|deliver mcd1 member 1|deliver mcd0 member none");
		maybe(out, "plain|mark 0|mark 3");
	}
}

static void random_line(FILE *out, int kind)
{
	if (kind == 0) {
		pick(out, "mbms add a|mbms add b|mbms add none");
		random_mbms(out);
	} else if (kind == 1) {
		pick(out, "tunnel add a|tunnel add b|tunnel add help");
		pick(out, "dev mcd0|dev mcd0|dev mcd0|dev mcd1");
		random_leg(out);
		pick(out, "allow 10.1.0.0/16|allow ::/0|allow 10.2.0.0/16");
		maybe(out, "allow 10.3.0.1|allow 10.4.0.1,::1");
	} else {
		pick(out, "relay add a|relay add b|relay add c");
		pick(out, "|feed a|feed b|feed \"none\"");
		pick(out, "|persist|nopersist");
		for (int legs = unit_random(4); legs; legs--) {
			fprintf(out, " leg id %u", 1 + unit_random(4));
			random_leg(out);
			maybe(out, "downlink mbms");
		}
	}
	fputc('\n', out);
}

/* Fill an empty model from random lines. Returns those that it took. */
static char *random_file(void)
{
	char *file = NULL, *line = NULL;
	size_t file_len, line_len;
	FILE *all = open_memstream(&file, &file_len);

	model_reset();
	fputs("version 1\n", all);
	for (int i = 0; i < 15; i++) {
		FILE *one = open_memstream(&line, &line_len);
		int status;

		random_line(one, i < 3 ? 0 : 1 + (i > 6));
		fclose(one);
		status = unit_run_file("batch", line);
		assert_int_not_equal(status, CLI_USAGE);
		if (!status)
			fputs(line, all);
		free(line);
	}
	fclose(all);
	return file;
}

static void assert_model(const char *expected)
{
	char *now = model_describe();

	assert_string_equal(now, expected);
	free(now);
}

static void save_then_apply_is_the_identity(void **state)
{
	for (int round = 0; round < ROUNDS; round++) {
		char *saved, *before;

		free(random_file());
		before = model_describe();
		assert_int_equal(run("save"), 0);
		saved = strdup(run_out);
		assert_int_equal(changes_for(saved), 0);
		model_reset();
		succeeds(round % 2 ? "apply" : "batch", saved);
		assert_model(before);
		free(before);
		free(saved);
	}
}

static void apply_reaches_any_file_or_rolls_back(void **state)
{
	for (int round = 0; round < ROUNDS; round++) {
		char *new = random_file(), *after = model_describe();
		char *old = random_file(), *before = model_describe();
		unsigned int changes = changes_for(new);

		assert_model(after);
		assert_int_equal(changes_for(new), 0);
		succeeds("apply", old);
		assert_model(before);

		model.changes = 0;
		model.refuse = 1 + unit_random(changes);
		assert_int_equal(unit_run_file("apply", new), 1);
		assert_contains(run_err, "refused on purpose");
		assert_model(before);
		free(new);
		free(old);
		free(before);
		free(after);
	}
}

int apply_tests(void)
{
	const struct CMUnitTest tests[] = {
		UNIT(version_1_still_opens),
		UNIT(only_what_differs_is_changed),
		UNIT(a_bad_line_changes_nothing),
		UNIT(owned_objects_are_left_alone),
		UNIT(save_then_apply_is_the_identity),
		UNIT(apply_reaches_any_file_or_rolls_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
