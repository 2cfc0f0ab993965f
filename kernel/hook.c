// SPDX-License-Identifier: GPL-2.0-only
/* Taking our packets from local delivery, after the firewall has seen them. */

#include <linux/netfilter_ipv4.h>
#include <net/gre.h>
#include <net/ipv6_frag.h>
#include <net/netfilter/ipv6/nf_defrag_ipv6.h>
#include <net/netfilter/nf_conntrack.h>

#include "hook.h"
#include "icmp.h"
#include "lookup.h"
#include "mbms.h"
#include "receive.h"

/* The most IPv6 extension headers that we look behind. */
#define MCDATA_EXTENSIONS_MAX 8

/* The hook that confirms connections has our priority, and may come later. */
bool mcdata_hook_confirm(struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_NF_CONNTRACK)
	const struct nf_ct_hook *hook = rcu_dereference(nf_ct_hook);
	struct nf_conn *ct = (struct nf_conn *)skb_nfct(skb);

	if (hook && ct && !nf_ct_is_confirmed(ct) && !nf_ct_is_template(ct))
		return hook->confirm(skb) == NF_ACCEPT;
#endif
	return true;
}

static inline bool mcdata_hook_used(const struct mcdata_net *mn, bool v6,
				    enum mcdata_hook_user user)
{
	return READ_ONCE(mn->hooks[v6].users[user]);
}

/* The filters here and below let most foreign packets pass without a call. */
static __always_inline unsigned int mcdata_hook_gre(struct mcdata_net *mn,
						    struct sk_buff *skb,
						    bool v6,
						    unsigned int offset)
{
	const struct gre_base_hdr *gre = (void *)(skb->data + offset);

	if (!mcdata_hook_used(mn, v6, MCDATA_HOOK_GRE))
		return NF_ACCEPT;
	if (likely(skb_headlen(skb) >=
			   offset + sizeof(*gre) + GRE_HEADER_SECTION &&
		   gre->flags == GRE_KEY) &&
	    !READ_ONCE(*mcdata_path_filter(mn, MCDATA_ENCAP_GRE,
					   get_unaligned((u32 *)(gre + 1))))) {
		this_cpu_inc(mn->totals->unclaimed);
		return NF_ACCEPT;
	}
	return v6 ? mcdata_receive_gre6(mn, skb, offset) :
		    mcdata_receive_gre4(mn, skb, offset);
}

static __always_inline unsigned int
mcdata_hook_udp(struct mcdata_net *mn, struct sk_buff *skb,
		const struct nf_hook_state *state, bool v6, unsigned int offset)
{
	const struct ipv6hdr *ip6h = (struct ipv6hdr *)skb->data;
	const struct iphdr *iph = (struct iphdr *)skb->data;
	__be16 port = ((struct udphdr *)(skb->data + offset))->dest;

	if (v6 ? ipv6_addr_is_multicast(&ip6h->daddr) :
		 ipv4_is_multicast(iph->daddr)) {
		__be32 last_word = mcdata_group_word(skb, v6);

		if (hlist_empty(mcdata_group_bucket(mn, last_word, port)))
			return NF_ACCEPT;
		return mcdata_mbms_hook(mn, skb, state, v6, offset);
	}
	if (!READ_ONCE(*mcdata_path_filter(mn, MCDATA_ENCAP_UDP,
					   (__force u16)port)))
		return NF_ACCEPT;
	return v6 ? mcdata_receive_udp6(mn, skb, offset) :
		    mcdata_receive_udp4(mn, skb, offset);
}

static noinline unsigned int
mcdata_hook_pull_udp(struct mcdata_net *mn, struct sk_buff *skb,
		     const struct nf_hook_state *state, bool v6,
		     unsigned int offset)
{
	/* Too short for the stack as well, which has its own counter. */
	if (skb->len < offset + sizeof(struct udphdr))
		return NF_ACCEPT;
	if (pskb_may_pull(skb, offset + sizeof(struct udphdr)))
		return mcdata_hook_udp(mn, skb, state, v6, offset);
	/* The stack might find the memory, and deliver it unchecked. */
	mcdata_drop(mn, NULL, skb, MCDATA_DROP_NO_MEMORY);
	return NF_STOLEN;
}

