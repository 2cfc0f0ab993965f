/* SPDX-License-Identifier: GPL-2.0-only */
/* The identity of a stream of outer packets. */
#ifndef MCDATA_FLOW_H
#define MCDATA_FLOW_H

#include <linux/ip.h>
#include <linux/jhash.h>
#include <linux/mcdata.h>
#include <linux/rhashtable-types.h>
#include <net/ipv6.h>

/**
 * struct mcdata_flow - outer addresses and what tells their users apart
 * @local: our address; here and everywhere, IPv4 is held as IPv4-mapped
 * @remote: the address of the peer or group
 * @key: the GRE key; it also stands for both ports at once
 * @local_port: with UDP, our port
 * @remote_port: with UDP, the other port
 * @link: index of the device or VRF, or 0
 * @encap: enum mcdata_encap
 * @v6: the addresses are IPv6
 */
struct mcdata_flow {
	struct in6_addr local;
	struct in6_addr remote;
	union {
		__be32 key;
		struct {
			__be16 local_port;
			__be16 remote_port;
		};
	};
	u32 link;
	u8 encap;
	bool v6;
};

/* The key of a flow that has these ports. */
static inline __be32 mcdata_ports(__be16 local, __be16 remote)
{
	union {
		__be16 ports[2];
		__be32 key;
	} both = { .ports = { local, remote } };

	return both.key;
}

static inline __be32 mcdata_ipv4(const struct in6_addr *addr)
{
	return addr->s6_addr32[3];
}

static inline bool mcdata_addr_multicast(const struct in6_addr *addr)
{
	if (ipv6_addr_v4mapped(addr))
		return ipv4_is_multicast(mcdata_ipv4(addr));
	return ipv6_addr_is_multicast(addr);
}

/* Whether the address names one host. */
static inline bool mcdata_addr_unicast(const struct in6_addr *addr)
{
	if (mcdata_addr_multicast(addr))
		return false;
	if (ipv6_addr_v4mapped(addr))
		return mcdata_ipv4(addr) && !ipv4_is_lbcast(mcdata_ipv4(addr));
	return !ipv6_addr_any(addr);
}

static inline bool mcdata_addr_link_local(const struct in6_addr *addr)
{
	return __ipv6_addr_needs_scope_id(__ipv6_addr_type(addr));
}

static __always_inline void mcdata_header_addrs(const void *header, bool v6,
						struct in6_addr *source,
						struct in6_addr *destination)
{
	const struct ipv6hdr *ip6h = header;
	const struct iphdr *iph = header;

	if (v6) {
		*source = ip6h->saddr;
		*destination = ip6h->daddr;
	} else {
		ipv6_addr_set_v4mapped(iph->saddr, source);
		ipv6_addr_set_v4mapped(iph->daddr, destination);
	}
}

static __always_inline bool mcdata_flow4_equal(const struct mcdata_flow *a,
					       const struct mcdata_flow *b)
{
	return a->key == b->key && a->link == b->link && a->encap == b->encap &&
	       a->v6 == b->v6 &&
	       mcdata_ipv4(&a->remote) == mcdata_ipv4(&b->remote) &&
	       mcdata_ipv4(&a->local) == mcdata_ipv4(&b->local);
}

static inline bool mcdata_flow_equal(const struct mcdata_flow *a,
				     const struct mcdata_flow *b)
{
	return mcdata_flow4_equal(a, b) &&
	       ipv6_addr_equal(&a->remote, &b->remote) &&
	       ipv6_addr_equal(&a->local, &b->local);
}

static __always_inline u32 mcdata_flow4_hash(const void *data, u32 len,
					     u32 seed)
{
	const struct mcdata_flow *flow = data;

	return jhash_3words((__force u32)mcdata_ipv4(&flow->local),
			    (__force u32)mcdata_ipv4(&flow->remote),
			    (__force u32)flow->key, seed + flow->link);
}

static inline u32 mcdata_flow_hash(const void *data, u32 len, u32 seed)
{
	const struct mcdata_flow *flow = data;

	if (!flow->v6)
		return mcdata_flow4_hash(data, len, seed);
	return jhash2(data, offsetof(struct mcdata_flow, encap) / 4, seed);
}

/* A flow in a hash table. */
struct mcdata_flow_node {
	struct rhash_head head;
	struct mcdata_flow flow;
};

static __always_inline int
mcdata_flow4_compare(struct rhashtable_compare_arg *arg, const void *object)
{
	const struct mcdata_flow_node *node = object;

	return !mcdata_flow4_equal(arg->key, &node->flow);
}

static inline int mcdata_flow_compare(struct rhashtable_compare_arg *arg,
				      const void *object)
{
	const struct mcdata_flow_node *node = object;

	return !mcdata_flow_equal(arg->key, &node->flow);
}

#define MCDATA_FLOW_PARAMS(hash, compare)                                \
	{                                                                \
		.head_offset = offsetof(struct mcdata_flow_node, head),  \
		.key_offset = offsetof(struct mcdata_flow_node, flow),   \
		.key_len = sizeof(struct mcdata_flow), .hashfn = (hash), \
		.obj_cmpfn = (compare), .automatic_shrinking = true,     \
	}

static const struct rhashtable_params __maybe_unused mcdata_flow_params =
	MCDATA_FLOW_PARAMS(mcdata_flow_hash, mcdata_flow_compare);
/* The same results, sooner, for looking up a flow that is known to be IPv4. */
static const struct rhashtable_params __maybe_unused mcdata_flow4_params =
	MCDATA_FLOW_PARAMS(mcdata_flow4_hash, mcdata_flow4_compare);

#endif
