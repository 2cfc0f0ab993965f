// SPDX-License-Identifier: GPL-2.0-only
/* ICMP: learning the MTU of outer paths, and telling inner senders. */

#include <linux/icmpv6.h>
#include <net/dst_metadata.h>
#include <net/gre.h>
#include <net/icmp.h>

#include "hook.h"
#include "icmp.h"
#include "inner.h"
#include "lookup.h"
#include "outer.h"

/* Both families put 8 octets before the packet that they quote. */
#define MCDATA_ICMP_LEN sizeof(struct icmphdr)
/* The least time between two errors that a relay sends back on one leg. */
#define MCDATA_ICMP_INTERVAL (HZ / 100)

/* Read the flow of an outer packet that an error quotes at skb->data. */
static bool mcdata_icmp_quoted_flow(struct sk_buff *skb, bool v6,
				    struct mcdata_flow *flow)
{
	unsigned int len = mcdata_ip_header_len(v6);
	const struct gre_base_hdr *gre;
	const struct udphdr *uh;
	u8 protocol;

	if (!pskb_may_pull(skb, len))
		return false;
	skb_reset_network_header(skb);
	protocol = v6 ? ipv6_hdr(skb)->nexthdr : ip_hdr(skb)->protocol;
	if (v6 && protocol == NEXTHDR_FRAGMENT) {
		__be16 frag_off;

		if (ipv6_skip_exthdr(skb, len, &protocol, &frag_off) < 0 ||
		    frag_off & htons(IP6_OFFSET))
			return false;
		len += sizeof(struct frag_hdr);
	}
	if (!pskb_may_pull(skb, len + sizeof(*uh)))
		return false;

	mcdata_header_addrs(skb->data, v6, &flow->local, &flow->remote);
	flow->v6 = v6;
	if (protocol == IPPROTO_UDP) {
		uh = (const struct udphdr *)(skb->data + len);
		flow->encap = MCDATA_ENCAP_UDP;
		flow->local_port = uh->source;
		flow->remote_port = uh->dest;
		return true;
	}
	gre = (const struct gre_base_hdr *)(skb->data + len);
	flow->encap = MCDATA_ENCAP_GRE;
	flow->key = get_unaligned((__be32 *)(gre + 1));
	return protocol == IPPROTO_GRE && (gre->flags & ~GRE_SEQ) == GRE_KEY;
}

/* @skb is ours to spoil. */
static void mcdata_icmp_learn(struct mcdata_net *mn, struct sk_buff *skb,
			      bool v6, unsigned int offset, u32 mtu)
{
	struct mcdata_path *path;
	struct mcdata_flow flow;
	struct dst_entry *dst;

	if (nf_checksum(skb, NF_INET_LOCAL_IN, offset,
			v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP,
			v6 ? AF_INET6 : AF_INET) ||
	    !mcdata_hook_policy(skb, v6))
		return;

	__skb_pull(skb, offset + MCDATA_ICMP_LEN);
	if (!mcdata_icmp_quoted_flow(skb, v6, &flow))
		return;
	path = mcdata_path_find(mn, &flow, MCDATA_TX, skb->dev,
				mcdata_hook_port(skb, v6));
	dst = path ? mcdata_path_route(path) : NULL;
	if (!dst)
		return;

	/* IPv4 looks the route up again, from the packet. */
	skb->dev = dst->dev;
	skb->mark = path->conf.mark;
	dst->ops->update_pmtu(dst, NULL, skb, mtu, false);
}

/* The stack has no handler for errors about our GRE packets, and knows nothing
 * of a leg's mark. So we take note of "too big", and let the error go on.
 */
unsigned int mcdata_icmp_hook(struct mcdata_net *mn, struct sk_buff *skb,
			      bool v6, unsigned int offset)
{
	const struct icmp6hdr *icmp6;
	const struct icmphdr *icmp;
	struct sk_buff *clone;
	u32 mtu;

	if (!pskb_may_pull(skb, offset + MCDATA_ICMP_LEN))
		return NF_ACCEPT;
	icmp6 = (const struct icmp6hdr *)(skb->data + offset);
	icmp = (const struct icmphdr *)(skb->data + offset);

	if (v6 && icmp6->icmp6_type == ICMPV6_PKT_TOOBIG)
		mtu = ntohl(icmp6->icmp6_mtu);
	else if (!v6 && icmp->type == ICMP_DEST_UNREACH &&
		 icmp->code == ICMP_FRAG_NEEDED &&
		 !READ_ONCE(mn->net->ipv4.sysctl_ip_no_pmtu_disc))
		mtu = ntohs(icmp->un.frag.mtu);
	else
		return NF_ACCEPT;

	clone = skb_clone(skb, GFP_ATOMIC);
	if (clone) {
		mcdata_icmp_learn(mn, clone, v6, offset, mtu);
		consume_skb(clone);
	}
	return NF_ACCEPT;
}

static void mcdata_icmp_wrap4(struct sk_buff *reply, const struct iphdr *cause,
			      unsigned int mtu)
{
	struct icmphdr *icmp = skb_push(reply, sizeof(*icmp));
	struct iphdr *iph;

	*icmp = (struct icmphdr){
		.type = ICMP_DEST_UNREACH,
		.code = ICMP_FRAG_NEEDED,
		.un.frag.mtu = htons(mtu),
	};
	icmp->checksum = ip_compute_csum(icmp, reply->len);

	iph = skb_push(reply, sizeof(*iph));
	*iph = (struct iphdr){
		.version = 4,
		.ihl = sizeof(*iph) / 4,
		.tot_len = htons(reply->len),
		.id = cause->id,
		.ttl = MCDATA_DEFAULT_TTL,
		.protocol = IPPROTO_ICMP,
	};
	iph->saddr = cause->daddr;
	iph->daddr = cause->saddr;
	ip_send_check(iph);
}

