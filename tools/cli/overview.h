/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What mcdata prints when it is given no command. */
#ifndef CLI_OVERVIEW_H
#define CLI_OVERVIEW_H

#include "cli.h"

void overview_run(struct cli *cli);

#endif /* CLI_OVERVIEW_H */
