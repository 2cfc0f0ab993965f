/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata batch */
#ifndef CLI_BATCH_H
#define CLI_BATCH_H

#include "creation.h"
#include "script.h"

struct batch_step {
	size_t first_word;
	struct creation *creation; /* NULL if the words must be parsed again */
};

struct batch {
	struct script script;
	struct batch_step *steps;
	size_t n_steps;
};

void batch_run(struct cli *cli);
/* Parse every command of an open @batch->script, and do nothing. */
void batch_check(struct cli *cli, struct batch *batch);
void batch_close(struct cli *cli, struct batch *batch);

#endif /* CLI_BATCH_H */
