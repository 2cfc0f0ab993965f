// SPDX-License-Identifier: GPL-2.0-or-later
/* Values as people write them. */
#include "../../tools/cli/value.h"
#include "unit.h"

static void numbers_and_units(void **state)
{
	static const struct {
		bool (*parse)(const char *text, uint64_t *value);
		const char *text;
		uint64_t value;
	} cases[] = {
		{ value_number, "010", 10 },
		{ value_number, "0XfF", 255 },
		{ value_number, "18446744073709551615", UINT64_MAX },
		{ units_size, "64k", 65536 },
		{ units_size, "10MB", 10000000 },
		{ units_size, "1.5GiB", 1610612736 },
		{ units_time, "90", 90000 },
		{ units_time, "0.5", 500 },
		{ units_time, "1h30m", 5400000 },
		{ units_time, "2D", 172800000 },
		{ value_gre_key, "0.0.1.2", 258 },
		{ value_gre_key, "4294967295", UINT32_MAX },
		{ value_priority, "1:10", 0x10010 },
		{ value_priority, "6", 6 },
		{ value_dscp, "EF", 46 },
		{ value_dscp, "af41", 34 },
		{ value_dscp, "cs5", 40 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint64_t value;

		assert_true(cases[i].parse(cases[i].text, &value));
		assert_int_equal(value, cases[i].value);
	}
}

static void refuses(bool (*parse)(const char *text, uint64_t *value),
		    const char *words)
{
	char *copy = strdupa(words);
	uint64_t value;

	assert_false(parse("", &value));
	for (char *word = strtok(copy, " "); word; word = strtok(NULL, " ")) {
		if (parse(word, &value))
			assert_string_equal(word, "(refused)");
	}
}

static void nothing_is_guessed_or_wrapped(void **state)
{
	refuses(value_number, "-1 +1 0x 1e3 1,000 1.0 18446744073709551616");
	refuses(units_size, "1.000 1,5M 0.001k 1X k 16777216T 1.k");
	refuses(units_time, "1h30 1:30 1y -5 0.0001 99999999999999999d");
	refuses(value_gre_key, "4294967296 1.2.3 1.2.3.256");
	refuses(value_priority, "10000:1 1:10000 :1 1:1:1 4294967296");
	refuses(value_dscp, "64 af10 af14 af51 af01 cs8");
}

static bool parse_prefix(const char *text, struct mcdata_prefix *prefix)
{
	return value_prefix(text, strlen(text), prefix);
}

static void addresses(void **state)
{
	static const char *const good[] = { "10.0.0.1", "10.0.0.1:4754",
					    "2001:db8::1", "[::1]:65535" };
	static const char *const bad[] = {
		"",	     "10.1",	  "010.0.0.1",	   "10.0.0.1:",
		"1.2.3.4:0", "[::1",	  "1.2.3.4:65536", "[1.2.3.4]:1",
		"[::1]1",    "fe80::1%1", "localhost",
	};
	struct mcdata_prefix prefix;
	char text[VALUE_SIZE];
	uint16_t port;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_true(value_endpoint(good[i], &prefix.addr, &port));
		assert_string_equal(format_endpoint(text, &prefix.addr, port),
				    good[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(value_endpoint(bad[i], &prefix.addr, &port));

	assert_false(parse_prefix("10.0.0.0/33", &prefix));
	assert_false(parse_prefix("::/", &prefix));
	assert_true(parse_prefix("10.1.255.3/17", &prefix));
	assert_true(value_clear_host_bits(&prefix));
	assert_string_equal(format_prefix(text, &prefix), "10.1.128.0/17");
	assert_true(parse_prefix("::1", &prefix));
	assert_false(value_clear_host_bits(&prefix));
	assert_int_equal(prefix.len, 128);
}

static void what_is_printed_parses_back(void **state)
{
	for (int round = 0; round < 20000; round++) {
		uint64_t size = (uint64_t)random() << unit_random(34), value;
		uint64_t seconds = unit_random(MCDATA_SECONDS_MAX + 1);
		struct mcdata_mki mki = { .len = round % 2 ? 4 : 8 }, again;
		char text[VALUE_SIZE];

		assert_true(units_size(format_size(text, size), &value));
		assert_int_equal(value, size);
		assert_true(units_time(format_time(text, seconds), &value));
		assert_int_equal(value, seconds * 1000);
		memcpy(mki.octets, &size, mki.len);
		assert_true(value_mki(format_mki(text, &mki), &again));
		assert_memory_equal(&mki, &again, sizeof(mki));
	}
}

int value_tests(void)
{
	const struct CMUnitTest tests[] = {
		UNIT(numbers_and_units),
		UNIT(nothing_is_guessed_or_wrapped),
		UNIT(addresses),
		UNIT(what_is_printed_parses_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
