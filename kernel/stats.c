// SPDX-License-Identifier: GPL-2.0-only
/* Counters of objects and of the namespace. */

#include "stats.h"

int mcdata_stats_init(struct mcdata_stats *stats)
{
	stats->traffic = __netdev_alloc_pcpu_stats(struct mcdata_traffic,
						   GFP_KERNEL_ACCOUNT);
	return stats->traffic ? 0 : -ENOMEM;
}

void mcdata_stats_free(struct mcdata_stats *stats)
{
	free_percpu(stats->traffic);
	kfree(stats->drops);
}

struct mcdata_traffic_sum mcdata_stats_read(const struct mcdata_stats *stats,
					    enum mcdata_direction direction)
{
	struct mcdata_traffic_sum sum = {}, one;
	const struct mcdata_traffic *traffic;
	unsigned int start;
	int cpu;

	for_each_possible_cpu(cpu) {
		traffic = per_cpu_ptr(stats->traffic, cpu);
		do {
			start = u64_stats_fetch_begin(&traffic->syncp);
			one.packets =
				u64_stats_read(&traffic->packets[direction]);
			one.bytes = u64_stats_read(&traffic->bytes[direction]);
		} while (u64_stats_fetch_retry(&traffic->syncp, start));
		sum.packets += one.packets;
		sum.bytes += one.bytes;
	}
	return sum;
}

unsigned long mcdata_stats_drops(const struct mcdata_stats *stats,
				 enum mcdata_drop_reason reason)
{
	atomic_long_t *drops = READ_ONCE(stats->drops);

	return drops ? atomic_long_read(&drops[reason]) : 0;
}

void mcdata_totals_read(const struct mcdata_net *mn, struct mcdata_totals *sum)
{
	const struct mcdata_totals *totals;
	int cpu, reason;

	memset(sum, 0, sizeof(*sum));
	for_each_possible_cpu(cpu) {
		totals = per_cpu_ptr(mn->totals, cpu);
		sum->unclaimed += READ_ONCE(totals->unclaimed);
		for (reason = 0; reason < __MCDATA_DROP_COUNT; reason++)
			sum->drops[reason] += READ_ONCE(totals->drops[reason]);
	}
}

static atomic_long_t *mcdata_drop_counters(struct mcdata_stats *stats)
{
	atomic_long_t *drops = READ_ONCE(stats->drops), *rival;

	if (drops)
		return drops;
	drops = kcalloc(__MCDATA_DROP_COUNT, sizeof(*drops),
			GFP_ATOMIC | __GFP_NOWARN);
	rival = cmpxchg(&stats->drops, NULL, drops);
	if (!rival)
		return drops;
	kfree(drops);
	return rival;
}

/**
 * mcdata_drop - free a packet and count it
 * @mn: the namespace, whose totals always count it
 * @stats: the counters of its leg or subchannel, or NULL
 * @skb: the packet, or NULL if it is gone already
 * @reason: why
 */
void mcdata_drop(struct mcdata_net *mn, struct mcdata_stats *stats,
		 struct sk_buff *skb, enum mcdata_drop_reason reason)
{
	atomic_long_t *drops = stats ? mcdata_drop_counters(stats) : NULL;

	if (drops)
		atomic_long_inc(&drops[reason]);
	this_cpu_inc(mn->totals->drops[reason]);
	kfree_skb(skb);
}
