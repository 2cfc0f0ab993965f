// SPDX-License-Identifier: GPL-2.0-or-later
#include "claim.h"

#include <stdlib.h>
#include <string.h>

void claim_of_leg(const struct mcdata_leg *leg, bool out, struct claim_key *key)
{
	memset(key, 0, sizeof(*key));
	key->device = leg->link;
	key->addr[0] = leg->local;
	key->addr[1] = leg->remote;
	if (leg->encap == MCDATA_ENCAP_UDP) {
		key->kind = out ? CLAIM_UDP_OUT : CLAIM_UDP_IN;
		key->number = (uint32_t)leg->local_port << 16 |
			      (out ? leg->remote_port : leg->remote_sport);
	} else {
		key->kind = out ? CLAIM_GRE_OUT : CLAIM_GRE_IN;
		key->number = out ? leg->okey : leg->ikey;
	}
}

static struct claim *append(struct claims *claims, const struct object *object,
			    enum claim_kind kind)
{
	struct claim *claim;

	claims->items = xgrow(claims->items, claims->count, sizeof(*claim));
	claim = memset(&claims->items[claims->count++], 0, sizeof(*claim));
	claim->key.kind = kind;
	claim->line = object->line;
	claim->object = object;
	return claim;
}

static void add_leg(struct claims *claims, const struct object *object,
		    const struct mcdata_leg *leg, unsigned int line)
{
	for (int out = 0; out < 2; out++) {
		struct claim *claim = append(claims, object, CLAIM_GRE_IN);

		claim_of_leg(leg, out, &claim->key);
		claim->line = line;
	}
}

static void add_tunnel(struct claims *claims, const struct object *object)
{
	const struct mcdata_tunnel *tunnel = &object->tunnel;

	add_leg(claims, object, &tunnel->leg, object->line);
	for (uint32_t i = 0; i < tunnel->n_allow; i++) {
		struct claim_key *key =
			&append(claims, object, CLAIM_PREFIX)->key;

		key->device = tunnel->ifindex;
		key->addr[0] = tunnel->allow[i].addr;
		key->number = tunnel->allow[i].len;
	}
}

static void add_relay(struct claims *claims, const struct object *object,
		      bool legs)
{
	const struct mcdata_relay *relay = &object->relay;

	if (relay->feed)
		snprintf(append(claims, object, CLAIM_FEED)->key.name,
			 MCDATA_NAME_MAX + 1, "%s", relay->feed);
	for (uint32_t i = 0; legs && i < relay->n_legs; i++)
		add_leg(claims, object, &relay->legs[i],
			object->leg_lines ? object->leg_lines[i] :
					    object->line);
}

static void add_mbms(struct claims *claims, const struct object *object)
{
	const struct mcdata_mbms *mbms = &object->mbms;
	struct claim_key *key;

	if (mbms->send)
		return;
	key = &append(claims, object, CLAIM_GROUP)->key;
	key->device = mbms->ifindex;
	key->number = mbms->port;
	key->addr[0] = mbms->group;
	key->addr[1] = mbms->source;
}

void claims_add(struct claims *claims, const struct object *object, bool legs,
		size_t step)
{
	size_t first = claims->count;

	switch (object->kind) {
	case OBJECT_MBMS:
		add_mbms(claims, object);
		break;
	case OBJECT_TUNNEL:
		add_tunnel(claims, object);
		break;
	case OBJECT_RELAY:
		add_relay(claims, object, legs);
		break;
	case OBJECT_LEG:
		add_leg(claims, object, &object->leg, object->line);
	}
	for (; first < claims->count; first++)
		claims->items[first].step = step;
}

/* A claim starts with its key. */
static int compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct claim_key));
}

bool claim_same(const struct claim_key *a, const struct claim_key *b)
{
	return !compare(a, b);
}

void claims_sort(struct claims *claims)
{
	if (claims->count)
		qsort(claims->items, claims->count, sizeof(*claims->items),
		      compare);
}

const struct claim *claims_find(const struct claims *claims,
				const struct claim_key *key)
{
	if (!claims->count)
		return NULL;
	return bsearch(key, claims->items, claims->count,
		       sizeof(*claims->items), compare);
}

const char *claim_describe(const struct claim_key *key)
{
	static const char *const texts[] = {
		[CLAIM_GRE_IN] = "the same addresses and incoming key",
		[CLAIM_GRE_OUT] = "the same addresses and outgoing key",
		[CLAIM_UDP_IN] = "the same addresses and incoming ports",
		[CLAIM_UDP_OUT] = "the same addresses and outgoing ports",
		[CLAIM_PREFIX] = "the same prefix on the same device",
		[CLAIM_GROUP] = "the same group, port, source and device",
		[CLAIM_FEED] = "the same feed",
	};

	return texts[key->kind];
}
