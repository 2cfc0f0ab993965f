/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The part of a file that came faster than the next hop takes it. It waits on
 * the disk, so that its connection can be read for the sake of other sessions.
 */
#ifndef DAEMON_OVERFLOW_H
#define DAEMON_OVERFLOW_H

#include "daemon/chunk.h"

/* One run of octets. All zeroes is an empty one. */
struct overflow {
	bool is_open;
	int fd;
	uint64_t base; /* in the file, of what is first on the disk */
	uint64_t from, to;
	char flag; /* of the last chunk */
};

static inline bool overflow_is_empty(const struct overflow *o)
{
	return o->from == o->to;
}

/* False if @chunk does not follow the others, or if there is no room. */
bool overflow_add(struct overflow *o, const struct chunk *chunk);
/* Makes @chunk of the first @max octets at most, which it puts in @store. */
bool overflow_take(struct overflow *o, size_t max, struct buf *store,
		   struct chunk *chunk);
void overflow_free(struct overflow *o);

#endif
