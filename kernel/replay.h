/* SPDX-License-Identifier: GPL-2.0-only */
/* The rollover counter and replay window of each sender. */
#ifndef MCDATA_REPLAY_H
#define MCDATA_REPLAY_H

#include <linux/hashtable.h>
#include <linux/mcdata.h>
#include <linux/spinlock.h>

#define MCDATA_WINDOW 256

/**
 * struct mcdata_sender - what is known of one SSRC
 * @node: in the hash table, or in the free list
 * @ssrc: its name
 * @keys: the slots of the keys that it has used, and that are still there
 * @top: the highest packet index that was authenticated
 * @seen: the window below @top, by index modulo its size
 */
struct mcdata_sender {
	struct hlist_node node;
	u32 ssrc;
	u32 keys;
	u64 top;
	DECLARE_BITMAP(seen, MCDATA_WINDOW);
};

/* Whole from the start, so that no packet ever needs an allocation. */
struct mcdata_replay {
	spinlock_t lock; /* guards everything here; taken with BH off */
	unsigned int count;
	struct hlist_head free;
	DECLARE_HASHTABLE(senders, 8);
	struct mcdata_sender pool[MCDATA_SSRCS_MAX];
};

struct mcdata_replay *mcdata_replay_alloc(void);
bool mcdata_replay_estimate(struct mcdata_replay *replay, u32 ssrc, u16 seq,
			    u32 *roc);
enum mcdata_drop_reason mcdata_replay_accept(struct mcdata_replay *replay,
					     u32 ssrc, u64 index,
					     unsigned int slot);
bool mcdata_replay_forget(struct mcdata_replay *replay, u32 ssrc);
void mcdata_replay_key_gone(struct mcdata_replay *replay, unsigned int slot);

#endif
