/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata monitor */
#ifndef CLI_MONITOR_H
#define CLI_MONITOR_H

#include "cli.h"

void monitor_run(struct cli *cli);

#endif /* CLI_MONITOR_H */