static void mcdata_icmp_wrap6(struct sk_buff *reply,
			      const struct ipv6hdr *cause, unsigned int mtu)
{
	struct icmp6hdr *icmp = skb_push(reply, sizeof(*icmp));
	unsigned int len = reply->len;
	struct ipv6hdr *ip6h;

	*icmp = (struct icmp6hdr){
		.icmp6_type = ICMPV6_PKT_TOOBIG,
		.icmp6_mtu = htonl(mtu),
	};
	icmp->icmp6_cksum = csum_ipv6_magic(&cause->daddr, &cause->saddr, len,
					    IPPROTO_ICMPV6,
					    csum_partial(icmp, len, 0));

	ip6h = skb_push(reply, sizeof(*ip6h));
	ip6_flow_hdr(ip6h, 0, 0);
	ip6h->payload_len = htons(len);
	ip6h->nexthdr = IPPROTO_ICMPV6;
	ip6h->hop_limit = MCDATA_DEFAULT_TTL;
	ip6h->saddr = cause->daddr;
	ip6h->daddr = cause->saddr;
}

/* A relay has no inner address. It answers in the name of the destination,
 * which the sender's tunnel is sure to allow as a source.
 */
static void mcdata_icmp_send_back(struct mcdata_leg *leg,
				  const struct sk_buff *skb, unsigned int mtu)
{
	const struct mcdata_origin origin = { .ttl = MCDATA_DEFAULT_TTL };
	bool v6 = mcdata_inner_v6(skb);
	unsigned int headers = mcdata_ip_header_len(v6) + MCDATA_ICMP_LEN;
	unsigned int len = (v6 ? IPV6_MIN_MTU : MCDATA_MTU_MIN) - headers;
	unsigned long last = READ_ONCE(leg->reported);
	struct sk_buff *reply;

	if (jiffies - last < MCDATA_ICMP_INTERVAL)
		return;
	WRITE_ONCE(leg->reported, jiffies);

	len = min(len, skb->len);
	reply = alloc_skb(MAX_HEADER + headers + len, GFP_ATOMIC);
	if (!reply)
		return;
	skb_reserve(reply, MAX_HEADER + headers);
	skb_copy_bits(skb, 0, skb_put(reply, len), len);
	if (v6)
		mcdata_icmp_wrap6(reply, ipv6_hdr(skb), mtu);
	else
		mcdata_icmp_wrap4(reply, ip_hdr(skb), mtu);
	skb_reset_network_header(reply);
	reply->protocol = skb->protocol;
	reply->dev = skb->dev;
	mcdata_send(leg, reply, origin);
}

/* Whether ICMP may answer this packet at all (RFC 1122 3.2.2). An IPv6 error
 * is never long enough to get here.
 */
static bool mcdata_icmp_answerable(const struct sk_buff *skb)
{
	struct in6_addr source, destination;
	u8 type;

	mcdata_inner_addrs(skb, &source, &destination);
	if (!mcdata_addr_unicast(&source) || !mcdata_addr_unicast(&destination))
		return false;
	if (mcdata_inner_v6(skb))
		return true;
	if (ip_hdr(skb)->frag_off & htons(IP_OFFSET))
		return false;
	if (ip_hdr(skb)->protocol != IPPROTO_ICMP)
		return true;
	return !skb_copy_bits(skb, ip_hdrlen(skb), &type, 1) &&
	       !icmp_is_err(type);
}

/* Tell the sender of an inner packet to keep within @mtu. @from is its leg in a
 * relay. Return false if that cannot be done, and it has to go in fragments.
 */
bool mcdata_icmp_too_big(struct sk_buff *skb, struct mcdata_leg *from,
			 unsigned int mtu)
{
	bool v6 = mcdata_inner_v6(skb);

	mtu = max_t(unsigned int, mtu, v6 ? IPV6_MIN_MTU : IPV4_MIN_MTU);
	if (mcdata_inner_fits(skb, mtu) || !mcdata_icmp_answerable(skb))
		return false;

	if (from) {
		mcdata_icmp_send_back(from, skb, mtu);
		return true;
	}
	/* Without a route, as after a redirect by tc, the stack sends none. */
	if (!skb_valid_dst(skb))
		return false;

	skb_dst_update_pmtu_no_confirm(skb, mtu);
	if (v6)
		icmpv6_ndo_send(skb, ICMPV6_PKT_TOOBIG, 0, mtu);
	else
		icmp_ndo_send(skb, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED,
			      htonl(mtu));
	return true;
}

/* For a packet that an mcdata device was given and cannot send. */
void mcdata_icmp_unreachable(struct sk_buff *skb)
{
	if (!skb_valid_dst(skb))
		return;
	if (mcdata_inner_v6(skb))
		icmpv6_ndo_send(skb, ICMPV6_DEST_UNREACH, ICMPV6_ADDR_UNREACH,
				0);
	else
		icmp_ndo_send(skb, ICMP_DEST_UNREACH, ICMP_HOST_UNREACH, 0);
}
