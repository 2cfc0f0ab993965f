// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finds the changes, and lists them from the harmless to the harmful: what can
 * be undone in full, then deletions that lose counters, then those that lose
 * keys. A refusal by the kernel then comes, if at all, before anything is lost.
 */
#include "plan.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "claim.h"
#include "leg.h"
#include "mbms.h"

struct planner {
	struct plan *plan;
	const struct config *have;
	struct config *want;
	struct claims doomed; /* of the subchannels that will be deleted */
	bool crowded; /* old and new subchannels do not fit together */
};

size_t plan_add(struct plan *plan, const struct object *from,
		const struct object *to)
{
	plan->changes = xgrow(plan->changes, plan->count,
			      sizeof(*plan->changes));
	plan->changes[plan->count] = (struct change){ .from = from, .to = to };
	return plan->count++;
}

void *plan_keep(struct plan *plan, const void *data, size_t len)
{
	plan->scraps = xgrow(plan->scraps, plan->n_scraps,
			     sizeof(*plan->scraps));
	plan->scraps[plan->n_scraps] = xmemdup(data, len);
	return plan->scraps[plan->n_scraps++];
}

void plan_free(struct plan *plan)
{
	for (size_t i = 0; i < plan->n_scraps; i++)
		free(plan->scraps[i]);
	free(plan->scraps);
	free(plan->changes);
	*plan = (struct plan){};
}

static struct object *twin(const struct config *config, const struct object *o)
{
	return config_find(config, o->kind, o->name);
}

static void replace(struct plan *plan, const struct object *from,
		    const struct object *to)
{
	plan_add(plan, from, NULL);
	plan_add(plan, NULL, to);
	plan->changes[plan->count - 1].after = plan->count - 1;
}

static bool same_prefixes(const struct mcdata_tunnel *a,
			  const struct mcdata_tunnel *b)
{
	for (uint32_t i = 0; i < a->n_allow && i < b->n_allow; i++) {
		if (prefix_compare(&a->allow[i], &b->allow[i]))
			return false;
	}
	return a->n_allow == b->n_allow;
}

static bool leg_differs(const struct mcdata_leg *from,
			const struct mcdata_leg *to)
{
	struct mcdata_leg change;

	return fields_diff(leg_fields, from, to, &change);
}

static bool tunnel_is_replaced(const struct object *from,
			       const struct object *to)
{
	return from->tunnel.ifindex != to->tunnel.ifindex ||
	       from->tunnel.leg.encap != to->tunnel.leg.encap;
}

static void plan_tunnel(struct plan *plan, const struct object *from,
			const struct object *to)
{
	if (!from || (!tunnel_is_replaced(from, to) &&
		      (leg_differs(&from->tunnel.leg, &to->tunnel.leg) ||
		       !same_prefixes(&from->tunnel, &to->tunnel))))
		plan_add(plan, from, to);
}

/* The leg with @id, looked for first at position @hint. */
static const struct mcdata_leg *find_leg(const struct object *relay,
					 uint32_t id, uint32_t hint)
{
	for (uint32_t i = 0; i < relay->relay.n_legs; i++) {
		const struct mcdata_leg *leg =
			&relay->legs[(hint + i) % relay->relay.n_legs];

		if (leg->id == id)
			return leg;
	}
	return NULL;
}

static void inherit_id(const struct object *from, struct object *to,
		       uint32_t index)
{
	struct claim_key key, old_key;

	claim_of_leg(&to->legs[index], false, &key);
	for (uint32_t i = 0; i < from->relay.n_legs; i++) {
		const struct mcdata_leg *old =
			&from->legs[(index + i) % from->relay.n_legs];

		claim_of_leg(old, false, &old_key);
		if (!claim_same(&key, &old_key))
			continue;
		if (!find_leg(to, old->id, 0))
			MCDATA_SET(&to->legs[index], id, old->id);
		return;
	}
}

/*
 * A leg with no id keeps that of the running leg that takes the same packets,
 * so that striking one member from a file leaves the others alone. Failing
 * that it follows the leg before it, as in "relay add".
 */
