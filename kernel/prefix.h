/* SPDX-License-Identifier: GPL-2.0-only */
/* The longest-prefix match that picks a tunnel. */
#ifndef MCDATA_PREFIX_H
#define MCDATA_PREFIX_H

#include <linux/netlink.h>
#include <linux/rhashtable-types.h>

#include "flow.h"

struct mcdata_tunnel;

#define MCDATA_ADDR_BITS 128

/* IPv4 is IPv4-mapped, so in both families the host bits are the last ones. */
struct mcdata_prefix_key {
	struct in6_addr addr;
	u8 host_bits;
	bool v6;
};

struct mcdata_prefix {
	struct rhash_head node;
	struct mcdata_prefix_key key;
	struct mcdata_tunnel *tunnel; /* NULL until committed */
};

/* The prefixes of one tunnel. */
struct mcdata_prefixes {
	struct rcu_head rcu;
	unsigned int count;
	struct mcdata_prefix items[];
};

/* One hash table, which a lookup tries with each length that is in use. */
struct mcdata_prefix_table {
	struct rhashtable hash;
	struct {
		DECLARE_BITMAP(used, MCDATA_ADDR_BITS + 1);
		u32 users[MCDATA_ADDR_BITS + 1];
	} host_bits[2];
};

int mcdata_prefix_table_init(struct mcdata_prefix_table *table);
void mcdata_prefix_table_free(struct mcdata_prefix_table *table);
struct mcdata_tunnel *mcdata_prefix_lookup(struct mcdata_prefix_table *table,
					   const void *addr, bool v6);

int mcdata_prefixes_prepare(struct mcdata_prefix_table *table,
			    struct mcdata_prefixes *set,
			    const struct mcdata_tunnel *tunnel,
			    struct netlink_ext_ack *extack);
void mcdata_prefixes_commit(struct mcdata_prefix_table *table,
			    struct mcdata_prefixes *set,
			    struct mcdata_tunnel *tunnel);
void mcdata_prefixes_destroy(struct mcdata_prefix_table *table,
			     struct mcdata_prefixes *set);

#endif
