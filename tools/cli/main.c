// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata: the command line of the MCData media plane. */
#include <stdlib.h>
#include <string.h>

#include "command.h"

int main(int argc, char **argv)
{
	struct word *words;
	struct cli cli;

	cli_init(&cli);
	setvbuf(stderr, NULL, _IOLBF, 0);
	if (argc == 2 &&
	    (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V"))) {
		puts("mcdata " MCDATA_VERSION);
		return cli_finish(&cli);
	}

	words = xreallocarray(NULL, argc, sizeof(*words));
	for (int i = 1; i < argc; i++)
		words[cli.n_words++] = (struct word){ .text = argv[i] };
	cli.words = words;
	command_run(&cli);
	free(words);
	return cli_finish(&cli);
}