static void number_legs(const struct object *from, struct object *to)
{
	uint32_t highest = 0;

	for (uint32_t i = 0; from && i < to->relay.n_legs; i++) {
		if (!to->legs[i].id)
			inherit_id(from, to, i);
	}
	for (uint32_t i = 0; i < to->relay.n_legs; i++) {
		struct mcdata_leg *leg = &to->legs[i];

		/* Past the last id, 0 is "found" in this leg, and skipped. */
		for (uint32_t id = highest + 1; !leg->id; id++) {
			if (!find_leg(to, id, 0))
				MCDATA_SET(leg, id, id);
		}
		highest = MAX(highest, leg->id);
	}
}

static const struct object *leg_object(struct plan *plan,
				       const struct object *relay,
				       const struct mcdata_leg *leg)
{
	struct object object = { .kind = OBJECT_LEG, .name = relay->name };

	if (!leg)
		return NULL;
	object.leg = *leg;
	if (relay->leg_lines)
		object.line = relay->leg_lines[leg - relay->legs];
	return plan_keep(plan, &object, sizeof(object));
}

static void plan_leaves(struct plan *plan, const struct object *from,
			const struct object *to)
{
	for (uint32_t i = 0; i < from->relay.n_legs; i++) {
		if (!find_leg(to, from->legs[i].id, i))
			plan_add(plan, leg_object(plan, from, &from->legs[i]),
				 NULL);
	}
}

/* Whether the new legs fit only once the old ones have left. */
static bool is_full(const struct object *from, const struct object *to)
{
	uint32_t count = from->relay.n_legs;

	if (count + to->relay.n_legs <= MCDATA_LEGS_MAX)
		return false;
	for (uint32_t i = 0; i < to->relay.n_legs; i++)
		count += !find_leg(from, to->legs[i].id, i);
	return count > MCDATA_LEGS_MAX;
}

static void plan_legs(struct plan *plan, const struct object *from,
		      const struct object *to, bool replacing)
{
	for (uint32_t i = 0; i < to->relay.n_legs; i++) {
		const struct mcdata_leg *new = &to->legs[i];
		const struct mcdata_leg *old = find_leg(from, new->id, i);

		if (replacing != (old && old->encap != new->encap))
			continue;
		if (replacing)
			replace(plan, leg_object(plan, from, old),
				leg_object(plan, to, new));
		else if (!old || leg_differs(old, new))
			plan_add(plan, leg_object(plan, from, old),
				 leg_object(plan, to, new));
	}
}

static bool is_doomed(const struct planner *p, const struct object *old)
{
	const struct object *new = twin(p->want, old);

	return !old->owner &&
	       (!new ||
		fields_fixed_differ(mbms_fields, &old->mbms, &new->mbms));
}

/* Whether a subchannel of the file can be made only after one is deleted. */
static bool is_late(const struct planner *p, const struct object *new)
{
	const struct object *old = twin(p->have, new);
	struct claims claims = {};
	bool late = p->crowded;

	if (old)
		return is_doomed(p, old);
	claims_add(&claims, new, false, 0);
	for (size_t i = 0; i < claims.count; i++)
		late |= !!claims_find(&p->doomed, &claims.items[i].key);
	free(claims.items);
	return late;
}

static bool feed_is_late(const struct planner *p, const struct object *relay)
{
	const struct object *feed =
		relay->feed ? config_find(p->want, OBJECT_MBMS, relay->feed) :
			      NULL;

	return feed && is_late(p, feed);
}

static const struct object *without_feed(struct plan *plan,
					 const struct object *relay)
{
	struct object *copy = plan_keep(plan, relay, sizeof(*relay));

	copy->feed = NULL;
	copy->relay.feed = NULL;
	return copy;
}

static void plan_head(struct plan *plan, const struct object *from,
		      const struct object *to)
{
	if (from->relay.persist != to->relay.persist ||
	    strcmp(from->feed ? from->feed : "", to->feed ? to->feed : ""))
		plan_add(plan, from, to);
}

static void plan_relay(struct planner *p, const struct object *from,
		       struct object *to)
{
	bool late = feed_is_late(p, to);

	number_legs(from, to);
	if (!from) {
		plan_add(p->plan, NULL, late ? without_feed(p->plan, to) : to);
		return;
	}
	if (!late)
		plan_head(p->plan, from, to);
	if (is_full(from, to))
		plan_leaves(p->plan, from, to);
	plan_legs(p->plan, from, to, false);
}

