/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An "add" command that has been parsed. A batch checks every line before it
 * runs the first, and keeps these so that it need not parse them again.
 */
#ifndef CLI_CREATION_H
#define CLI_CREATION_H

#include "cli.h"

/* The start of one allocation, which has the object and its arrays too */
struct creation {
	int (*create)(struct mcdata *kernel, const struct creation *creation);
	const char *noun, *name;
	unsigned int line;
};

/* Ends a command: runs @creation, or leaves it in cli->checked for a batch. */
void creation_submit(struct cli *cli, struct creation *creation);
void creation_run(struct cli *cli, const struct creation *creation);

#endif /* CLI_CREATION_H */
