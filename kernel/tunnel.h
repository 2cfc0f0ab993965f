/* SPDX-License-Identifier: GPL-2.0-only */
/* A tunnel: a leg, and the inner prefixes behind its peer. */
#ifndef MCDATA_TUNNEL_H
#define MCDATA_TUNNEL_H

#include "leg.h"
#include "prefix.h"

struct mcdata_tunnel {
	struct net_device *dev;
	struct mcdata_leg *leg;
	struct mcdata_object object;
	struct mcdata_prefixes *prefixes;
	struct list_head node; /* in the device */
	struct rcu_head rcu;
};

static inline struct mcdata_tunnel *mcdata_tunnel(struct mcdata_object *object)
{
	return container_of(object, struct mcdata_tunnel, object);
}

int mcdata_tunnel_create(struct net_device *dev,
			 const struct mcdata_label *label,
			 const struct mcdata_leg_request *leg,
			 struct mcdata_prefixes *prefixes,
			 struct netlink_ext_ack *extack);
int mcdata_tunnel_change(struct mcdata_tunnel *tunnel,
			 const struct mcdata_leg_request *leg,
			 struct mcdata_prefixes *prefixes,
			 struct netlink_ext_ack *extack);
void mcdata_tunnel_destroy(struct mcdata_tunnel *tunnel,
			   enum mcdata_end_reason reason);
void mcdata_tunnel_device_gone(struct net_device *dev);

void mcdata_tunnel_send(struct mcdata_tunnel *tunnel, struct sk_buff *skb);
enum mcdata_drop_reason mcdata_tunnel_admit(const struct mcdata_tunnel *tunnel,
					    struct sk_buff *skb, u8 ecn);
void mcdata_tunnel_deliver(struct mcdata_tunnel *tunnel, struct sk_buff *skb);

#endif
