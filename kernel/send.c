// SPDX-License-Identifier: GPL-2.0-only
/* Encapsulation: from an inner packet to the peer of a leg. */

#include <net/gre.h>
#include <net/ip_tunnels.h>

#include "icmp.h"
#include "inner.h"
#include "limit.h"
#include "outer.h"
#include "send.h"

/* Whether this CPU holds the order lock of any leg. */
static DEFINE_PER_CPU(bool, mcdata_ordering);

/* Some NICs find the inner headers by the protocol type, and would garble a
 * packet with type 0 that they had to checksum or segment. Loopback and veth,
 * known by its phony headroom, do neither.
 */
static bool mcdata_send_may_offload(const struct mcdata_path *path,
				    const struct net_device *dev)
{
	return path->conf.proto_type == MCDATA_PROTO_TYPE_ETHERTYPE ||
	       !(dev->hw_enc_features & NETIF_F_CSUM_MASK) ||
	       dev->flags & IFF_LOOPBACK ||
	       dev->priv_flags & IFF_PHONY_HEADROOM;
}

static __always_inline enum mcdata_drop_reason
mcdata_send_offloads(const struct mcdata_path *path, struct sk_buff *skb)
{
	bool udp = path->conf.flow.encap == MCDATA_ENCAP_UDP;

	skb->encapsulation = 0;
	if (!skb_is_gso(skb)) {
		if (skb->ip_summed != CHECKSUM_PARTIAL) {
			skb->ip_summed = CHECKSUM_NONE;
			return MCDATA_PASS;
		}
		if (!mcdata_send_may_offload(path, skb_dst(skb)->dev))
			return skb_checksum_help(skb) ? MCDATA_DROP_BAD_INNER :
							MCDATA_PASS;
		/* In a relay it still points to the old outer header. */
		skb->transport_header = skb->csum_start;
	}

	skb_reset_mac_header(skb);
	skb_set_inner_protocol(skb, skb->protocol);
	if (iptunnel_handle_offloads(skb, udp ? SKB_GSO_UDP_TUNNEL_CSUM :
						SKB_GSO_GRE))
		return MCDATA_DROP_NO_MEMORY;
	return MCDATA_PASS;
}

static __always_inline void mcdata_send_push_gre(const struct mcdata_path *path,
						 struct sk_buff *skb)
{
	const struct mcdata_leg_conf *conf = &path->conf;
	struct gre_base_hdr *gre;
	__be16 flags = GRE_KEY;

	if (conf->flow.encap == MCDATA_ENCAP_UDP) {
		gre = __skb_push(skb, sizeof(*gre));
		gre->flags = 0;
		gre->protocol = skb->protocol;
		mcdata_outer_push_udp(skb, &conf->flow);
		return;
	}

	if (unlikely(conf->seq)) {
		put_unaligned_be32(atomic_fetch_inc(&path->leg->next_seq),
				   __skb_push(skb, GRE_HEADER_SECTION));
		flags |= GRE_SEQ;
	}
	gre = __skb_push(skb, sizeof(*gre) + GRE_HEADER_SECTION);
	gre->flags = flags;
	gre->protocol = 0;
	if (conf->proto_type == MCDATA_PROTO_TYPE_ETHERTYPE)
		gre->protocol = skb->protocol;
	put_unaligned(conf->flow.key, (__be32 *)(gre + 1));
	skb_reset_transport_header(skb);
}

/* Consume a packet that needs no more than its headers. */
static __always_inline bool mcdata_send_routed(const struct mcdata_path *path,
					       struct sk_buff *skb,
					       struct dst_entry *dst,
					       struct mcdata_outer outer)
{
	struct mcdata_volume volume = mcdata_inner_volume(skb);
	struct mcdata_leg *leg = path->leg;
	enum mcdata_drop_reason reason;

	skb_scrub_packet(skb, false);
	skb_dst_set_noref(skb, dst);
	skb->mark = path->conf.mark;
	skb->priority = path->conf.priority;

	reason = MCDATA_DROP_NO_MEMORY;
	if (unlikely(skb_cow_head(skb, LL_RESERVED_SPACE(dst->dev) +
					       dst->header_len +
					       path->overhead)))
		goto drop;
	reason = mcdata_send_offloads(path, skb);
	if (unlikely(reason != MCDATA_PASS))
		goto drop;
	reason = MCDATA_DROP_VOLUME_LIMIT;
	if (!mcdata_limit_charge(path, MCDATA_TX, volume.bytes))
		goto drop;

	mcdata_send_push_gre(path, skb);
	reason = mcdata_outer_send(leg->mn->net, skb, &path->conf.flow, outer);
	if (unlikely(reason != MCDATA_PASS)) {
		mcdata_limit_refund(path, MCDATA_TX, volume.bytes);
		skb = NULL;
		goto drop;
	}
	mcdata_count(&leg->stats, MCDATA_TX, volume);
	mcdata_leg_touch(leg);
	return true;

drop:
	mcdata_leg_drop(leg, skb, reason);
	return false;
}

/* Queues below must see one flow from one CPU, or they would reorder it. */
static void mcdata_order_pin(const struct mcdata_path *path,
			     struct sk_buff *skb)
{
	u32 hash = mcdata_flow_hash(&path->conf.flow, 0, 0) ?: 1;

	skb_orphan(skb);
	skb_set_hash(skb, hash, PKT_HASH_TYPE_L4);
	skb->tstamp = 0;
#ifdef CONFIG_XPS
	skb->sender_cpu = 1 + reciprocal_scale(hash, nr_cpu_ids);
#endif
}

static bool mcdata_send_list(const struct mcdata_path *path,
			     struct sk_buff *list, struct dst_entry *dst,
			     struct mcdata_outer outer)
{
	struct sk_buff *skb, *next;
	bool sent = true;

