/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata batch */
#ifndef CLI_BATCH_H
#define CLI_BATCH_H

#include "script.h"

void batch_run(struct cli *cli);
/* One pass over the commands of @script. */
void batch_pass(struct cli *cli, struct script *script, bool check_only);

#endif /* CLI_BATCH_H */
