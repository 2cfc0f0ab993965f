/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata key, and mcdata kms */
#ifndef CLI_KEY_H
#define CLI_KEY_H

#include "command.h"

extern const struct command key_verbs[];
extern const struct command kms_verbs[];

void key_inspect(struct cli *cli);

/* The next word as an identity. */
const char *key_take_uri(struct cli *cli);

#endif /* CLI_KEY_H */
