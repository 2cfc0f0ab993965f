// SPDX-License-Identifier: GPL-2.0-only
/* The less common questions about an inner packet. */

#include <net/gre.h>
#include <net/ip.h>

#include "inner.h"

/* Return the offset of the transport header, or a negative value. */
static int mcdata_inner_transport(const struct sk_buff *skb, u8 *protocol,
				  bool *fragment)
{
	__be16 frag_off = 0;
	int offset;

	if (!mcdata_inner_v6(skb)) {
		*protocol = ip_hdr(skb)->protocol;
		*fragment = ip_is_fragment(ip_hdr(skb));
		return ip_hdrlen(skb);
	}
	*protocol = ipv6_hdr(skb)->nexthdr;
	offset = ipv6_skip_exthdr(skb, sizeof(struct ipv6hdr), protocol,
				  &frag_off);
	*fragment = frag_off;
	return offset;
}

/* The length fields of a GSO buffer mean little. What counts is that the size
 * of its segments can be worked out.
 */
enum mcdata_drop_reason mcdata_inner_check_gso(struct sk_buff *skb)
{
	unsigned int len = mcdata_gso_tcp(skb) ? sizeof(struct tcphdr) :
						 sizeof(struct udphdr);
	bool fragment;
	u8 protocol;
	int offset;

	offset = mcdata_inner_transport(skb, &protocol, &fragment);
	if (offset < 0 || offset > MCDATA_MTU_MIN || fragment)
		return MCDATA_DROP_BAD_INNER;
	if (!pskb_may_pull(skb, offset + len))
		return MCDATA_DROP_TRUNCATED;
	skb_set_transport_header(skb, offset);
	return MCDATA_PASS;
}

/* Whether this may be an outer packet of IPcon, or a piece of one. */
bool mcdata_inner_may_be_outer(const struct sk_buff *skb)
{
	const struct gre_base_hdr *gre;
	struct gre_base_hdr buffer;
	bool fragment;
	u8 protocol;
	int offset;

	offset = mcdata_inner_transport(skb, &protocol, &fragment);
	if (offset < 0)
		return false;
	if (fragment || protocol == IPPROTO_GRE)
		return true;
	if (protocol != IPPROTO_UDP)
		return false;

	gre = skb_header_pointer(skb, offset + sizeof(struct udphdr),
				 sizeof(buffer), &buffer);
	return gre && !gre->flags &&
	       (gre->protocol == htons(ETH_P_IP) ||
		gre->protocol == htons(ETH_P_IPV6));
}
