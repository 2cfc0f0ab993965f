/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata mbms key */
#ifndef CLI_KEY_H
#define CLI_KEY_H

#include <jansson.h>

#include "command.h"
#include "common/textfile.h"

struct secret {
	uint8_t octets[32 + MCDATA_SALT_LEN];
	size_t len;
};

extern const struct command key_verbs[];

/* Read a key file's lines. On failure @file->error says why, with no secret. */
bool key_parse_file(struct textfile *file, struct secret *secret);

void key_print(struct cli *cli, const struct mcdata_key *key);
json_t *key_json(struct cli *cli, const struct mcdata_key *key);

#endif /* CLI_KEY_H */
