// SPDX-License-Identifier: GPL-2.0-or-later
#include "batch.h"

#include <stdlib.h>

#include "args.h"
#include "command.h"

void batch_pass(struct cli *cli, struct script *script, bool check_only)
{
	bool stdin_used = cli->stdin_used;
	const char *socket = cli->socket;

	cli->check_only = check_only;
	script->next = 0;
	while (script_next(cli, script)) {
		/* command_run() takes options out, and the next pass needs them. */
		struct word *words = xmemdup(cli->words,
					     cli->n_words * sizeof(*words));

		cli->words = words;
		cli->json = false;
		command_run(cli);
		cli->socket = socket;
		free(words);
	}
	cli->check_only = false;
	cli->stdin_used = stdin_used;
}

void batch_run(struct cli *cli)
{
	const char *path = args_value(cli,
				      "a file name, or - for standard input");
	struct script script;

	if (!cli_parsed(cli))
		return;
	if (script_open(cli, &script, path)) {
		batch_pass(cli, &script, true);
		batch_pass(cli, &script, false);
	}
	script_close(cli, &script);
}
