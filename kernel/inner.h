/* SPDX-License-Identifier: GPL-2.0-only */
/* The IP packet that IPcon carries. */
#ifndef MCDATA_INNER_H
#define MCDATA_INNER_H

#include <linux/tcp.h>
#include <linux/udp.h>
#include <net/dsfield.h>

#include "compat.h"
#include "flow.h"
#include "stats.h"

enum mcdata_drop_reason mcdata_inner_check_gso(struct sk_buff *skb);
bool mcdata_inner_may_be_outer(const struct sk_buff *skb);

static inline bool mcdata_inner_v6(const struct sk_buff *skb)
{
	return skb->protocol == htons(ETH_P_IPV6);
}

/* Check that skb->data is an IP packet, and cut off whatever follows it. The
 * functions below are for packets that have passed.
 */
static __always_inline enum mcdata_drop_reason
mcdata_inner_check(struct sk_buff *skb)
{
	const struct iphdr *iph;
	unsigned int len, least;

	if (unlikely(!pskb_may_pull(skb, sizeof(*iph))))
		return MCDATA_DROP_TRUNCATED;
	skb_reset_network_header(skb);
	iph = (const struct iphdr *)skb->data;

	if (iph->version == 4 && iph->ihl >= sizeof(*iph) / 4) {
		skb->protocol = htons(ETH_P_IP);
		least = iph->ihl * 4;
		len = ntohs(iph->tot_len);
	} else if (iph->version == 6) {
		least = sizeof(struct ipv6hdr);
		if (unlikely(!pskb_may_pull(skb, least)))
			return MCDATA_DROP_TRUNCATED;
		skb->protocol = htons(ETH_P_IPV6);
		len = least + ntohs(ipv6_hdr(skb)->payload_len);
	} else {
		return MCDATA_DROP_BAD_INNER;
	}

	if (skb_is_gso(skb))
		return mcdata_inner_check_gso(skb);
	if (unlikely(len < least))
		return MCDATA_DROP_BAD_INNER;
	if (unlikely(len > skb->len || pskb_trim_rcsum(skb, len)))
		return MCDATA_DROP_TRUNCATED;
	return MCDATA_PASS;
}

static inline u8 mcdata_inner_dsfield(const struct sk_buff *skb)
{
	if (mcdata_inner_v6(skb))
		return ipv6_get_dsfield(ipv6_hdr(skb));
	return ipv4_get_dsfield(ip_hdr(skb));
}

static inline void mcdata_inner_addrs(const struct sk_buff *skb,
				      struct in6_addr *source,
				      struct in6_addr *destination)
{
	mcdata_header_addrs(skb_network_header(skb), mcdata_inner_v6(skb),
			    source, destination);
}

/* Whether the packet, or each of its segments, has at most @mtu octets. */
static inline bool mcdata_inner_fits(const struct sk_buff *skb,
				     unsigned int mtu)
{
	if (skb_is_gso(skb))
		return skb_gso_validate_network_len(skb, mtu);
	return skb->len <= mtu;
}

static inline bool mcdata_gso_tcp(const struct sk_buff *skb)
{
	return skb_shinfo(skb)->gso_type & (SKB_GSO_TCPV4 | SKB_GSO_TCPV6);
}

/* The reason behind a result of skb_gso_segment() that is no list. */
static inline enum mcdata_drop_reason
mcdata_gso_failure(const struct sk_buff *result)
{
	return PTR_ERR(result) == -ENOMEM ? MCDATA_DROP_NO_MEMORY :
					    MCDATA_DROP_BAD_INNER;
}

static inline struct mcdata_volume
mcdata_inner_volume(const struct sk_buff *skb)
{
	struct mcdata_volume volume = { 1, skb->len };
	unsigned int headers;

	if (!skb_is_gso(skb))
		return volume;

	headers = skb_transport_offset(skb);
	headers += mcdata_gso_tcp(skb) ? tcp_hdrlen(skb) :
					 sizeof(struct udphdr);
	if (skb->len > headers) {
		volume.packets = DIV_ROUND_UP(skb->len - headers,
					      skb_shinfo(skb)->gso_size);
		volume.bytes += (volume.packets - 1) * headers;
	}
	return volume;
}

#endif
