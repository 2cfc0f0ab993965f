// SPDX-License-Identifier: GPL-2.0-only
/* Decapsulation: from an outer packet to its tunnel or relay. */

#include <net/gre.h>
#include <net/ip_tunnels.h>

#include "hook.h"
#include "inner.h"
#include "limit.h"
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

	spin_lock(&seq->lock);
	if ((s32)(path->epoch - seq->epoch) > 0) {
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

/* Check and remove a GRE header with flags other than those that we send by
 * default. @number is set if the header has one.
 */
static noinline enum mcdata_drop_reason
mcdata_receive_options(const struct mcdata_path *path, struct sk_buff *skb,
		       __be16 flags, u32 *number)
{
	unsigned int len = sizeof(struct gre_base_hdr);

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
	if (flags & GRE_SEQ)
		*number = get_unaligned_be32(skb->data + len - sizeof(*number));
	mcdata_pull(skb, len);
	return MCDATA_PASS;
}

/* From the GRE header, whose first word is linear, to a checked inner packet
 * that remembers nothing of how it was wrapped.
 */
static __always_inline enum mcdata_drop_reason
mcdata_receive_unwrap(const struct mcdata_path *path, struct sk_buff *skb,
		      bool udp)
{
	__be16 flags = ((struct gre_base_hdr *)skb->data)->flags;
	enum mcdata_drop_reason reason;
	u32 number = 0;

	if (likely(flags == (udp ? 0 : GRE_KEY))) {
		mcdata_pull(skb, GRE_HEADER_SECTION * (udp ? 1 : 2));
	} else {
		reason = mcdata_receive_options(path, skb, flags, &number);
		if (reason != MCDATA_PASS)
			return reason;
	}

	if (unlikely(iptunnel_pull_offloads(skb)))
		return MCDATA_DROP_NO_MEMORY;
	reason = mcdata_inner_check(skb);
	if (unlikely(reason != MCDATA_PASS))
		return reason;
	__vlan_hwaccel_clear_tag(skb);
	skb_set_queue_mapping(skb, 0);

	if (udp || likely(!path->conf.seq))
		return MCDATA_PASS;
	if (!(flags & GRE_SEQ))
		return MCDATA_DROP_SEQ_MISSING;
	if (!mcdata_sequence_accept(path, number))
		return MCDATA_DROP_SEQ_LATE;
	return MCDATA_PASS;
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
	mcdata_pull(skb, offset);
	reason = mcdata_receive_unwrap(path, skb, udp);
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

/* The netfilter verdict on a GRE packet, whose GRE header is at @offset. */
unsigned int mcdata_receive_gre(struct mcdata_net *mn, struct sk_buff *skb,
				bool v6, unsigned int offset)
{
	unsigned int key_at = offset + sizeof(struct gre_base_hdr);
	enum mcdata_drop_reason reason;
	const struct mcdata_path *path;
	struct mcdata_flow flow;
	__be16 flags;

	if (unlikely(!pskb_may_pull(skb, key_at)))
		goto truncated;
	flags = ((struct gre_base_hdr *)(skb->data + offset))->flags;
	if ((flags & (GRE_KEY | GRE_VERSION)) != GRE_KEY)
		return NF_ACCEPT;
	if (unlikely(flags & (GRE_CSUM | GRE_ROUTING)))
		key_at += GRE_HEADER_SECTION;
	if (unlikely(!pskb_may_pull(skb, key_at + sizeof(flow.key))))
		goto truncated;

	mcdata_header_addrs(skb->data, v6, &flow.remote, &flow.local);
	flow.key = get_unaligned((__be32 *)(skb->data + key_at));
	flow.encap = MCDATA_ENCAP_GRE;
	flow.v6 = v6;
	path = mcdata_path_find(mn, skb, &flow, MCDATA_RX);
	if (!path) {
		this_cpu_inc(mn->totals->unclaimed);
		return NF_ACCEPT;
	}

	/* A packet back from a netfilter queue comes in process context. */
	local_bh_disable();
	reason = mcdata_hook_admit(skb, v6);
	if (likely(reason == MCDATA_PASS))
		mcdata_receive(path, skb, v6, false, offset);
	else
		mcdata_leg_drop(path->leg, skb, reason);
	local_bh_enable();
	return NF_STOLEN;

truncated:
	mcdata_drop(mn, NULL, skb, MCDATA_DROP_TRUNCATED);
	return NF_STOLEN;
}

static const struct mcdata_path *
mcdata_receive_find_udp(struct mcdata_net *mn, const struct sk_buff *skb,
			const struct udphdr *uh, bool v6)
{
	const struct mcdata_path *path;
	struct mcdata_flow flow;

	mcdata_header_addrs(skb_network_header(skb), v6, &flow.remote,
			    &flow.local);
	flow.local_port = uh->dest;
	flow.remote_port = uh->source;
	flow.encap = MCDATA_ENCAP_UDP;
	flow.v6 = v6;
	path = mcdata_path_find(mn, skb, &flow, MCDATA_RX);
	if (path)
		return path;

	/* A leg that takes any source port. */
	flow.remote_port = 0;
	return mcdata_path_find(mn, skb, &flow, MCDATA_RX);
}

/* The stack has checked the IPsec policy, and the checksum if there is one. */
int mcdata_receive_socket(struct sock *sk, struct sk_buff *skb)
{
	const unsigned int offset = sizeof(struct udphdr);
	struct mcdata_net *mn = mcdata_net(sock_net(sk));
	bool v6 = sk->sk_family == AF_INET6;
	const struct mcdata_path *path;

	path = mcdata_receive_find_udp(mn, skb, udp_hdr(skb), v6);
	if (!path)
		mcdata_drop(mn, NULL, skb, MCDATA_DROP_NO_LEG);
	else if (!udp_hdr(skb)->check)
		mcdata_leg_drop(path->leg, skb, MCDATA_DROP_BAD_CHECKSUM);
	else if (!pskb_may_pull(skb, offset + sizeof(struct gre_base_hdr)))
		mcdata_leg_drop(path->leg, skb, MCDATA_DROP_TRUNCATED);
	else
		mcdata_receive(path, skb, v6, true, offset);
	return 0;
}
