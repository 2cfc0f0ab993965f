// SPDX-License-Identifier: GPL-2.0-or-later
#include "batch.h"

#include <stdlib.h>

#include "args.h"
#include "command.h"

static void run_line(struct cli *cli)
{
	/* command_run() takes options out, and the next pass needs them. */
	struct word *words = xmemdup(cli->words, cli->n_words * sizeof(*words));
	const char *socket = cli->socket;

	cli->words = words;
	cli->json = false;
	command_run(cli);
	cli->socket = socket;
	free(words);
}

void batch_check(struct cli *cli, struct batch *batch)
{
	bool stdin_used = cli->stdin_used;

	cli->check_only = true;
	for (size_t at = 0; script_next(cli, &batch->script);
	     at = batch->script.next) {
		run_line(cli);
		batch->steps = xgrow(batch->steps, batch->n_steps,
				     sizeof(*batch->steps));
		batch->steps[batch->n_steps++] =
			(struct batch_step){ at, cli->checked };
		cli->checked = NULL;
	}
	cli->check_only = false;
	cli->stdin_used = stdin_used;
}

static void run_steps(struct cli *cli, struct batch *batch)
{
	for (size_t i = 0; i < batch->n_steps && !cli->status; i++) {
		batch->script.next = batch->steps[i].first_word;
		if (batch->steps[i].creation)
			creation_run(cli, batch->steps[i].creation);
		else if (script_next(cli, &batch->script))
			run_line(cli);
	}
}

void batch_close(struct cli *cli, struct batch *batch)
{
	for (size_t i = 0; i < batch->n_steps; i++)
		free(batch->steps[i].creation);
	free(batch->steps);
	script_close(cli, &batch->script);
}

void batch_run(struct cli *cli)
{
	const char *path = args_value(cli,
				      "a file name, or - for standard input");
	struct batch batch = {};

	if (!cli_parsed(cli))
		return;
	if (script_open(cli, &batch.script, path))
		batch_check(cli, &batch);
	run_steps(cli, &batch);
	batch_close(cli, &batch);
}
