// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A command line, with any octets in its words. It is only checked, so no file
 * is opened. The first octet picks the command.
 */
#include "../../tools/cli/command.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	static const char *const first[] = {
		"tunnel", "relay", "mbms", "monitor", "apply", "batch", "help",
	};
	struct word words[256] = {};
	struct cli cli;
	char *line;

	if (!len)
		return 0;
	model_reset();
	run_begin(&cli);
	words[cli.n_words++].text = first[data[0] % ARRAY_SIZE(first)];
	line = strndup((const char *)data + 1, len - 1);
	for (char *at = line; at && cli.n_words < ARRAY_SIZE(words);)
		words[cli.n_words++].text = strsep(&at, " ");
	cli.words = words;
	cli.check_only = true;
	command_run(&cli);
	fuzz_check_run(run_end(&cli));
	assert(!model.changes);
	free(line);
	return 0;
}
