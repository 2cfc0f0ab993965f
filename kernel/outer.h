/* SPDX-License-Identifier: GPL-2.0-only */
/* Routes and IP headers for the packets that the module sends. */
#ifndef MCDATA_OUTER_H
#define MCDATA_OUTER_H

#include <net/inet_ecn.h>
#include <net/ip.h>
#include <net/ip6_checksum.h>
#include <net/udp.h>

#include "flow.h"
#include "stats.h"

/* How many of our encapsulations one packet may pass through on this host. */
#define MCDATA_NEST_MAX 4

/**
 * struct mcdata_outer - the outer header of one packet, apart from its flow
 * @dsfield: DSCP and ECN
 * @ttl: TTL or hop limit
 * @df: nobody may fragment the packet
 * @fragment_size: if not 0, cut it into fragments of at most this size
 */
struct mcdata_outer {
	u8 dsfield;
	u8 ttl;
	bool df;
	u16 fragment_size;
};

DECLARE_PER_CPU(unsigned int, mcdata_nesting);

struct dst_entry *mcdata_outer_route(struct net *net, struct mcdata_flow *flow,
				     u32 mark, u8 dscp);

static inline unsigned int mcdata_ip_header_len(bool v6)
{
	return v6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr);
}

static inline u8 mcdata_flow_protocol(const struct mcdata_flow *flow)
{
	return flow->encap == MCDATA_ENCAP_UDP ? IPPROTO_UDP : IPPROTO_GRE;
}

static inline void mcdata_outer_push_udp(struct sk_buff *skb,
					 const struct mcdata_flow *flow)
{
	struct udphdr *uh = __skb_push(skb, sizeof(*uh));

	skb_reset_transport_header(skb);
	uh->source = flow->local_port;
	uh->dest = flow->remote_port;
	uh->len = htons(skb->len);
	if (flow->v6)
		udp6_set_csum(false, skb, &flow->local, &flow->remote,
			      skb->len);
	else
		udp_set_csum(false, skb, mcdata_ipv4(&flow->local),
			     mcdata_ipv4(&flow->remote), skb->len);
}

static __always_inline int mcdata_outer_send4(struct net *net,
					      struct sk_buff *skb,
					      const struct mcdata_flow *flow,
					      struct mcdata_outer outer)
{
	struct iphdr *iph = __skb_push(skb, sizeof(*iph));

	skb_reset_network_header(skb);
	memset(IPCB(skb), 0, sizeof(*IPCB(skb)));
	IPCB(skb)->frag_max_size = outer.fragment_size;

	iph->version = 4;
	iph->ihl = sizeof(*iph) / 4;
	iph->tos = outer.dsfield;
	iph->ttl = outer.ttl;
	iph->protocol = mcdata_flow_protocol(flow);
	iph->saddr = mcdata_ipv4(&flow->local);
	iph->daddr = mcdata_ipv4(&flow->remote);
	iph->frag_off = 0;
	if (outer.df && !ip_mtu_locked(skb_dst(skb)))
		iph->frag_off = htons(IP_DF);
	ip_select_ident_segs(net, skb, NULL, skb_shinfo(skb)->gso_segs ?: 1);
	return ip_local_out(net, NULL, skb);
}

static __always_inline int mcdata_outer_send6(struct net *net,
					      struct sk_buff *skb,
					      const struct mcdata_flow *flow,
					      struct mcdata_outer outer)
{
	struct ipv6hdr *ip6h = __skb_push(skb, sizeof(*ip6h));

	skb_reset_network_header(skb);
	memset(IP6CB(skb), 0, sizeof(*IP6CB(skb)));
	IP6CB(skb)->frag_max_size = outer.fragment_size;
	skb->ignore_df = !outer.df;

	ip6_flow_hdr(ip6h, outer.dsfield, 0);
	ip6h->nexthdr = mcdata_flow_protocol(flow);
	ip6h->hop_limit = outer.ttl;
	ip6h->saddr = flow->local;
	ip6h->daddr = flow->remote;
	return ip6_local_out(net, NULL, skb);
}

/* Add the IP header to a routed packet, and hand it to the stack, which
 * consumes it. Bottom halves must be off.
 */
static __always_inline enum mcdata_drop_reason
mcdata_outer_send(struct net *net, struct sk_buff *skb,
		  const struct mcdata_flow *flow, struct mcdata_outer outer)
{
	int err;

	if (unlikely(__this_cpu_read(mcdata_nesting) >= MCDATA_NEST_MAX)) {
		kfree_skb(skb);
		return MCDATA_DROP_LOOP;
	}
	__this_cpu_inc(mcdata_nesting);
	if (flow->v6)
		err = mcdata_outer_send6(net, skb, flow, outer);
	else
		err = mcdata_outer_send4(net, skb, flow, outer);
	__this_cpu_dec(mcdata_nesting);
	return net_xmit_eval(err) ? MCDATA_DROP_OUTPUT : MCDATA_PASS;
}

#endif
