// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <string.h>

#include "proto/alloc.h"
#include "proto/ranges.h"

bool ranges_add(struct ranges *set, uint64_t start, uint64_t end)
{
	bool joins_prefix = start <= set->prefix;
	size_t first = 0, last, kept;

	if (start >= end || end <= set->prefix)
		return true;
	while (first < set->count && set->rest[first].end < start)
		first++;
	for (last = first; last < set->count; last++) {
		if (set->rest[last].start > end)
			break;
		if (set->rest[last].start < start)
			start = set->rest[last].start;
		if (set->rest[last].end > end)
			end = set->rest[last].end;
	}
	/* The new range takes the place of those from first to before last. */
	kept = set->count - last;
	if (joins_prefix) {
		set->prefix = end;
		if (kept)
			memmove(set->rest, set->rest + last,
				kept * sizeof(*set->rest));
		set->count = kept;
		return true;
	}
	if (first == last) {
		if (set->count == RANGES_MAX)
			return false;
		set->rest = xrealloc(set->rest,
				     (set->count + 1) * sizeof(*set->rest));
	}
	memmove(set->rest + first + 1, set->rest + last,
		kept * sizeof(*set->rest));
	set->rest[first] = (struct range){ start, end };
	set->count = first + 1 + kept;
	return true;
}

uint64_t ranges_end(const struct ranges *set)
{
	return set->count ? set->rest[set->count - 1].end : set->prefix;
}

void ranges_free(struct ranges *set)
{
	free(set->rest);
	*set = (struct ranges){};
}
