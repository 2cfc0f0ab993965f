// SPDX-License-Identifier: GPL-2.0-only
/* The longest-prefix match that picks a tunnel. */

#include <linux/rhashtable.h>

#include "compat.h"
#include "object.h"
#include "prefix.h"

static __always_inline u32 mcdata_prefix_hash(const void *data, u32 len,
					      u32 seed)
{
	const struct mcdata_prefix_key *key = data;

	if (key->v6)
		return jhash2(data, sizeof(key->addr) / 4,
			      seed + key->host_bits);
	return jhash_2words((__force u32)mcdata_ipv4(&key->addr),
			    key->host_bits, seed);
}

static __always_inline bool
mcdata_prefix_equal(const struct mcdata_prefix_key *a,
		    const struct mcdata_prefix_key *b)
{
	return a->host_bits == b->host_bits && a->v6 == b->v6 &&
	       ipv6_addr_equal(&a->addr, &b->addr);
}

static __always_inline int
mcdata_prefix_compare(struct rhashtable_compare_arg *arg, const void *object)
{
	const struct mcdata_prefix *prefix = object;

	return !mcdata_prefix_equal(arg->key, &prefix->key);
}

static const struct rhashtable_params prefix_params = {
	.head_offset = offsetof(struct mcdata_prefix, node),
	.key_offset = offsetof(struct mcdata_prefix, key),
	.key_len = sizeof(struct mcdata_prefix_key),
	.hashfn = mcdata_prefix_hash,
	.obj_cmpfn = mcdata_prefix_compare,
	.automatic_shrinking = true,
};

int mcdata_prefix_table_init(struct mcdata_prefix_table *table)
{
	return rhashtable_init(&table->hash, &prefix_params);
}

void mcdata_prefix_table_free(struct mcdata_prefix_table *table)
{
	rhashtable_destroy(&table->hash);
}

static __always_inline struct mcdata_tunnel *
mcdata_prefix_find(struct mcdata_prefix_table *table,
		   const struct mcdata_prefix_key *key)
{
	struct mcdata_prefix *prefix;

	prefix = rhashtable_lookup(&table->hash, key, prefix_params);
	/* Pairs with mcdata_prefixes_commit(). */
	return prefix ? smp_load_acquire(&prefix->tunnel) : NULL;
}

static noinline struct mcdata_tunnel *
mcdata_prefix_lookup6(struct mcdata_prefix_table *table,
		      const struct in6_addr *addr)
{
	struct mcdata_prefix_key key = { .v6 = true };
	struct mcdata_tunnel *tunnel;
	unsigned int bits;

	for_each_set_bit(bits, table->host_bits[1].used, MCDATA_ADDR_BITS + 1) {
		key.host_bits = bits;
		ipv6_addr_prefix(&key.addr, addr, MCDATA_ADDR_BITS - bits);
		tunnel = mcdata_prefix_find(table, &key);
		if (tunnel)
			return tunnel;
	}
	return NULL;
}

/* @addr has 4 or 16 octets, as in an IP header. Needs the RCU read lock. */
__flatten struct mcdata_tunnel *
mcdata_prefix_lookup(struct mcdata_prefix_table *table, const void *addr,
		     bool v6)
{
	struct mcdata_prefix_key key = { .v6 = false };
	struct mcdata_tunnel *tunnel;
	unsigned int bits;

	if (v6)
		return mcdata_prefix_lookup6(table, addr);

	for_each_set_bit(bits, table->host_bits[0].used, 32 + 1) {
		__be32 mask = htonl(lower_32_bits(U64_MAX << bits));

		key.host_bits = bits;
		ipv6_addr_set_v4mapped(*(const __be32 *)addr & mask, &key.addr);
		tunnel = mcdata_prefix_find(table, &key);
		if (tunnel)
			return tunnel;
	}
	return NULL;
}

static bool mcdata_prefix_repeated(const struct mcdata_prefixes *set,
				   const struct mcdata_prefix *prefix)
{
	const struct mcdata_prefix *earlier;

	for (earlier = set->items; earlier < prefix; earlier++)
		if (mcdata_prefix_equal(&earlier->key, &prefix->key))
			return true;
	return false;
}

/* Claim the prefixes that @tunnel does not have yet. Whatever the result, the
 * set is then for mcdata_prefixes_destroy() to free.
 */
int mcdata_prefixes_prepare(struct mcdata_prefix_table *table,
			    struct mcdata_prefixes *set,
			    const struct mcdata_tunnel *tunnel,
			    struct netlink_ext_ack *extack)
{
	struct mcdata_prefix *prefix, *rival;

	for (prefix = set->items; prefix < set->items + set->count; prefix++) {
		if (mcdata_prefix_repeated(set, prefix)) {
			NL_SET_ERR_MSG(extack, "a prefix is given twice");
			return -EINVAL;
		}
		rival = rhashtable_lookup_get_insert_fast(&table->hash,
							  &prefix->node,
							  prefix_params);
		if (IS_ERR(rival))
			return mcdata_no_memory(extack);
		if (rival && rival->tunnel != tunnel) {
			NL_SET_ERR_MSG(extack,
				       "another tunnel on the device has this prefix");
			return -EEXIST;
		}
	}
	return 0;
}

/* Those that the tunnel had before are taken over without a gap. */
void mcdata_prefixes_commit(struct mcdata_prefix_table *table,
			    struct mcdata_prefixes *set,
			    struct mcdata_tunnel *tunnel)
{
	struct mcdata_prefix *prefix, *old;
	const struct mcdata_prefix_key *key;

	for (prefix = set->items; prefix < set->items + set->count; prefix++) {
		key = &prefix->key;
		/* Whoever finds the tunnel finds it whole. */
		smp_store_release(&prefix->tunnel, tunnel);
		old = rhashtable_lookup_fast(&table->hash, key, prefix_params);
		if (old && old != prefix)
			rhashtable_replace_fast(&table->hash, &old->node,
						&prefix->node, prefix_params);
		if (!table->host_bits[key->v6].users[key->host_bits]++)
			set_bit(key->host_bits, table->host_bits[key->v6].used);
	}
}

void mcdata_prefixes_destroy(struct mcdata_prefix_table *table,
			     struct mcdata_prefixes *set)
{
	const struct mcdata_prefix_key *key;
	struct mcdata_prefix *prefix;

	if (!set)
		return;
	for (prefix = set->items; prefix < set->items + set->count; prefix++) {
		key = &prefix->key;
		rhashtable_remove_fast(&table->hash, &prefix->node,
				       prefix_params);
		if (prefix->tunnel &&
		    !--table->host_bits[key->v6].users[key->host_bits])
			clear_bit(key->host_bits,
				  table->host_bits[key->v6].used);
	}
	kvfree_rcu(set, rcu);
}
