/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata key, mcdata kms and mcdata bearer */
#ifndef CLI_KEY_H
#define CLI_KEY_H

#include "command.h"

extern const struct command key_verbs[], kms_verbs[], bearer_verbs[];

void key_inspect(struct cli *cli);

/* The next word as an identity. */
const char *key_take_uri(struct cli *cli);
/* The next word as seconds since 1970. */
int64_t key_take_date(struct cli *cli);

#endif /* CLI_KEY_H */
