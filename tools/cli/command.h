/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The tree of commands, and help for it. A table ends with an empty entry. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "cli.h"

enum command_flag {
	COMMAND_JSON = 1 << 0, /* takes --json */
	/* Fit for a batch file: it ends, and acts only after cli_parsed(). */
	COMMAND_BATCH = 1 << 1,
	COMMAND_DEFAULT = 1 << 2, /* runs when no verb is given */
};

struct command {
	const char *name;
	const struct command *verbs; /* either these, or @run */
	void (*run)(struct cli *cli);
	unsigned int flags;
	const char *usage; /* what follows the name; "\n" goes on below */
	const char *summary; /* one line */
	const char *help; /* lines, each with its "\n" */
};

/* The top level, in commands.c */
extern const struct command commands[];

/* Run the command in the words of @cli. */
void command_run(struct cli *cli);

#endif /* CLI_COMMAND_H */
