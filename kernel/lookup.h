/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding the leg of a packet. */
#ifndef MCDATA_LOOKUP_H
#define MCDATA_LOOKUP_H

#include "leg.h"

struct mcdata_path *mcdata_path_find(struct mcdata_net *mn,
				     struct mcdata_flow *flow,
				     enum mcdata_direction direction,
				     const struct net_device *dev, u32 port);

/* While this counter is 0, no leg receives with the GRE key or on the port. */
static inline unsigned int *mcdata_path_filter(struct mcdata_net *mn, u8 encap,
					       u32 number)
{
	return &mn->filter[encap]
			  [hash_32(number, ilog2(ARRAY_SIZE(mn->filter[0])))];
}

static inline struct mcdata_path *
mcdata_path_of(struct mcdata_flow_node *node, enum mcdata_direction direction)
{
	return container_of(node - direction, struct mcdata_path, nodes[0]);
}

/* Return the path of a node that a lookup has found, if packets may use it. */
static __always_inline struct mcdata_path *
mcdata_path_usable(struct mcdata_flow_node *node,
		   enum mcdata_direction direction)
{
	struct mcdata_path *path;
	u8 state;

	if (!node)
		return NULL;
	path = mcdata_path_of(node, direction);

	/* Pairs with mcdata_path_open(). */
	state = smp_load_acquire(&path->state);
	if (likely(state == MCDATA_PATH_LIVE))
		return path;
	if (state == MCDATA_PATH_RETIRED && READ_ONCE(path->leg->overlap))
		return path;
	return NULL;
}

/* Whether a lookup with no link does all that mcdata_path_find() would. */
static inline bool mcdata_path_unlinked(const struct mcdata_net *mn,
					const struct sk_buff *skb)
{
	return !READ_ONCE(mn->linked) &&
	       !(skb->dev->priv_flags & (IFF_L3MDEV_MASTER | IFF_L3MDEV_SLAVE));
}

#endif
