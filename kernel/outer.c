// SPDX-License-Identifier: GPL-2.0-only
/* Routes for the packets that the module sends. */

#include <net/ip6_route.h>
#include <net/route.h>

#include "outer.h"

DEFINE_PER_CPU(unsigned int, mcdata_nesting);

/* What IPsec selectors and routing rules may match on. */
static void mcdata_outer_ports(const struct mcdata_flow *flow,
			       union flowi_uli *uli)
{
	if (flow->encap == MCDATA_ENCAP_UDP) {
		uli->ports.sport = flow->local_port;
		uli->ports.dport = flow->remote_port;
	} else {
		uli->gre_key = flow->key;
	}
}

static struct dst_entry *mcdata_outer_route4(struct net *net,
					     struct mcdata_flow *flow, u32 mark,
					     u8 dscp)
{
	struct flowi4 fl4 = {
		.flowi4_oif = flow->link,
		.flowi4_mark = mark,
		.flowi4_tos = dscp << 2,
		.flowi4_proto = mcdata_flow_protocol(flow),
		.flowi4_uid = sock_net_uid(net, NULL),
		.saddr = mcdata_ipv4(&flow->local),
		.daddr = mcdata_ipv4(&flow->remote),
	};
	struct rtable *rt;

	mcdata_outer_ports(flow, &fl4.uli);
	rt = ip_route_output_flow(net, &fl4, NULL);
	if (IS_ERR(rt))
		return NULL;
	ipv6_addr_set_v4mapped(fl4.saddr, &flow->local);
	return &rt->dst;
}

/* Given a source, the usual lookup takes the device as a mere preference. */
static struct dst_entry *mcdata_outer_lookup6(struct net *net,
					      struct flowi6 *fl6)
{
	struct dst_entry *dst;

	if (!fl6->flowi6_oif || ipv6_addr_any(&fl6->saddr))
		return ip6_dst_lookup_flow(net, NULL, fl6, NULL);

	dst = ip6_route_output_flags(net, NULL, fl6, RT6_LOOKUP_F_IFACE);
	if (!dst->error)
		return xfrm_lookup_route(net, dst, flowi6_to_flowi(fl6), NULL,
					 0);
	dst_release(dst);
	return ERR_PTR(-ENETUNREACH);
}

static struct dst_entry *mcdata_outer_route6(struct net *net,
					     struct mcdata_flow *flow, u32 mark,
					     u8 dscp)
{
	struct flowi6 fl6 = {
		.flowi6_oif = flow->link,
		.flowi6_mark = mark,
		.flowi6_proto = mcdata_flow_protocol(flow),
		.flowi6_uid = sock_net_uid(net, NULL),
		.flowlabel = ip6_make_flowinfo(dscp << 2, 0),
		.saddr = flow->local,
		.daddr = flow->remote,
	};
	struct dst_entry *dst;

	mcdata_outer_ports(flow, &fl6.uli);
	dst = mcdata_outer_lookup6(net, &fl6);
	if (IS_ERR(dst))
		return NULL;
	flow->local = fl6.saddr;
	return dst;
}

/**
 * mcdata_outer_route - look up a route, IPsec included
 * @net: the namespace
 * @flow: what to route; an unspecified local address is filled in
 * @mark: for routing rules
 * @dscp: likewise
 *
 * Return: a reference to the route, or NULL.
 */
struct dst_entry *mcdata_outer_route(struct net *net, struct mcdata_flow *flow,
				     u32 mark, u8 dscp)
{
	if (flow->v6)
		return mcdata_outer_route6(net, flow, mark, dscp);
	return mcdata_outer_route4(net, flow, mark, dscp);
}
