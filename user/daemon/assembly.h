/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Puts short data messages together in memory, within limits. */
#ifndef DAEMON_ASSEMBLY_H
#define DAEMON_ASSEMBLY_H

#include "daemon/chunk.h"

struct session;

/* All zeroes is an empty one. */
struct assembly {
	size_t count;
	uint64_t size;
	/* Signalling that came alone, and waits for its payload. */
	struct partial *signalling;

	LIST_HEAD(, partial) partials;
};

/* Calls the session's message() when @chunk completes one. */
void assembly_take(struct session *session, struct chunk *chunk);
/* Gives up on messages that have stalled. True while any is unfinished. */
bool assembly_expire(struct session *session);
void assembly_free(struct assembly *assembly);

#endif
