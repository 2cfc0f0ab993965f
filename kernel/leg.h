/* SPDX-License-Identifier: GPL-2.0-only */
/* A leg: one GRE endpoint of a tunnel or a relay. */
#ifndef MCDATA_LEG_H
#define MCDATA_LEG_H

#include <linux/timer.h>

#include "object.h"
#include "path.h"
#include "stats.h"

/**
 * struct mcdata_sequence - the RFC 2890 numbers that a leg has received
 * @lock: guards the rest
 * @epoch: of the path that @last came on
 * @last: the highest number accepted
 * @late: the most recent number refused
 * @rising: how many were refused in a row, each above the one before
 * @stamp: when @last was accepted, in jiffies
 */
struct mcdata_sequence {
	spinlock_t lock; /* see above */
	u32 epoch;
	u32 last;
	u32 late;
	u32 rising;
	u32 stamp;
};

/**
 * struct mcdata_leg - what lasts while the settings change
 * @node: in its relay
 * @path: the present settings
 * @other: in a relay of two legs and no feed, the other one
 * @object: its tunnel or relay
 * @mn: its namespace
 * @stats: counters
 * @used: when it last carried a packet, in jiffies
 * @id: its number in a relay
 * @overlap: @former still receives
 * @received: sequence state of the peer
 * @order: held from numbering a packet until it is sent
 * @next_seq: the number to send next
 * @reported: when a relay last sent "too big" back on it, in jiffies
 * @left: octets until each volume limit, while there is one
 * @created: in jiffies
 * @former: the path before a change of peer, for a short while
 * @former_until: the end of that while, in jiffies
 * @link_node: in the namespace's table of links
 * @timer: fires when a limit may have been reached
 * @due: in the namespace's list of fired timers
 * @rcu: for freeing
 */
struct mcdata_leg {
	struct list_head node;
	struct mcdata_path __rcu *path;
	struct mcdata_leg __rcu *other;
	struct mcdata_object *object;
	struct mcdata_net *mn;
	struct mcdata_stats stats;
	u64 used;
	u32 id;
	bool overlap;

	struct mcdata_sequence received;
	spinlock_t order; /* see above */
	atomic_t next_seq;
	unsigned long reported;
	atomic64_t left[MCDATA_DIRECTIONS];

	u64 created;
	struct mcdata_path *former;
	u64 former_until;
	struct hlist_node link_node;
	struct timer_list timer;
	struct list_head due;
	struct rcu_head rcu;
};

/* What a request asks of one leg. */
struct mcdata_leg_request {
	struct mcdata_leg_conf conf;
	u32 id;
	bool resync;
};

static inline struct mcdata_path *mcdata_leg_path(const struct mcdata_leg *leg)
{
	return mcdata_dereference(leg->mn, leg->path);
}

static inline void mcdata_leg_touch(struct mcdata_leg *leg)
{
	u64 now = get_jiffies_64();

	if (READ_ONCE(leg->used) != now)
		WRITE_ONCE(leg->used, now);
}

static inline void mcdata_leg_drop(struct mcdata_leg *leg, struct sk_buff *skb,
				   enum mcdata_drop_reason reason)
{
	mcdata_drop(leg->mn, &leg->stats, skb, reason);
}

struct mcdata_path *mcdata_leg_create(struct mcdata_object *object,
				      const struct mcdata_leg_request *request,
				      struct netlink_ext_ack *extack);
void mcdata_leg_commit(struct mcdata_path *path);
void mcdata_leg_abort(struct mcdata_path *path);
void mcdata_leg_destroy(struct mcdata_leg *leg);
void mcdata_leg_end(struct mcdata_leg *leg, enum mcdata_end_reason reason);
void mcdata_leg_link_gone(struct mcdata_net *mn, u32 ifindex);

#endif
