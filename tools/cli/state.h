/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands that print the whole namespace: show, summary and save. */
#ifndef CLI_STATE_H
#define CLI_STATE_H

#include "cli.h"

void state_show(struct cli *cli);
void state_summary(struct cli *cli);
void state_save(struct cli *cli);

#endif /* CLI_STATE_H */
