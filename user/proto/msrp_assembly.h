/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Puts the chunks of one message together, whatever their order or source.
 * It keeps the books; the caller keeps the octets, in memory or in a file.
 */
#ifndef PROTO_MSRP_ASSEMBLY_H
#define PROTO_MSRP_ASSEMBLY_H

#include "proto/msrp.h"
#include "proto/ranges.h"

struct msrp_assembly {
	struct ranges have;
	uint64_t total; /* MSRP_UNKNOWN until a chunk tells */
	bool saw_last;
};

void msrp_assembly_init(struct msrp_assembly *a, uint64_t total);
void msrp_assembly_free(struct msrp_assembly *a);
/*
 * @len octets came for position @at, under @head, and @flag followed. Returns
 * 0, or the MSRP status of a refusal.
 */
int msrp_assembly_take(struct msrp_assembly *a, const struct msrp_head *head,
		       uint64_t at, size_t len, char flag);
/* The words for such a refusal. */
const char *msrp_assembly_error(int status);
bool msrp_assembly_whole(const struct msrp_assembly *a);

#endif
