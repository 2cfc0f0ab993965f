// SPDX-License-Identifier: GPL-2.0-only
/* Decapsulation: from an outer packet to its tunnel or relay. */

#include <net/gre.h>
#include <net/ip6_checksum.h>
#include <net/ip_tunnels.h>

#include "hook.h"
#include "inner.h"
#include "limit.h"
#include "lookup.h"
#include "receive.h"
#include "relay.h"
#include "tunnel.h"

/* RFC 2784 2.3 has a receiver discard these, and ignore the later bits. */
#define MCDATA_GRE_FORBIDDEN \
	(GRE_ROUTING | GRE_STRICT | htons(0x0400) | GRE_VERSION)

/* A peer has restarted if this many late packets in a row have rising numbers,
 * and nothing has been accepted for this long.
 */
#define MCDATA_RESYNC_PACKETS 3
#define MCDATA_RESYNC_SILENCE HZ

static bool mcdata_sequence_accept(const struct mcdata_path *path, u32 number)
{
	struct mcdata_sequence *seq = &path->leg->received;
	bool accept;
	s32 age;

	spin_lock(&seq->lock);
	age = seq->epoch - path->epoch;
	if (age > 0) {
		/* A former peer must not upset the present one's count. */
		spin_unlock(&seq->lock);
		return false;
	}
	if (age < 0) {
		seq->epoch = path->epoch;
		accept = true;
	} else {
		accept = (s32)(number - seq->last) > 0;
	}

	if (!accept) {
		if ((s32)(number - seq->late) <= 0)
			seq->rising = 0;
		seq->rising = min(seq->rising + 1, MCDATA_RESYNC_PACKETS + 0U);
		seq->late = number;
		accept = seq->rising == MCDATA_RESYNC_PACKETS &&
			 (u32)jiffies - seq->stamp >= MCDATA_RESYNC_SILENCE;
	}
	if (accept) {
		seq->last = number;
		seq->rising = 0;
		seq->stamp = jiffies;
	}
	spin_unlock(&seq->lock);
	return accept;
}

static __always_inline void mcdata_pull(struct sk_buff *skb, unsigned int len)
{
	const void *start = skb->data;

	__skb_pull(skb, len);
	skb_postpull_rcsum(skb, start, len);
}

/* From the end of the GRE header to a checked inner packet that remembers
 * nothing of how it was wrapped.
 */
static __always_inline enum mcdata_drop_reason
mcdata_receive_inner(struct sk_buff *skb)
{
	if (unlikely(iptunnel_pull_offloads(skb)))
		return MCDATA_DROP_NO_MEMORY;
	__vlan_hwaccel_clear_tag(skb);
	skb_set_queue_mapping(skb, 0);
	return mcdata_inner_check(skb);
}

/* The same from the start of a GRE header, whose first word is linear, for any
 * flags and any leg.
 */
static noinline enum mcdata_drop_reason
mcdata_receive_options(const struct mcdata_path *path, struct sk_buff *skb)
{
	__be16 flags = ((struct gre_base_hdr *)skb->data)->flags;
	unsigned int len = sizeof(struct gre_base_hdr);
	enum mcdata_drop_reason reason;
	u32 number;

	if (flags & MCDATA_GRE_FORBIDDEN)
		return MCDATA_DROP_BAD_HEADER;
	if (path->conf.flow.encap == MCDATA_ENCAP_UDP &&
	    flags & (GRE_KEY | GRE_SEQ))
		return MCDATA_DROP_BAD_HEADER;

	len += GRE_HEADER_SECTION *
	       hweight16(ntohs(flags & (GRE_CSUM | GRE_KEY | GRE_SEQ)));
	if (!pskb_may_pull(skb, len))
		return MCDATA_DROP_TRUNCATED;
	if (flags & GRE_CSUM && skb_checksum_simple_validate(skb))
		return MCDATA_DROP_BAD_CHECKSUM;
	/* If there is one, it comes last. */
	number = get_unaligned_be32(skb->data + len - sizeof(number));
	mcdata_pull(skb, len);

	reason = mcdata_receive_inner(skb);
	if (reason != MCDATA_PASS || !path->conf.seq)
		return reason;
	if (!(flags & GRE_SEQ))
		return MCDATA_DROP_SEQ_MISSING;
	if (!mcdata_sequence_accept(path, number))
		return MCDATA_DROP_SEQ_LATE;
	return MCDATA_PASS;
}

static __always_inline enum mcdata_drop_reason
mcdata_receive_unwrap(const struct mcdata_path *path, struct sk_buff *skb,
		      bool udp, unsigned int offset)
{
	__be16 flags = ((struct gre_base_hdr *)(skb->data + offset))->flags;

	if (unlikely(flags != (udp ? 0 : GRE_KEY) ||
		     (!udp && path->conf.seq))) {
		mcdata_pull(skb, offset);
		return mcdata_receive_options(path, skb);
	}
	mcdata_pull(skb, offset + GRE_HEADER_SECTION * (udp ? 1 : 2));
	return mcdata_receive_inner(skb);
}

