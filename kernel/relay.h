/* SPDX-License-Identifier: GPL-2.0-only */
/* A relay: legs that pass packets on to each other. */
#ifndef MCDATA_RELAY_H
#define MCDATA_RELAY_H

#include "send.h"

struct mcdata_mbms;

struct mcdata_relay {
	struct list_head legs; /* by rising id, under RCU */
	struct mcdata_mbms __rcu *feed;
	u16 leg_count;
	bool persist;
	struct mcdata_object object;
	struct rcu_head rcu;
};

/* What a request asks of the relay itself. */
struct mcdata_relay_conf {
	struct mcdata_mbms *feed;
	bool persist;
};

static inline struct mcdata_relay *mcdata_relay(struct mcdata_object *object)
{
	return container_of(object, struct mcdata_relay, object);
}

static inline struct mcdata_mbms *
mcdata_relay_feed(const struct mcdata_relay *relay)
{
	return mcdata_dereference(relay->object.mn, relay->feed);
}

int mcdata_relay_create(struct mcdata_net *mn, const struct mcdata_label *label,
			const struct mcdata_relay_conf *conf,
			const struct mcdata_leg_request *legs,
			unsigned int count, struct netlink_ext_ack *extack);
int mcdata_relay_change(struct mcdata_relay *relay,
			const struct mcdata_relay_conf *conf,
			struct mcdata_leg *leg,
			const struct mcdata_leg_request *request,
			struct netlink_ext_ack *extack);
struct mcdata_leg *mcdata_relay_join(struct mcdata_relay *relay,
				     const struct mcdata_leg_request *request,
				     struct netlink_ext_ack *extack);
struct mcdata_leg *mcdata_relay_find_leg(struct mcdata_relay *relay, u32 id);
void mcdata_relay_leave(struct mcdata_relay *relay, struct mcdata_leg *leg,
			enum mcdata_end_reason reason);
void mcdata_relay_feed_gone(struct mcdata_relay *relay,
			    enum mcdata_end_reason reason);
void mcdata_relay_review(struct mcdata_relay *relay,
			 enum mcdata_end_reason reason);
void mcdata_relay_destroy(struct mcdata_relay *relay,
			  enum mcdata_end_reason reason);

void mcdata_relay_replicate(struct sk_buff *skb, struct mcdata_origin origin);

/* Consume an inner packet that came in on @from with this outer ECN and TTL. */
static inline void mcdata_relay_forward(struct mcdata_leg *from,
					struct sk_buff *skb, u8 ecn, u8 ttl)
{
	struct mcdata_origin origin = { .leg = from, .ecn = ecn, .ttl = ttl };
	struct mcdata_leg *other = rcu_dereference(from->other);

	/* A pacing queue would take its time of arrival for when to send it. */
	skb_clear_tstamp(skb);
	if (likely(other && ttl > 1)) {
		origin.ttl--;
		mcdata_send(other, skb, origin);
	} else {
		mcdata_relay_replicate(skb, origin);
	}
}

#endif
