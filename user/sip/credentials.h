/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * sofia-sip reads its certificate and authorities from a directory, under
 * names of its own. This makes one for the moment that it is needed.
 */
#ifndef SIP_CREDENTIALS_H
#define SIP_CREDENTIALS_H

#include <limits.h>

#include "service/config.h"

struct credentials {
	char directory[PATH_MAX];
	int key_fd; /* the key stays in memory; the directory has a link */
};

bool credentials_check(const struct sip_settings *sip, struct refusal *r);
/* Appends text that changes when the files do. */
void credentials_stamp(const struct sip_settings *sip, struct buf *stamp);
/* Needs credentials_close() even on failure. */
bool credentials_open(struct credentials *c, struct refusal *r);
void credentials_close(struct credentials *c);

#endif
