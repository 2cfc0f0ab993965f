/* SPDX-License-Identifier: GPL-2.0-only */
/* Encapsulation. */
#ifndef MCDATA_SEND_H
#define MCDATA_SEND_H

#include "leg.h"

/**
 * struct mcdata_origin - where a packet comes from, and what it brings along
 * @leg: the leg on which a relay received it, or NULL
 * @tunnel: it comes from the tunnel's device, which is skb->dev
 * @ecn: for the outer header
 * @ttl: likewise
 */
struct mcdata_origin {
	struct mcdata_leg *leg;
	bool tunnel;
	u8 ecn;
	u8 ttl;
};

bool mcdata_send(struct mcdata_leg *leg, struct sk_buff *skb,
		 struct mcdata_origin origin);

#endif
