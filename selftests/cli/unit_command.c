// SPDX-License-Identifier: GPL-2.0-or-later
/* Words, help, messages, exit statuses and batch files. */
#include <jansson.h>

#include "../../tools/cli/command.h"
#include "../../tools/cli/script.h"
#include "unit.h"

#define ENDS "local 10.0.0.1 remote 10.0.0.2"
#define TUNNEL "tunnel add t dev mcd0 " ENDS " key 1 allow 10.1.0.0/16"
#define RELAY "relay add r leg " ENDS " key 2 leg " ENDS " key 3"

static void check_help(const struct command *table, const char *path)
{
	for (; table->name; table++) {
		char words[64], *help;

		snprintf(words, sizeof(words), "%s %s", path, table->name);
		assert_non_null(table->summary);
		assert_int_equal(run("help%s", words), 0);
		assert_contains(run_out, table->summary);
		assert_contains(run_out, words);
		help = strdup(run_out);
		assert_int_equal(run("%s --help", words), 0);
		assert_string_equal(run_out, help);
		assert_int_equal(run("%s help", words), 0);
		assert_string_equal(run_out, help);
		free(help);
		if (table->verbs)
			check_help(table->verbs, words);
	}
}

static void every_command_has_help_without_the_module(void **state)
{
	mock.family = 0;
	assert_int_equal(run("help"), 0);
	assert_contains(run_out, "Exit status");
	check_help(commands, "");
}

static void wrong_usage_is_named_with_what_would_fit(void **state)
{
	static const char *const cases[][2] = {
		{ "tunel show", "\"tunel\"; did you mean \"tunnel\"?" },
		{ "tunnel make", "\"make\"; expected add, set, del, show" },
		{ "mbms key", "expected add, use, del" },
		{ "tunnel add", "after \"add\", expected a name" },
		{ "tunnel del a/b", "\"a/b\" does not fit after \"del\"" },
		{ "tunnel del a b", "unexpected word \"b\"" },
		{ TUNNEL " sqe", "\"sqe\"; did you mean \"seq\"?" },
		{ TUNNEL " okey 2", "\"okey\" repeats or contradicts" },
		{ TUNNEL " proto-type ip", "expected zero or ethertype" },
		{ TUNNEL " mtu 575", "from 576 to 65535" },
		{ TUNNEL " time-limit 366d", "up to 365d" },
		{ TUNNEL " idle-timeout 0.5", "whole seconds" },
		{ TUNNEL ",10.2.0.1/24", "did you mean 10.2.0.0/24?" },
		{ TUNNEL " --json", "\"add\" has no --json" },
		{ "tunnel add t dev mcd0 " ENDS " key 1", "needs \"allow" },
		{ "tunnel add t dev mcd0 " ENDS " ikey 1", "needs \"key N\"" },
		{ "tunnel add t dev mcd0 encap udp " ENDS, "need a port" },
		{ "tunnel add t dev mcd0 " ENDS ":9", "needs \"encap udp\"" },
		{ "tunnel set t", "nothing to set" },
		{ "tunnel set t dev mcd1", "\"dev\" cannot be changed" },
		{ "relay add r " ENDS, "\"local\" belongs after \"leg\"" },
		{ "relay set r leg 1 seq leg 2 seq", "one leg at a time" },
		{ "relay leave r 1", "expected leg" },
		{ "mbms add s group 239.1.1.1 dev eth0", "ADDR:PORT" },
		{ "mbms set s deliver mcd0", "needs \"member ID\"" },
		{ "mbms set s payload-type 128", "from 0 to 127" },
		{ "mbms key del s mki 0102", "8 or 16 hex digits" },
		{ "mbms key add s roc implicit roc-interval 2", "contradicts" },
		{ "mbms key add s roc in-band roc implicit", "contradicts" },
		{ "mbms key add s roc in-band roc-interval 0", "contradicts" },
		{ "monitor cuont 1", "did you mean \"count\"?" },
		{ "tunnel set t local 2001:0db8:1111:2222:3333:4444:5555",
		  ":5555\" does not fit" },
		{ "show --socket", "expected a path" },
		{ "apply file now", "expected dry-run" },
		{ "\x1b[2J", "\"\\x1b[2J\"" },
	};

	mock.family = 0;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_refused(run("%s", cases[i][0]), 2, cases[i][1]);
		assert_string_equal(run_out, "");
	}
}

