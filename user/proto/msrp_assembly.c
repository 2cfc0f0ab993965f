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

/* The length is that of what came: a chunk may end before its Byte-Range. */
int msrp_assembly_take(struct msrp_assembly *a, const struct msrp_head *head,
		       uint64_t at, size_t len, char flag)
{
	if (head->total != MSRP_UNKNOWN && set_total(a, head->total))
		return 400;
	if (at + len > a->total ||
	    (flag == MSRP_LAST && set_total(a, at + len)))
		return 400;
	if (!ranges_add(&a->have, at, at + len))
		return 413;
	a->saw_last |= flag == MSRP_LAST;
	return 0;
}

const char *msrp_assembly_error(int status)
{
	return status == 400 ? "Chunks disagree about the size" :
			       "Too many gaps between chunks";
}

bool msrp_assembly_whole(const struct msrp_assembly *a)
{
	return a->saw_last && a->have.prefix == a->total;
}