static void plan_mbms(struct planner *p, const struct object *from,
		      const struct object *to)
{
	struct mcdata_mbms change;
	size_t index;

	if (is_late(p, to)) {
		index = plan_add(p->plan, NULL, to);
		p->plan->changes[index].trial = true;
	} else if (!from ||
		   fields_diff(mbms_fields, &from->mbms, &to->mbms, &change)) {
		plan_add(p->plan, from, to);
	}
}

static void plan_harmless(struct planner *p)
{
	for (size_t i = 0; i < p->want->count; i++) {
		struct object *to = &p->want->objects[i];
		const struct object *from = twin(p->have, to);

		if (to->kind == OBJECT_MBMS)
			plan_mbms(p, from, to);
		else if (to->kind == OBJECT_TUNNEL)
			plan_tunnel(p->plan, from, to);
		else
			plan_relay(p, from, to);
	}
}

static void plan_replacements(struct planner *p)
{
	for (size_t i = 0; i < p->want->count; i++) {
		const struct object *to = &p->want->objects[i];
		const struct object *from = twin(p->have, to);

		if (from && to->kind == OBJECT_RELAY)
			plan_legs(p->plan, from, to, true);
		else if (from && to->kind == OBJECT_TUNNEL &&
			 tunnel_is_replaced(from, to))
			replace(p->plan, from, to);
	}
}

static void plan_deletions(struct planner *p)
{
	for (size_t i = 0; i < p->have->count; i++) {
		const struct object *from = &p->have->objects[i];
		const struct object *to = twin(p->want, from);

		if (from->owner || from->kind == OBJECT_MBMS)
			continue;
		if (!to) {
			plan_add(p->plan, from, NULL);
		} else if (from->kind == OBJECT_RELAY) {
			if (!is_full(from, to))
				plan_leaves(p->plan, from, to);
			if (feed_is_late(p, to))
				plan_head(p->plan, from,
					  without_feed(p->plan, to));
		}
	}
}

static void plan_unwanted_mbms(struct planner *p)
{
	for (size_t i = 0; i < p->have->count; i++) {
		const struct object *from = &p->have->objects[i];

		if (from->kind == OBJECT_MBMS && !from->owner &&
		    !twin(p->want, from))
			plan_add(p->plan, from, NULL);
	}
}

static void plan_late(struct planner *p)
{
	for (size_t i = 0; i < p->want->count; i++) {
		const struct object *to = &p->want->objects[i];

		if (to->kind == OBJECT_RELAY && feed_is_late(p, to))
			plan_add(p->plan, without_feed(p->plan, to), to);
		else if (to->kind != OBJECT_MBMS || !is_late(p, to))
			continue;
		else if (twin(p->have, to))
			replace(p->plan, twin(p->have, to), to);
		else
			plan_add(p->plan, NULL, to);
	}
}

static void survey_mbms(struct planner *p)
{
	size_t count = 0;

	for (size_t i = 0; i < p->have->count; i++) {
		const struct object *o = &p->have->objects[i];

		count += o->kind == OBJECT_MBMS;
		if (o->kind == OBJECT_MBMS && is_doomed(p, o))
			claims_add(&p->doomed, o, false, 0);
	}
	claims_sort(&p->doomed);
	for (size_t i = 0; i < p->want->count; i++) {
		const struct object *o = &p->want->objects[i];

		count += o->kind == OBJECT_MBMS && !twin(p->have, o);
	}
	p->crowded = count > MCDATA_SUBCHANNELS_MAX;
}

void plan_make(struct plan *plan, const struct config *have,
	       struct config *want)
{
	struct planner p = { .plan = plan, .have = have, .want = want };

	*plan = (struct plan){};
	survey_mbms(&p);
	plan_harmless(&p);
	plan_replacements(&p);
	plan_deletions(&p);
	if (p.crowded)
		plan_unwanted_mbms(&p);
	plan_late(&p);
	if (!p.crowded)
		plan_unwanted_mbms(&p);
	free(p.doomed.items);
	plan_order(plan, have, want);
}
