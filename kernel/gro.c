// SPDX-License-Identifier: GPL-2.0-only
/* GRO for GRE with protocol type 0.
 *
 * The stack merges GRE packets only if it has an offload for their protocol
 * type. Ours, for type 0, hands over to that of IPv4 or IPv6.
 */

#include <net/gre.h>
#include <net/gro.h>

#include "gro.h"
#include "lookup.h"
#include "outer.h"

#define MCDATA_GRE_LEN (sizeof(struct gre_base_hdr) + GRE_HEADER_SECTION)

/* Of IPv4 and IPv6, which are never modules. */
static const struct packet_offload *mcdata_inner_offloads[2] __ro_after_init;

static bool mcdata_gro_v6(u8 first_octet)
{
	return first_octet >> 4 == 6;
}

static bool mcdata_gro_has_leg(const struct sk_buff *skb, bool v6)
{
	int len = mcdata_ip_header_len(v6),
	    at = skb_transport_offset(skb) - len;
	u8 headers[sizeof(struct ipv6hdr) + MCDATA_GRE_LEN] __aligned(4);
	struct mcdata_flow flow = { .encap = MCDATA_ENCAP_GRE, .v6 = v6 };

	if (at < 0 || skb_copy_bits(skb, at, headers, len + MCDATA_GRE_LEN) ||
	    mcdata_gro_v6(*headers) != v6 ||
	    ((struct gre_base_hdr *)(headers + len))->flags != GRE_KEY)
		return false;
	mcdata_header_addrs(headers, v6, &flow.remote, &flow.local);
	flow.key = *(__be32 *)(headers + len + sizeof(struct gre_base_hdr));
	return mcdata_path_find(mcdata_net(dev_net(skb->dev)), &flow, MCDATA_RX,
				skb->dev, skb->dev->ifindex);
}

/* Packets in transit are left alone, as a NIC may fail to split them again. */
static noinline bool mcdata_gro_ours(const struct sk_buff *skb)
{
	return mcdata_gro_has_leg(skb, false) || mcdata_gro_has_leg(skb, true);
}

static struct sk_buff *mcdata_gro_receive(struct list_head *head,
					  struct sk_buff *skb)
{
	unsigned int offset = skb_gro_offset(skb);
	bool known = false, v6;
	struct sk_buff *held;
	const u8 *inner;

	/* An Ethernet frame can have type 0 too. */
	if (!NAPI_GRO_CB(skb)->encap_mark ||
	    offset != skb_transport_offset(skb) + MCDATA_GRE_LEN)
		goto flush;
	inner = skb_gro_header(skb, offset + sizeof(struct iphdr), offset);
	if (!inner)
		goto flush;
	v6 = mcdata_gro_v6(*inner);

	/* The flow so far takes in the outer addresses and the key. */
	list_for_each_entry(held, head, list) {
		if (!NAPI_GRO_CB(held)->same_flow)
			continue;
		known = true;
		if (mcdata_gro_v6(held->data[offset]) != v6)
			NAPI_GRO_CB(held)->same_flow = 0;
	}
	if (known || mcdata_gro_ours(skb))
		return call_gro_receive(mcdata_inner_offloads[v6]
						->callbacks.gro_receive,
					head, skb);
flush:
	NAPI_GRO_CB(skb)->flush = 1;
	return NULL;
}

static int mcdata_gro_complete(struct sk_buff *skb, int offset)
{
	bool v6 = mcdata_gro_v6(skb->data[offset]);

	return mcdata_inner_offloads[v6]->callbacks.gro_complete(skb, offset);
}

static struct packet_offload mcdata_offload __read_mostly = {
	.type = 0,
	.priority = 5,
	.callbacks = {
		.gro_receive = mcdata_gro_receive,
		.gro_complete = mcdata_gro_complete,
	},
};

int __init mcdata_gro_register(void)
{
	rcu_read_lock();
	mcdata_inner_offloads[0] = gro_find_receive_by_type(htons(ETH_P_IP));
	mcdata_inner_offloads[1] = gro_find_receive_by_type(htons(ETH_P_IPV6));
	rcu_read_unlock();
	if (!mcdata_inner_offloads[0] || !mcdata_inner_offloads[1])
		return -EPROTONOSUPPORT;
	dev_add_offload(&mcdata_offload);
	return 0;
}

void mcdata_gro_unregister(void)
{
	dev_remove_offload(&mcdata_offload);
}
