// SPDX-License-Identifier: GPL-2.0-or-later
#include "proto/msrp_assembly.h"

void msrp_assembly_init(struct msrp_assembly *a, uint64_t total)
{
	*a = (struct msrp_assembly){ .total = total };
}

void msrp_assembly_free(struct msrp_assembly *a)
{
	ranges_free(&a->have);
}

static int set_total(struct msrp_assembly *a, uint64_t total)
{
	if ((a->total != MSRP_UNKNOWN && a->total != total) ||
	    ranges_end(&a->have) > total)
		return 400;
	a->total = total;
	return 0;
}

int msrp_assembly_begin(struct msrp_assembly *a, const struct msrp_head *head)
{
	if (head->total != MSRP_UNKNOWN && set_total(a, head->total))
		return 400;
	return head->start > a->total ? 400 : 0;
}

/* The length is that of what came: a chunk may end before its Byte-Range. */
int msrp_assembly_add(struct msrp_assembly *a, uint64_t at, size_t len)
{
	if (at + len > a->total)
		return 400;
	return ranges_add(&a->have, at, at + len) ? 0 : 413;
}

int msrp_assembly_last(struct msrp_assembly *a, uint64_t at)
{
	a->saw_last = true;
	return set_total(a, at);
}

bool msrp_assembly_whole(const struct msrp_assembly *a)
{
	return a->saw_last && a->have.prefix == a->total;
}