static __always_inline unsigned int
mcdata_hook_dispatch(struct mcdata_net *mn, struct sk_buff *skb,
		     const struct nf_hook_state *state, bool v6, u8 protocol,
		     unsigned int offset)
{
	if (protocol == IPPROTO_UDP) {
		if (unlikely(skb_headlen(skb) < offset + sizeof(struct udphdr)))
			return mcdata_hook_pull_udp(mn, skb, state, v6, offset);
		return mcdata_hook_udp(mn, skb, state, v6, offset);
	}
	if (protocol == IPPROTO_GRE)
		return mcdata_hook_gre(mn, skb, v6, offset);
	if (protocol == (v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		return mcdata_icmp_hook(mn, skb, v6, offset);
	return NF_ACCEPT;
}

/* A packet that comes back from a netfilter queue does so in process context.
 * Everything from here on expects bottom halves to be off.
 */
static noinline unsigned int
mcdata_hook_reenter(struct mcdata_net *mn, struct sk_buff *skb,
		    const struct nf_hook_state *state)
{
	unsigned int verdict;

	local_bh_disable();
	verdict = mn->hooks[state->pf == NFPROTO_IPV6].ops.hook(mn, skb, state);
	local_bh_enable();
	return verdict;
}

static unsigned int mcdata_hook4(void *mn, struct sk_buff *skb,
				 const struct nf_hook_state *state)
{
	const struct iphdr *iph = (struct iphdr *)skb->data;

	if (unlikely(!in_softirq()))
		return mcdata_hook_reenter(mn, skb, state);
	return mcdata_hook_dispatch(mn, skb, state, false, iph->protocol,
				    iph->ihl * 4);
}

/* Whether a host that knows none of these options would accept the packet. */
static bool mcdata_options_skippable(const u8 *options, unsigned int len)
{
	unsigned int at = sizeof(struct ipv6_opt_hdr);

	while (at < len) {
		if (options[at] == IPV6_TLV_PAD1) {
			at++;
			continue;
		}
		/* The two high bits of the type say what to do. */
		if (options[at] >> 6 || at + 1 == len)
			return false;
		at += 2 + options[at + 1];
	}
	return at == len;
}

/* Step over the extension headers that need nothing done. */
static bool mcdata_hook_skip(struct sk_buff *skb, u8 *protocol,
			     unsigned int *offset, bool any_options)
{
	const struct ipv6_opt_hdr *header;
	unsigned int count, len;

	*protocol = ipv6_hdr(skb)->nexthdr;
	*offset = sizeof(struct ipv6hdr);

	for (count = 0; count <= MCDATA_EXTENSIONS_MAX; count++) {
		if (*protocol != NEXTHDR_DEST && *protocol != NEXTHDR_ROUTING &&
		    (*protocol != NEXTHDR_HOP || count))
			return true;
		if (!pskb_may_pull(skb, *offset + sizeof(struct ipv6_rt_hdr)))
			return false;
		len = ipv6_optlen((struct ipv6_opt_hdr *)(skb->data + *offset));
		if (!pskb_may_pull(skb, *offset + len))
			return false;
		header = (struct ipv6_opt_hdr *)(skb->data + *offset);

		if (*protocol == NEXTHDR_ROUTING &&
		    ((const struct ipv6_rt_hdr *)header)->segments_left)
			return false;
		if (*protocol == NEXTHDR_DEST && !any_options &&
		    !mcdata_options_skippable((const u8 *)header, len))
			return false;
		*protocol = header->nexthdr;
		*offset += len;
	}
	return false;
}

/* Whether a fragment may be part of a GRE packet. */
static bool mcdata_hook_gre_fragment(struct mcdata_net *mn, struct sk_buff *skb,
				     unsigned int offset)
{
	u8 next;

	if (!mcdata_hook_used(mn, true, MCDATA_HOOK_GRE) ||
	    !pskb_may_pull(skb, offset + sizeof(struct frag_hdr)))
		return false;
	next = ((struct frag_hdr *)(skb->data + offset))->nexthdr;
	return next == NEXTHDR_GRE || next == NEXTHDR_DEST;
}

static unsigned int mcdata_hook_reassemble(struct net *net, struct sk_buff *skb)
{
	unsigned int len = sizeof(struct ipv6hdr);
	int err;

	err = nf_ct_frag6_gather(net, skb, IP6_DEFRAG_LOCAL_DELIVER);
	if (err)
		return err == -EINPROGRESS ? NF_STOLEN : NF_DROP;

	/* Local delivery expects to go on from behind the hop-by-hop header. */
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	if (ipv6_hdr(skb)->nexthdr == NEXTHDR_HOP) {
		IP6CB(skb)->nhoff = len;
		len += ipv6_optlen((struct ipv6_opt_hdr *)(skb->data + len));
	}
	skb_set_transport_header(skb, len);
	return NF_ACCEPT;
}

/* IPv6 reads extension headers, and reassembles, only after this hook. While
 * a subchannel exists, multicast that we cannot see into must not get that
 * far, or it could reach a socket without being authenticated.
 */
static noinline unsigned int
mcdata_hook6_extended(struct mcdata_net *mn, struct sk_buff *skb,
		      const struct nf_hook_state *state)
{
	bool guarded = ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr) &&
		       mcdata_hook_used(mn, true, MCDATA_HOOK_MBMS);
	unsigned int offset, verdict;
	bool readable;
	u8 protocol;

	readable = mcdata_hook_skip(skb, &protocol, &offset, guarded);
	if (readable && protocol == NEXTHDR_FRAGMENT &&
	    (guarded || mcdata_hook_gre_fragment(mn, skb, offset))) {
		verdict = mcdata_hook_reassemble(mn->net, skb);
		if (verdict != NF_ACCEPT)
			return verdict;
		readable = mcdata_hook_skip(skb, &protocol, &offset, guarded) &&
			   protocol != NEXTHDR_FRAGMENT;
	}

	if (readable)
		return mcdata_hook_dispatch(mn, skb, state, true, protocol,
					    offset);
	if (!guarded)
		return NF_ACCEPT;
	mcdata_drop(mn, NULL, skb, MCDATA_DROP_BAD_HEADER);
	return NF_STOLEN;
}

static unsigned int mcdata_hook6(void *mn, struct sk_buff *skb,
				 const struct nf_hook_state *state)
{
	u8 protocol = ipv6_hdr(skb)->nexthdr;

	if (unlikely(!in_softirq()))
		return mcdata_hook_reenter(mn, skb, state);

	switch (protocol) {
	case NEXTHDR_HOP:
	case NEXTHDR_ROUTING:
	case NEXTHDR_FRAGMENT:
	case NEXTHDR_DEST:
		return mcdata_hook6_extended(mn, skb, state);
	default:
		return mcdata_hook_dispatch(mn, skb, state, true, protocol,
					    sizeof(struct ipv6hdr));
	}
}

static bool mcdata_hook_idle(const struct mcdata_hook *hook)
{
	return !memchr_inv(hook->users, 0, sizeof(hook->users));
}

/* @user is an enum mcdata_hook_user, or the enum mcdata_encap of a leg. */
int mcdata_hook_get(struct mcdata_net *mn, bool v6, unsigned int user)
{
	struct mcdata_hook *hook = &mn->hooks[v6];
	int err;

	lockdep_assert_held(&mn->lock);
	if (mcdata_hook_idle(hook)) {
		hook->ops.hook = v6 ? mcdata_hook6 : mcdata_hook4;
		hook->ops.priv = mn;
		hook->ops.pf = v6 ? NFPROTO_IPV6 : NFPROTO_IPV4;
		hook->ops.hooknum = NF_INET_LOCAL_IN;
		hook->ops.priority = NF_IP_PRI_LAST;
		err = nf_register_net_hook(mn->net, &hook->ops);
		if (err)
			return err;
	}
	WRITE_ONCE(hook->users[user], hook->users[user] + 1);
	return 0;
}

void mcdata_hook_put(struct mcdata_net *mn, bool v6, unsigned int user)
{
	struct mcdata_hook *hook = &mn->hooks[v6];

	lockdep_assert_held(&mn->lock);
	WRITE_ONCE(hook->users[user], hook->users[user] - 1);
	if (mcdata_hook_idle(hook))
		nf_unregister_net_hook(mn->net, &hook->ops);
}
