/* SPDX-License-Identifier: GPL-2.0-only */
/* The mcdata network device. */
#ifndef MCDATA_DEVICE_H
#define MCDATA_DEVICE_H

#include <net/gro_cells.h>
#include <net/rtnetlink.h>

#include "inner.h"
#include "miss.h"
#include "prefix.h"

struct mcdata_device {
	struct net_device *dev;
	struct gro_cells cells;
	struct list_head tunnels; /* under the namespace's lock */
	struct mcdata_miss miss;
	struct mcdata_prefix_table prefixes;
};

extern struct rtnl_link_ops mcdata_link_ops;

static inline bool mcdata_is_device(const struct net_device *dev)
{
	return dev->rtnl_link_ops == &mcdata_link_ops;
}

static inline struct mcdata_device *mcdata_device(const struct net_device *dev)
{
	return netdev_priv(dev);
}

static inline struct mcdata_tunnel *
mcdata_device_route(struct mcdata_device *md, const struct sk_buff *skb)
{
	if (mcdata_inner_v6(skb))
		return mcdata_prefix_lookup(&md->prefixes,
					    &ipv6_hdr(skb)->daddr, true);
	return mcdata_prefix_lookup(&md->prefixes, &ip_hdr(skb)->daddr, false);
}

struct net_device *mcdata_device_get(struct mcdata_net *mn, u32 ifindex,
				     struct netlink_ext_ack *extack);
bool mcdata_device_receive(struct net_device *dev, struct sk_buff *skb);
void mcdata_device_drop(struct net_device *dev, struct sk_buff *skb,
			enum mcdata_drop_reason reason);

#endif
