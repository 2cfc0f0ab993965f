/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The commands that print the whole namespace: show, summary and save. */
#ifndef CLI_STATE_H
#define CLI_STATE_H

#include "cli.h"

/*
 * The totals, and each kind of object of which there are at most @most. With
 * --json it is all of them, as members of an object that the caller opens.
 */
void state_print(struct cli *cli, const struct mcdata_summary *summary,
		 uint32_t most);

void state_show(struct cli *cli);
void state_summary(struct cli *cli);
void state_save(struct cli *cli);

#endif /* CLI_STATE_H */
