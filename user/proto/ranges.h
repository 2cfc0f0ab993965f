/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which octets of a message are accounted for. All zeroes is none. */
#ifndef PROTO_RANGES_H
#define PROTO_RANGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most separate stretches beyond the first gap. */
#define RANGES_MAX 1024

struct range {
	uint64_t start;
	uint64_t end; /* one past the last */
};

struct ranges {
	uint64_t prefix; /* every octet before this one */
	struct range *rest; /* sorted, and with gaps between them */
	size_t count;
};

/* False, and no change, if that would make more than RANGES_MAX. */
bool ranges_add(struct ranges *set, uint64_t start, uint64_t end);
/* One past the highest octet. */
uint64_t ranges_end(const struct ranges *set);
void ranges_free(struct ranges *set);

#endif
