/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking our packets from local delivery. */
#ifndef MCDATA_HOOK_H
#define MCDATA_HOOK_H

#include <net/ip.h>
#include <net/xfrm.h>

#include "stats.h"

int mcdata_hook_get(struct mcdata_net *mn, bool v6, unsigned int user);
void mcdata_hook_put(struct mcdata_net *mn, bool v6, unsigned int user);
bool mcdata_hook_confirm(struct sk_buff *skb);

/* The device on which a packet arrived, even if a VRF has taken it over. */
static inline u32 mcdata_hook_port(const struct sk_buff *skb, bool v6)
{
	int port = v6 ? inet6_sdif(skb) : inet_sdif(skb);

	return port ?: skb->dev->ifindex;
}

static inline bool mcdata_hook_policy(struct sk_buff *skb, bool v6)
{
	return xfrm_policy_check(NULL, XFRM_POLICY_IN, skb,
				 v6 ? AF_INET6 : AF_INET);
}

/* Do what the stack would have done between the hook and a protocol. */
static __always_inline enum mcdata_drop_reason
mcdata_hook_admit(struct sk_buff *skb, bool v6)
{
	if (unlikely(!mcdata_hook_policy(skb, v6)))
		return MCDATA_DROP_IPSEC_POLICY;
	if (skb_get_nfct(skb) && !mcdata_hook_confirm(skb))
		return MCDATA_DROP_OUTPUT;
	skb_orphan(skb);
	return MCDATA_PASS;
}

#endif
