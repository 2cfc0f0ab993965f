// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

int unit_setup(void **state)
{
	const char *seed = getenv("MCDATA_SEED");

	srandom(seed ? strtoul(seed, NULL, 0) : 1);
	model_reset();
	return 0;
}

unsigned int unit_random(unsigned int limit)
{
	return random() % limit;
}

int unit_run_file(const char *verb, const char *text)
{
	return run("%s %s", verb, run_file(text, strlen(text)));
}

void assert_contains(const char *text, const char *part)
{
	if (!strstr(text, part))
		assert_string_equal(text, part);
}

void assert_refused(int status, int expected, const char *message)
{
	assert_contains(run_err, message);
	assert_int_equal(status, expected);
}

int main(void)
{
	int failed;

	setvbuf(stdout, NULL, _IOLBF, 0);
	cmocka_set_message_output(CM_OUTPUT_TAP);
	failed = textfile_tests() + value_tests() + library_tests() +
		 command_tests() + apply_tests();
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
