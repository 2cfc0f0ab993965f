/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Puts the chunks of one message together, whatever their order or source.
 * It keeps the books; the caller keeps the octets, in memory or in a file.
 * Functions that return an int give 0, or the MSRP status of a refusal.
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
/* A chunk begins. */
int msrp_assembly_begin(struct msrp_assembly *a, const struct msrp_head *head);
/* @len octets came for position @at. */
int msrp_assembly_add(struct msrp_assembly *a, uint64_t at, size_t len);
/* A chunk ended with MSRP_LAST, just before position @at. */
int msrp_assembly_last(struct msrp_assembly *a, uint64_t at);
bool msrp_assembly_whole(const struct msrp_assembly *a);

#endif
