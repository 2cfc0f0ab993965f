/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata apply */
#ifndef CLI_APPLY_H
#define CLI_APPLY_H

#include "cli.h"

void apply_run(struct cli *cli);

#endif /* CLI_APPLY_H */