/* Consume a packet whose GRE header is at @offset. Bottom halves are off. */
static __always_inline void mcdata_receive(const struct mcdata_path *path,
					   struct sk_buff *skb, bool v6,
					   bool udp, unsigned int offset)
{
	struct mcdata_leg *leg = path->leg;
	enum mcdata_drop_reason reason;
	struct mcdata_volume volume;
	u8 ecn, ttl;

	if (v6) {
		ecn = ipv6_get_dsfield(ipv6_hdr(skb)) & INET_ECN_MASK;
		ttl = ipv6_hdr(skb)->hop_limit;
	} else {
		ecn = ip_hdr(skb)->tos & INET_ECN_MASK;
		ttl = ip_hdr(skb)->ttl;
	}
	reason = mcdata_receive_unwrap(path, skb, udp, offset);
	if (unlikely(reason != MCDATA_PASS))
		goto drop;

	if (mcdata_kind(leg->object) == MCDATA_TUNNEL) {
		reason = mcdata_tunnel_admit(mcdata_tunnel(leg->object), skb,
					     ecn);
		if (unlikely(reason != MCDATA_PASS))
			goto drop;
	}
	volume = mcdata_inner_volume(skb);
	if (!mcdata_limit_charge(path, MCDATA_RX, volume.bytes)) {
		reason = MCDATA_DROP_VOLUME_LIMIT;
		goto drop;
	}
	mcdata_count(&leg->stats, MCDATA_RX, volume);
	mcdata_leg_touch(leg);

	/* The new peer has spoken, so the former one is no longer heard. */
	if (unlikely(READ_ONCE(leg->overlap)) &&
	    path == rcu_access_pointer(leg->path))
		WRITE_ONCE(leg->overlap, false);

	if (mcdata_kind(leg->object) == MCDATA_RELAY)
		mcdata_relay_forward(leg, skb, ecn, ttl);
	else
		mcdata_tunnel_deliver(mcdata_tunnel(leg->object), skb);
	return;

drop:
	mcdata_leg_drop(leg, skb, reason);
}

static __always_inline void mcdata_receive_flow(struct mcdata_flow *flow,
						const struct sk_buff *skb,
						bool v6, u8 encap, __be32 key)
{
	mcdata_header_addrs(skb_network_header(skb), v6, &flow->remote,
			    &flow->local);
	flow->key = key;
	flow->link = 0;
	flow->encap = encap;
	flow->v6 = v6;
}

static noinline const struct mcdata_path *
mcdata_receive_find_any(struct mcdata_net *mn, const struct sk_buff *skb,
			bool v6, u8 encap, __be32 key)
{
	struct mcdata_flow flow;

	mcdata_receive_flow(&flow, skb, v6, encap, key);
	return mcdata_path_find(mn, &flow, MCDATA_RX, skb->dev,
				mcdata_hook_port(skb, v6));
}

/* In the commonest case the flow need never leave the registers. */
static __always_inline const struct mcdata_path *
mcdata_receive_find(struct mcdata_net *mn, const struct sk_buff *skb, bool v6,
		    u8 encap, __be32 key)
{
	struct mcdata_flow_node *node;
	struct mcdata_flow flow;

	if (v6 || unlikely(!mcdata_path_unlinked(mn, skb)))
		return mcdata_receive_find_any(mn, skb, v6, encap, key);
	mcdata_receive_flow(&flow, skb, false, encap, key);
	node = rhashtable_lookup(&mn->paths[MCDATA_RX], &flow,
				 mcdata_flow4_params);
	return mcdata_path_usable(node, MCDATA_RX);
}

static __always_inline unsigned int mcdata_receive_gre(struct mcdata_net *mn,
						       struct sk_buff *skb,
						       bool v6,
						       unsigned int offset)
{
	unsigned int key_at = offset + sizeof(struct gre_base_hdr);
	enum mcdata_drop_reason reason;
	const struct mcdata_path *path;
	__be16 flags;

	if (unlikely(!pskb_may_pull(skb, key_at)))
		goto truncated;
	flags = ((struct gre_base_hdr *)(skb->data + offset))->flags;
	if (unlikely(flags != GRE_KEY)) {
		if ((flags & (GRE_KEY | GRE_VERSION)) != GRE_KEY)
			return NF_ACCEPT;
		if (flags & (GRE_CSUM | GRE_ROUTING))
			key_at += GRE_HEADER_SECTION;
	}
	if (unlikely(!pskb_may_pull(skb, key_at + GRE_HEADER_SECTION)))
		goto truncated;

	path = mcdata_receive_find(mn, skb, v6, MCDATA_ENCAP_GRE,
				   get_unaligned((__be32 *)(skb->data +
							    key_at)));
	if (!path) {
		this_cpu_inc(mn->totals->unclaimed);
		return NF_ACCEPT;
	}
	reason = mcdata_hook_admit(skb, v6);
	if (likely(reason == MCDATA_PASS))
		mcdata_receive(path, skb, v6, false, offset);
	else
		mcdata_leg_drop(path->leg, skb, reason);
	return NF_STOLEN;

truncated:
	mcdata_drop(mn, NULL, skb, MCDATA_DROP_TRUNCATED);
	return NF_STOLEN;
}