static int deny(const struct nlmsghdr *request)
{
	return -EPERM;
}

static int fail_strangely(const struct nlmsghdr *request)
{
	return -747;
}

static void a_failure_says_what_to_do(void **state)
{
	assert_refused(run("tunnel show t"), 1, "tunnel t: no such tunnel");
	assert_refused(run(TUNNEL " link eth9"), 1, "no device \"eth9\"");
	mock.answer = fail_strangely;
	assert_refused(run(TUNNEL), 1, "747");
	mock.answer = deny;
	assert_refused(run(TUNNEL), 1, "CAP_NET_ADMIN");
	assert_contains(run_err, "sudo");
	mock.family = 0;
	assert_refused(run("%s", ""), 1, "modprobe mcdata");
	assert_contains(run_err, "Secure Boot");
	assert_refused(run("save"), 1, "not loaded");
	assert_string_equal(run_out, "");
	/* Without the module there is no mcdata device either. */
	assert_refused(run("tunnel add t dev mcd9 " ENDS " key 1 allow ::/0"),
		       1, "modprobe mcdata");
}

static void released_commands_are_understood(void **state)
{
	struct script script;
	struct cli reader, cli;

	cli_init(&reader);
	assert_true(script_open(&reader, &script,
				"selftests/cli/released-commands.txt"));
	while (script_next(&reader, &script)) {
		run_begin(&cli);
		cli.words = reader.words;
		cli.n_words = reader.n_words;
		cli.check_only = true;
		command_run(&cli);
		if (run_end(&cli) == CLI_USAGE)
			assert_string_equal(run_err, "");
	}
	script_close(&reader, &script);
}

static void lost_output_is_a_failure(void **state)
{
	struct word save = { .text = "save" };
	struct cli cli;

	run_begin(&cli);
	fclose(cli.out);
	cli.out = fopen("/dev/full", "we");
	cli.words = &save;
	cli.n_words = 1;
	command_run(&cli);
	assert_int_equal(run_end(&cli), 1);
	assert_contains(run_err, "cannot write the output");
}

static void json_holds_any_device_name(void **state)
{
	const char *link;
	json_t *json;

	assert_int_equal(run(TUNNEL " link %s", MOCK_ODD_DEVICE), 0);
	assert_int_equal(run("--json"), 0);
	json = json_loads(run_out, 0, NULL);
	assert_int_equal(json_unpack(json, "{s:{},s:[{s:{s:s}}!],s:[!],s:[!]}",
				     "summary", "tunnels", "leg", "link", &link,
				     "relays", "subchannels"),
			 0);
	assert_string_equal(link, "#\"\\\\x1b\\xff");
	json_decref(json);
	assert_int_equal(run("tunnel"), 0);
	assert_null(strchr(run_out, '\x1b'));
}

static void a_batch_is_read_as_people_write_it(void **state)
{
	static const char file[] = "\xef\xbb\xbf# Gateway\r\n\r\n"
				   "  Relay ADD \"r\" \\\r\n"
				   "\tleg " ENDS " key 2 \\ # first\r\n"
				   "# leg " ENDS " key 9 \\\r\n"
				   "\tleg " ENDS " key 3\r\n" TUNNEL
				   ", 10.2.0.0/16";

	assert_int_equal(unit_run_file("batch", file), 0);
	assert_int_equal(run("save"), 0);
	assert_contains(run_out,
			TUNNEL ",10.2.0.0/16\nrelay add r leg id 1 " ENDS
			       " key 2 leg id 2 " ENDS " key 3\n");
}

