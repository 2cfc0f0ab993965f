/* SPDX-License-Identifier: GPL-2.0-only */
/* ICMP about inner and outer packets. */
#ifndef MCDATA_ICMP_H
#define MCDATA_ICMP_H

#include "send.h"

unsigned int mcdata_icmp_hook(struct mcdata_net *mn, struct sk_buff *skb,
			      bool v6, unsigned int offset);
bool mcdata_icmp_too_big(struct sk_buff *skb, struct mcdata_leg *from,
			 unsigned int mtu);
void mcdata_icmp_unreachable(struct sk_buff *skb);

#endif
