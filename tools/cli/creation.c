// SPDX-License-Identifier: GPL-2.0-or-later
#include "creation.h"

#include <stdlib.h>

void creation_run(struct cli *cli, const struct creation *creation)
{
	cli->line = creation->line;
	if (cli_connect(cli))
		cli_result(cli, creation->create(cli->kernel, creation),
			   creation->noun, creation->name);
}

void creation_submit(struct cli *cli, struct creation *creation)
{
	creation->line = cli->line;
	if (cli_parsed(cli))
		creation_run(cli, creation);
	if (cli->check_only && cli->file)
		cli->checked = creation;
	else
		free(creation);
}
