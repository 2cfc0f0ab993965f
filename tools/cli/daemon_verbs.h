/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands that need mcdatad. */
#ifndef CLI_DAEMON_VERBS_H
#define CLI_DAEMON_VERBS_H

#include "command.h"

extern const struct command session_verbs[], ipcon_verbs[];
extern const struct command sds_verbs[], fd_verbs[], inbox_verbs[];

void metrics_run(struct cli *cli);
void status_run(struct cli *cli);
void reload_run(struct cli *cli);

#endif
