// SPDX-License-Identifier: GPL-2.0-only
/* The rollover counter and replay window of each sender (RFC 3711 3.3). */

#include <linux/slab.h>

#include "replay.h"
#include "stats.h"

/* Free it with kvfree(). */
struct mcdata_replay *mcdata_replay_alloc(void)
{
	struct mcdata_replay *replay;
	int i;

	replay = kvzalloc(sizeof(*replay), GFP_KERNEL_ACCOUNT);
	if (!replay)
		return NULL;
	spin_lock_init(&replay->lock);
	for (i = 0; i < MCDATA_SSRCS_MAX; i++)
		hlist_add_head(&replay->pool[i].node, &replay->free);
	return replay;
}

static struct mcdata_sender *mcdata_replay_find(struct mcdata_replay *replay,
						u32 ssrc)
{
	struct mcdata_sender *sender;

	hash_for_each_possible(replay->senders, sender, node, ssrc)
		if (sender->ssrc == ssrc)
			return sender;
	return NULL;
}

static void mcdata_replay_release(struct mcdata_replay *replay,
				  struct mcdata_sender *sender)
{
	hash_del(&sender->node);
	hlist_add_head(&sender->node, &replay->free);
	WRITE_ONCE(replay->count, replay->count - 1);
}

/* Evicting a sender whose key is still here would let its packets be replayed,
 * so a full table refuses instead.
 */
static noinline struct mcdata_sender *
mcdata_replay_add(struct mcdata_replay *replay, u32 ssrc, u64 index)
{
	struct mcdata_sender *sender;
	int i;

	for (i = 0; i < MCDATA_SSRCS_MAX && hlist_empty(&replay->free); i++)
		if (!replay->pool[i].keys)
			mcdata_replay_release(replay, &replay->pool[i]);
	if (hlist_empty(&replay->free))
		return NULL;

	sender = hlist_entry(replay->free.first, struct mcdata_sender, node);
	hlist_del(&sender->node);
	*sender = (struct mcdata_sender){
		.ssrc = ssrc,
		.top = index,
	};
	hash_add(replay->senders, &sender->node, ssrc);
	WRITE_ONCE(replay->count, replay->count + 1);
	return sender;
}

/* Find the ROC that puts @seq nearest to what a known sender sent last. */
bool mcdata_replay_estimate(struct mcdata_replay *replay, u32 ssrc, u16 seq,
			    u32 *roc)
{
	struct mcdata_sender *sender;
	int distance;

	spin_lock(&replay->lock);
	sender = mcdata_replay_find(replay, ssrc);
	if (sender) {
		*roc = sender->top >> 16;
		distance = seq - (int)(u16)sender->top;
		if (distance > 0x8000 && *roc)
			--*roc;
		else if (distance < -0x8000 && *roc < U32_MAX)
			++*roc;
	}
	spin_unlock(&replay->lock);
	return sender;
}

static bool mcdata_sender_accept(struct mcdata_sender *sender, u64 index)
{
	if (index + MCDATA_WINDOW <= sender->top)
		return false;
	if (index <= sender->top)
		return !__test_and_set_bit(index % MCDATA_WINDOW, sender->seen);

	if (index - sender->top >= MCDATA_WINDOW)
		bitmap_zero(sender->seen, MCDATA_WINDOW);
	else
		while (++sender->top < index)
			__clear_bit(sender->top % MCDATA_WINDOW, sender->seen);
	sender->top = index;
	__set_bit(index % MCDATA_WINDOW, sender->seen);
	return true;
}

/* Note a packet, which must have been authenticated, unless it is a replay. */
enum mcdata_drop_reason mcdata_replay_accept(struct mcdata_replay *replay,
					     u32 ssrc, u64 index,
					     unsigned int slot)
{
	enum mcdata_drop_reason reason = MCDATA_PASS;
	struct mcdata_sender *sender;

	spin_lock(&replay->lock);
	sender = mcdata_replay_find(replay, ssrc);
	if (unlikely(!sender))
		sender = mcdata_replay_add(replay, ssrc, index);

	if (unlikely(!sender))
		reason = MCDATA_DROP_SSRC_LIMIT;
	else if (unlikely(!mcdata_sender_accept(sender, index)))
		reason = MCDATA_DROP_REPLAY;
	else
		sender->keys |= BIT(slot);
	spin_unlock(&replay->lock);
	return reason;
}

bool mcdata_replay_forget(struct mcdata_replay *replay, u32 ssrc)
{
	struct mcdata_sender *sender;

	spin_lock_bh(&replay->lock);
	sender = mcdata_replay_find(replay, ssrc);
	if (sender)
		mcdata_replay_release(replay, sender);
	spin_unlock_bh(&replay->lock);
	return sender;
}

void mcdata_replay_key_gone(struct mcdata_replay *replay, unsigned int slot)
{
	int i;

	spin_lock_bh(&replay->lock);
	for (i = 0; i < MCDATA_SSRCS_MAX; i++)
		replay->pool[i].keys &= ~BIT(slot);
	spin_unlock_bh(&replay->lock);
}