__flatten unsigned int mcdata_receive_gre4(struct mcdata_net *mn,
					   struct sk_buff *skb,
					   unsigned int offset)
{
	return mcdata_receive_gre(mn, skb, false, offset);
}

unsigned int mcdata_receive_gre6(struct mcdata_net *mn, struct sk_buff *skb,
				 unsigned int offset)
{
	return mcdata_receive_gre(mn, skb, true, offset);
}

static __always_inline const struct mcdata_path *
mcdata_receive_find_udp(struct mcdata_net *mn, const struct sk_buff *skb,
			const struct udphdr *uh, bool v6)
{
	const struct mcdata_path *path;

	path = mcdata_receive_find(mn, skb, v6, MCDATA_ENCAP_UDP,
				   mcdata_ports(uh->dest, uh->source));
	if (path)
		return path;
	/* A leg that takes any source port. */
	return mcdata_receive_find_any(mn, skb, v6, MCDATA_ENCAP_UDP,
				       mcdata_ports(uh->dest, 0));
}

/* Consume a datagram whose UDP header is at skb->data. */
static __always_inline void
mcdata_receive_datagram(const struct mcdata_path *path, struct sk_buff *skb,
			bool v6)
{
	const unsigned int offset = sizeof(struct udphdr);

	if (unlikely(!((struct udphdr *)skb->data)->check))
		mcdata_leg_drop(path->leg, skb, MCDATA_DROP_BAD_CHECKSUM);
	else if (unlikely(!pskb_may_pull(skb, offset + GRE_HEADER_SECTION)))
		mcdata_leg_drop(path->leg, skb, MCDATA_DROP_TRUNCATED);
	else
		mcdata_receive(path, skb, v6, true, offset);
}

/* The stack has checked the IPsec policy, and the checksum if there is one. */
int mcdata_receive_socket(struct sock *sk, struct sk_buff *skb)
{
	struct mcdata_net *mn = mcdata_net(sock_net(sk));
	bool v6 = sk->sk_family == AF_INET6;
	const struct mcdata_path *path;

	path = mcdata_receive_find_udp(mn, skb, udp_hdr(skb), v6);
	if (path)
		mcdata_receive_datagram(path, skb, v6);
	else
		mcdata_drop(mn, NULL, skb, MCDATA_DROP_NO_LEG);
	return 0;
}

/* Spare an ordinary datagram the way to its socket, which gets all the rest. */
static __always_inline unsigned int mcdata_receive_udp(struct mcdata_net *mn,
						       struct sk_buff *skb,
						       bool v6,
						       unsigned int offset)
{
	const struct udphdr *uh = (struct udphdr *)(skb->data + offset);
	enum mcdata_drop_reason reason;
	const struct mcdata_path *path;

	if (skb_is_gso(skb) || ntohs(uh->len) != skb->len - offset)
		return NF_ACCEPT;
	path = mcdata_receive_find_udp(mn, skb, uh, v6);
	if (!path)
		return NF_ACCEPT;

	reason = mcdata_hook_admit(skb, v6);
	if (unlikely(reason != MCDATA_PASS))
		goto drop;
	mcdata_pull(skb, offset);
	reason = MCDATA_DROP_BAD_CHECKSUM;
	if (v6 ? skb_checksum_validate(skb, IPPROTO_UDP, ip6_compute_pseudo) :
		 skb_checksum_validate(skb, IPPROTO_UDP, inet_compute_pseudo))
		goto drop;
	mcdata_receive_datagram(path, skb, v6);
	return NF_STOLEN;

drop:
	mcdata_leg_drop(path->leg, skb, reason);
	return NF_STOLEN;
}

__flatten unsigned int mcdata_receive_udp4(struct mcdata_net *mn,
					   struct sk_buff *skb,
					   unsigned int offset)
{
	return mcdata_receive_udp(mn, skb, false, offset);
}

unsigned int mcdata_receive_udp6(struct mcdata_net *mn, struct sk_buff *skb,
				 unsigned int offset)
{
	return mcdata_receive_udp(mn, skb, true, offset);
}
