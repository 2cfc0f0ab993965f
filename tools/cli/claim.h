/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What only one object at a time can have, such as a GRE key or a prefix. */
#ifndef CLI_CLAIM_H
#define CLI_CLAIM_H

#include "config.h"

enum claim_kind {
	CLAIM_GRE_IN,
	CLAIM_GRE_OUT,
	CLAIM_UDP_IN,
	CLAIM_UDP_OUT,
	CLAIM_PREFIX,
	CLAIM_GROUP,
	CLAIM_FEED,
};

/* Compared as octets, so it has no padding. */
struct claim_key {
	uint32_t kind, number, device;
	union {
		struct mcdata_addr addr[2];
		char name[MCDATA_NAME_MAX + 1];
	};
};

struct claim {
	struct claim_key key;
	unsigned int line;
	const struct object *object;
	size_t step; /* for the plan */
};

struct claims {
	struct claim *items;
	size_t count;
};

/* The packets that @leg takes or, with @out, sends. */
void claim_of_leg(const struct mcdata_leg *leg, bool out,
		  struct claim_key *key);
/* Append the claims of @object; of a relay's legs only if @legs. */
void claims_add(struct claims *claims, const struct object *object, bool legs,
		size_t step);
void claims_sort(struct claims *claims);
/* In sorted @claims */
const struct claim *claims_find(const struct claims *claims,
				const struct claim_key *key);
bool claim_same(const struct claim_key *a, const struct claim_key *b);
/* "the same prefix" */
const char *claim_describe(const struct claim_key *key);

#endif /* CLI_CLAIM_H */
