// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A change that takes a key, a prefix or the like waits for the change that
 * gives it up, which is brought forward. Where changes wait in a circle, as in
 * a swap, one object is first parked: set to values that nobody wants.
 */
#include <stdlib.h>
#include <string.h>

#include "claim.h"
#include "plan.h"

enum progress {
	WAITING,
	STARTED, /* on the stack, behind the changes that it waits for */
	PARKED, /* the same, but out of the way */
	DONE,
};

/* A change on the stack, and how many of its claims have been seen to */
struct frame {
	size_t step, first_claim, next_claim;
};

struct orderer {
	struct plan *plan; /* gets the changes in their final order */
	struct change *steps;
	uint8_t *progress;
	struct claims held; /* by the @from of each step */
	struct claims wanted; /* by the @to of each step on the stack */
	struct frame *stack;
	size_t depth;

	const struct config *have, *want;
	struct claims taken; /* by either; filled in at the first parking */
	uint32_t spare; /* counts down through the values to park at */
};

static bool is_taken(struct orderer *o, const struct claim_key *key)
{
	if (!o->taken.count) {
		for (size_t i = 0; i < o->have->count; i++)
			claims_add(&o->taken, &o->have->objects[i], true, 0);
		for (size_t i = 0; i < o->want->count; i++)
			claims_add(&o->taken, &o->want->objects[i], true, 0);
		claims_sort(&o->taken);
	}
	return claims_find(&o->taken, key);
}

static void park_direction(struct orderer *o, struct mcdata_leg *leg,
			   const struct mcdata_leg *to, bool out)
{
	uint16_t *port = out ? &leg->remote_port : &leg->remote_sport;
	uint32_t *gre_key = out ? &leg->okey : &leg->ikey;
	struct claim_key key, final;
	uint32_t tries = 0;

	claim_of_leg(leg, out, &key);
	claim_of_leg(to, out, &final);
	if (claim_same(&key, &final))
		return;
	do {
		o->spare--;
		if (!(uint16_t)o->spare)
			continue;
		if (leg->encap == MCDATA_ENCAP_UDP)
			*port = o->spare;
		else
			*gre_key = o->spare;
		claim_of_leg(leg, out, &key);
		/* A peer with every port in use leaves the kernel to refuse. */
	} while (is_taken(o, &key) && ++tries < 2 * MCDATA_OBJECTS_MAX);
}

/* The leg keeps its addresses, so it talks to its own peer alone. */
static void park_leg(struct orderer *o, struct mcdata_leg *leg,
		     const struct mcdata_leg *to)
{
	park_direction(o, leg, to, false);
	park_direction(o, leg, to, true);
}

/* Keep the prefixes that stay, or else one from 100::/64, which is discarded. */
static void park_prefixes(struct orderer *o, struct mcdata_tunnel *tunnel,
			  const struct mcdata_tunnel *to)
{
	struct mcdata_prefix kept[MCDATA_PREFIXES_MAX];
	uint32_t count = 0;

	for (uint32_t i = 0; i < to->n_allow; i++) {
		if (bsearch(&to->allow[i], tunnel->allow, tunnel->n_allow,
			    sizeof(*kept), prefix_compare))
			kept[count++] = to->allow[i];
	}
	while (!count) {
		struct claim_key key = { .kind = CLAIM_PREFIX,
					 .number = 128,
					 .device = tunnel->ifindex,
					 .name = "" };

		key.addr[0].family = AF_INET6;
		key.addr[0].v6.s6_addr[0] = 1;
		key.addr[0].v6.s6_addr32[3] = htonl(--o->spare);
		if (!is_taken(o, &key))
			kept[count++] = (struct mcdata_prefix){ key.addr[0],
								128 };
	}
	tunnel->allow = plan_keep(o->plan, kept, count * sizeof(*kept));
	tunnel->n_allow = count;
}

/* Only a "set" both holds and wants, so only a "set" is ever in a circle. */
static void park(struct orderer *o, size_t index)
{
	struct change *step = &o->steps[index];
	struct object *parked = plan_keep(o->plan, step->from, sizeof(*parked));

	parked->line = step->to->line;
	if (parked->kind == OBJECT_TUNNEL) {
		park_leg(o, &parked->tunnel.leg, &step->to->tunnel.leg);
		park_prefixes(o, &parked->tunnel, &step->to->tunnel);
	} else if (parked->kind == OBJECT_LEG) {
		park_leg(o, &parked->leg, &step->to->leg);
	} else {
		parked->feed = NULL;
		parked->relay.feed = NULL;
	}
	plan_add(o->plan, step->from, parked);
	step->from = parked;
	o->progress[index] = PARKED;
}

static void start(struct orderer *o, size_t index)
{
	const struct change *step = &o->steps[index];

	o->progress[index] = STARTED;
	o->stack[o->depth++] = (struct frame){ index, o->wanted.count,
					       o->wanted.count };
	if (step->to && !step->trial)
		claims_add(&o->wanted, step->to, !step->from, index);
}

static void finish(struct orderer *o)
{
	const struct frame *frame = &o->stack[--o->depth];
	const struct change *step = &o->steps[frame->step];
	size_t index = plan_add(o->plan, step->from, step->to);

	o->plan->changes[index].trial = step->trial;
	o->progress[frame->step] = DONE;
	o->wanted.count = frame->first_claim;
}

/* One move of a depth-first walk. A chain can be too long for recursion. */
static void advance(struct orderer *o)
{
	struct frame *frame = &o->stack[o->depth - 1];
	size_t after = o->steps[frame->step].after;
	const struct claim *holder;

	if (frame->next_claim == o->wanted.count) {
		if (after && o->progress[after - 1] == WAITING)
			start(o, after - 1);
		else
			finish(o);
		return;
	}
	holder = claims_find(&o->held,
			     &o->wanted.items[frame->next_claim++].key);
	if (!holder || holder->step == frame->step)
		return;
	if (o->progress[holder->step] == WAITING)
		start(o, holder->step);
	else if (o->progress[holder->step] == STARTED)
		park(o, holder->step);
}

void plan_order(struct plan *plan, const struct config *have,
		const struct config *want)
{
	struct orderer o = { .plan = plan,
			     .steps = plan->changes,
			     .have = have,
			     .want = want };
	size_t count = plan->count;

	plan->changes = NULL;
	plan->count = 0;
	o.stack = xreallocarray(NULL, count, sizeof(*o.stack));
	o.progress = memset(xreallocarray(NULL, count, 1), WAITING, count);
	for (size_t i = 0; i < count; i++) {
		if (o.steps[i].from)
			claims_add(&o.held, o.steps[i].from, !o.steps[i].to, i);
	}
	claims_sort(&o.held);

	for (size_t i = 0; i < count; i++) {
		if (o.progress[i] == WAITING)
			start(&o, i);
		while (o.depth)
			advance(&o);
	}
	free(o.steps);
	free(o.progress);
	free(o.stack);
	free(o.held.items);
	free(o.wanted.items);
	free(o.taken.items);
}