	skb_list_walk_safe(list, skb, next) {
		skb_mark_not_on_list(skb);
		if (path->conf.seq)
			mcdata_order_pin(path, skb);
		sent &= mcdata_send_routed(path, skb, dst, outer);
	}
	return sent;
}

/* Packets have to leave in the order of their numbers. Inside another numbered
 * leg, waiting for the lock could deadlock, so there we only try.
 */
static bool mcdata_send_in_order(const struct mcdata_path *path,
				 struct sk_buff *list, struct dst_entry *dst,
				 struct mcdata_outer outer)
{
	bool nested = __this_cpu_read(mcdata_ordering), sent;
	struct mcdata_leg *leg = path->leg;

	if (!nested)
		spin_lock(&leg->order);
	else if (!spin_trylock(&leg->order))
		return mcdata_send_list(path, list, dst, outer);

	__this_cpu_write(mcdata_ordering, true);
	sent = mcdata_send_list(path, list, dst, outer);
	__this_cpu_write(mcdata_ordering, nested);
	spin_unlock(&leg->order);
	return sent;
}

/* For packets that need a number each, fragments, or segmenting by us. */
static noinline bool mcdata_send_singly(const struct mcdata_path *path,
					struct sk_buff *skb,
					struct dst_entry *dst,
					struct mcdata_outer outer)
{
	struct mcdata_leg *leg = path->leg;
	struct sk_buff *list = skb;

	skb_mark_not_on_list(skb);
	if (skb_is_gso(skb)) {
		list = skb_gso_segment(skb, NETIF_F_SG | NETIF_F_HW_CSUM);
		if (IS_ERR_OR_NULL(list)) {
			mcdata_leg_drop(leg, skb, mcdata_gso_failure(list));
			return false;
		}
		consume_skb(skb);
	} else if (skb->len + path->overhead > IP_MAX_MTU) {
		mcdata_leg_drop(leg, skb, MCDATA_DROP_TOO_BIG);
		return false;
	}

	if (path->conf.seq)
		return mcdata_send_in_order(path, list, dst, outer);
	return mcdata_send_list(path, list, dst, outer);
}

/* As dst_mtu(), with a short cut for an IPv4 route that says nothing of it. */
static unsigned int mcdata_send_mtu(const struct dst_entry *dst, bool v6)
{
	const struct rtable *rt = container_of(dst, struct rtable, dst);

	if (v6 || dst_xfrm(dst) || dst->lwtstate || rt->rt_pmtu ||
	    dst_metric_raw(dst, RTAX_MTU) || ip_mtu_locked(dst))
		return dst_mtu(dst);
	return READ_ONCE(dst->dev->mtu);
}

/* Whether the sender of the inner packet would rather hear that it is too big.
 * IPv6 promises to carry 1280 octets come what may.
 */
static __always_inline bool mcdata_send_df(const struct mcdata_path *path,
					   const struct sk_buff *skb)
{
	if (path->conf.df == MCDATA_DF_NEVER)
		return false;
	if (mcdata_inner_v6(skb))
		return !mcdata_inner_fits(skb, IPV6_MIN_MTU);
	return ip_hdr(skb)->frag_off & htons(IP_DF);
}

/**
 * mcdata_send - wrap a packet and send it to the peer of a leg
 * @leg: the leg
 * @skb: has passed mcdata_inner_check(); always consumed
 * @origin: where it comes from
 *
 * Context: RCU read side, with bottom halves off.
 * Return: whether it was sent. If not, the leg has counted the reason.
 */
__flatten bool mcdata_send(struct mcdata_leg *leg, struct sk_buff *skb,
			   struct mcdata_origin origin)
{
	struct mcdata_path *path = rcu_dereference(leg->path);
	const struct mcdata_leg_conf *conf = &path->conf;
	enum mcdata_drop_reason reason;
	struct mcdata_outer outer;
	struct dst_entry *dst;
	unsigned int mtu, room;

	dst = mcdata_path_route(path);
	if (unlikely(!dst || (origin.tunnel && dst->dev == skb->dev))) {
		reason = dst ? MCDATA_DROP_LOOP : MCDATA_DROP_NO_ROUTE;
		if (origin.tunnel)
			mcdata_icmp_unreachable(skb);
		goto drop;
	}

	outer.dsfield = conf->dscp << 2;
	if (conf->dscp_inherit)
		outer.dsfield = mcdata_inner_dsfield(skb) & ~INET_ECN_MASK;
	outer.dsfield |= origin.ecn;
	outer.ttl = origin.ttl;
	outer.df = mcdata_send_df(path, skb);
	outer.fragment_size = 0;

	mtu = min_t(unsigned int, mcdata_send_mtu(dst, conf->flow.v6),
		    conf->mtu ?: IP_MAX_MTU);
	room = max_t(int, mtu - path->overhead, 0);
	if (unlikely(!mcdata_inner_fits(skb, room))) {
		reason = MCDATA_DROP_TOO_BIG;
		if (outer.df && mcdata_icmp_too_big(skb, origin.leg, room))
			goto drop;
		outer.df = false;
		if (mtu == conf->mtu)
			outer.fragment_size = mtu;
		return mcdata_send_singly(path, skb, dst, outer);
	}
	if (unlikely(conf->seq || skb->len + path->overhead > IP_MAX_MTU))
		return mcdata_send_singly(path, skb, dst, outer);
	if (skb_is_gso(skb) && !mcdata_send_may_offload(path, dst->dev))
		return mcdata_send_singly(path, skb, dst, outer);
	return mcdata_send_routed(path, skb, dst, outer);

drop:
	mcdata_leg_drop(leg, skb, reason);
	return false;
}