static void a_batch_keeps_its_order_and_its_lines(void **state)
{
	assert_refused(unit_run_file("batch",
				     RELAY "\nrelay del r\n" RELAY "\n" TUNNEL
					   "\n\n" TUNNEL "\nrelay del r\n"),
		       1, "line 6: tunnel t");
	assert_int_equal(run("save"), 0);
	assert_contains(run_out,
			TUNNEL "\nrelay add r leg id 1 " ENDS " key 2");
}

static void a_misworded_batch_runs_nothing(void **state)
{
	static const char *const cases[][2] = {
		{ TUNNEL "\n\nrelay add r \\\n leg kye 1", "line 4: unknown" },
		{ TUNNEL "\nmonitor", "line 2: \"monitor\" cannot be used" },
		{ TUNNEL "\nbatch x", "line 2: \"batch\" cannot be used" },
		{ TUNNEL "\ntunnel del \"t",
		  "line 2: a word in double quotes" },
		{ TUNNEL "\n" RELAY " \\\n", "line 2: the file ends with" },
		{ TUNNEL "\nmbms send a\nmbms send b",
		  "line 3: standard input" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(unit_run_file("batch", cases[i][0]), 2,
			       cases[i][1]);
	assert_int_equal(model.changes, 0);
}

static void a_batch_ends_at_the_first_refusal(void **state)
{
	assert_refused(unit_run_file("batch", TUNNEL "\n" TUNNEL "\n" RELAY), 1,
		       "line 2: tunnel t: ");
	assert_int_equal(model.changes, 2);
}

static void repeats_have_limits(void **state)
{
	static const struct {
		const char *head, *item;
		int count;
		const char *message;
	} cases[] = {
		{ TUNNEL, ",::1", 256, "at most 256 prefixes" },
		{ RELAY, " leg " ENDS " key 1", 999, "at most 1000 legs" },
		{ "show", " x", 65536, "at most 65536 words" },
		{ "tunnel del ", "x", 64, "a name of up to 63" },
	};
	static char file[140000];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *end = stpcpy(file, cases[i].head);

		for (int n = 0; n < cases[i].count; n++)
			end = stpcpy(end, cases[i].item);
		assert_refused(unit_run_file("batch", file), 2,
			       cases[i].message);
	}
}

static void monitor_shows_overruns_and_later_reasons(void **state)
{
	struct nlmsghdr *nlh = mock_begin(MCDATA_CMD_RELAY_DEL_NTF);

	mock_queue(NULL, ENOBUFS);
	mock_queue(NULL, EAGAIN);
	mnl_attr_put_strz(nlh, MCDATA_A_RELAY_NAME, "r");
	mnl_attr_put_u32(nlh, MCDATA_A_RELAY_REASON, 99);
	mock_end(nlh);
	assert_int_equal(run("monitor --json nomiss count 1"), 0);
	assert_string_equal(run_out,
			    "{\"event\":\"overrun\"}\n"
			    "{\"event\":\"relay-del\",\"reason\":\"99\","
			    "\"name\":\"r\",\"legs\":[]}\n");
	assert_int_equal(mock.groups, 1 << GENL_ID_CTRL | 1 << 1);
	assert_refused(run("monitor count 1 timeout 1ms"), 1,
		       "timeout after 0 of 1 events");
	assert_true(mock.groups & 1 << 2);
}

int command_tests(void)
{
	const struct CMUnitTest tests[] = {
		UNIT(every_command_has_help_without_the_module),
		UNIT(wrong_usage_is_named_with_what_would_fit),
		UNIT(a_failure_says_what_to_do),
		UNIT(released_commands_are_understood),
		UNIT(lost_output_is_a_failure),
		UNIT(json_holds_any_device_name),
		UNIT(a_batch_is_read_as_people_write_it),
		UNIT(a_batch_keeps_its_order_and_its_lines),
		UNIT(a_misworded_batch_runs_nothing),
		UNIT(a_batch_ends_at_the_first_refusal),
		UNIT(repeats_have_limits),
		UNIT(monitor_shows_overruns_and_later_reasons),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
