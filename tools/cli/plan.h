/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The changes that turn one configuration into another, and their order. */
#ifndef CLI_PLAN_H
#define CLI_PLAN_H

#include "config.h"

/*
 * One request: with no @from an add, with no @to a delete, otherwise a set,
 * which for a relay leaves its legs alone. Swapping the two undoes it.
 */
struct change {
	const struct object *from, *to;
	/* Add @to under another name and delete it again, to see if it works. */
	bool trial;
	/* Change that must come first, as an index + 1; 0 for none */
	size_t after;
};

struct plan {
	struct change *changes;
	size_t count;
	void **scraps; /* states between the two configurations */
	size_t n_scraps;
};

/*
 * Both configurations have passed their checks, and outlive the plan. Legs of
 * @want that have no id get one.
 */
void plan_make(struct plan *plan, const struct config *have,
	       struct config *want);
void plan_free(struct plan *plan);

/* For plan.c and order.c */
size_t plan_add(struct plan *plan, const struct object *from,
		const struct object *to);
void *plan_keep(struct plan *plan, const void *data, size_t len);
/* Reorder the changes, so that none takes what another has yet to give up. */
void plan_order(struct plan *plan, const struct config *have,
		const struct config *want);

#endif /* CLI_PLAN_H */
