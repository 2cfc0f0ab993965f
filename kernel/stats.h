/* SPDX-License-Identifier: GPL-2.0-only */
/* Counters of a leg or a subchannel. */
#ifndef MCDATA_STATS_H
#define MCDATA_STATS_H

#include <linux/netdevice.h>

#include "net.h"

/* What a function that returns a drop reason says when there is none. */
#define MCDATA_PASS __MCDATA_DROP_COUNT

/* Unlike struct pcpu_sw_netstats it needs no special alignment, which would
 * leave holes that the per-CPU allocator scans again for every new leg.
 */
struct mcdata_traffic {
	u64_stats_t packets[MCDATA_DIRECTIONS];
	u64_stats_t bytes[MCDATA_DIRECTIONS];
	struct u64_stats_sync syncp;
};

struct mcdata_traffic_sum {
	u64 packets;
	u64 bytes;
};

struct mcdata_stats {
	struct mcdata_traffic __percpu *traffic;
	/* By reason. Most legs never drop, so the first drop allocates it. */
	atomic_long_t *drops;
};

/* Traffic as it is on the wire, where one GSO buffer is many packets. */
struct mcdata_volume {
	unsigned int packets;
	unsigned int bytes;
};

/* Bottom halves must be off. */
static inline void mcdata_count(struct mcdata_stats *stats,
				enum mcdata_direction direction,
				struct mcdata_volume volume)
{
	struct mcdata_traffic *traffic = this_cpu_ptr(stats->traffic);

	u64_stats_update_begin(&traffic->syncp);
	u64_stats_add(&traffic->packets[direction], volume.packets);
	u64_stats_add(&traffic->bytes[direction], volume.bytes);
	u64_stats_update_end(&traffic->syncp);
}

int mcdata_stats_init(struct mcdata_stats *stats);
void mcdata_stats_free(struct mcdata_stats *stats);
struct mcdata_traffic_sum mcdata_stats_read(const struct mcdata_stats *stats,
					    enum mcdata_direction direction);
unsigned long mcdata_stats_drops(const struct mcdata_stats *stats,
				 enum mcdata_drop_reason reason);
void mcdata_totals_read(const struct mcdata_net *mn, struct mcdata_totals *sum);
__cold void mcdata_drop(struct mcdata_net *mn, struct mcdata_stats *stats,
			struct sk_buff *skb, enum mcdata_drop_reason reason);

#endif
