/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcdata mbms key */
#ifndef CLI_MBMS_KEY_H
#define CLI_MBMS_KEY_H

#include <jansson.h>

#include "command.h"
#include "common/textfile.h"

struct mbms_secret {
	uint8_t octets[32 + MCDATA_SALT_LEN];
	size_t len;
};

extern const struct command mbms_key_verbs[];

/* Read a key file's lines. On failure @file->error says why, with no secret. */
bool mbms_key_parse_file(struct textfile *file, struct mbms_secret *secret);

void mbms_key_print(struct cli *cli, const struct mcdata_key *key);
json_t *mbms_key_json(struct cli *cli, const struct mcdata_key *key);

#endif /* CLI_MBMS_KEY_H */
