/* SPDX-License-Identifier: GPL-2.0-only */
/* Encapsulation. */
#ifndef MCDATA_SEND_H
#define MCDATA_SEND_H

#include "leg.h"

/**
 * struct mcdata_origin - where a packet comes from, and what it brings along
 * @leg: in a relay, the leg that received it; otherwise NULL
 * @dev: in a tunnel, the device that sends it; otherwise NULL
 * @ecn: for the outer header
 * @ttl: likewise
 */
struct mcdata_origin {
	struct mcdata_leg *leg;
	struct net_device *dev;
	u8 ecn;
	u8 ttl;
};

bool mcdata_send(struct mcdata_leg *leg, struct sk_buff *skb,
		 const struct mcdata_origin *origin);

#endif
