// SPDX-License-Identifier: GPL-2.0-only
/* Volume limits, time limits and idle timeouts. */

#include "limit.h"

/* Keeps the timer within what jiffies can hold on a 32-bit machine. */
#define MCDATA_LONGEST_SLEEP (24 * 60 * 60 * HZ)

static void mcdata_limit_due(struct mcdata_leg *leg)
{
	struct mcdata_net *mn = leg->mn;

	spin_lock_bh(&mn->due_lock);
	if (list_empty(&leg->due))
		list_add_tail(&leg->due, &mn->due);
	spin_unlock_bh(&mn->due_lock);
	queue_work(mcdata_wq, &mn->due_work);
}

static void mcdata_limit_timer(struct timer_list *timer)
{
	mcdata_limit_due(container_of(timer, struct mcdata_leg, timer));
}

bool __mcdata_limit_charge(struct mcdata_leg *leg,
			   enum mcdata_direction direction, unsigned int bytes)
{
	s64 left = atomic64_sub_return(bytes, &leg->left[direction]);

	/* By way of the timer, which stays silent once the leg is destroyed. */
	if (left <= 0)
		timer_reduce(&leg->timer, jiffies);
	return left >= 0;
}

/* Return when the leg has to end, in jiffies, and why. */
static u64 mcdata_limit_deadline(const struct mcdata_leg *leg,
				 enum mcdata_end_reason *reason)
{
	const struct mcdata_leg_conf *conf = &mcdata_leg_path(leg)->conf;
	u64 deadline = U64_MAX, idle;

	*reason = MCDATA_END_REASON_RX_LIMIT;
	if (conf->limit[MCDATA_RX] && atomic64_read(&leg->left[MCDATA_RX]) <= 0)
		return 0;
	*reason = MCDATA_END_REASON_TX_LIMIT;
	if (conf->limit[MCDATA_TX] && atomic64_read(&leg->left[MCDATA_TX]) <= 0)
		return 0;

	*reason = MCDATA_END_REASON_TIME_LIMIT;
	if (conf->time_limit)
		deadline = leg->created + (u64)conf->time_limit * HZ + 1;
	idle = READ_ONCE(leg->used) + (u64)conf->idle_timeout * HZ + 1;
	if (conf->idle_timeout && idle < deadline) {
		*reason = MCDATA_END_REASON_IDLE_TIMEOUT;
		deadline = idle;
	}
	return deadline;
}

void mcdata_limit_arm(struct mcdata_leg *leg)
{
	u64 now = get_jiffies_64(), deadline, wait;
	enum mcdata_end_reason reason;

	deadline = mcdata_limit_deadline(leg, &reason);
	if (leg->former)
		deadline = min(deadline, leg->former_until);
	if (deadline == U64_MAX)
		return;

	/* The timer wheel may be an eighth late, so close in by steps. */
	wait = deadline > now ? deadline - now : 0;
	wait = min_t(u64, wait - wait / 8, MCDATA_LONGEST_SLEEP);
	timer_reduce(&leg->timer, now + wait);
}

static void mcdata_limit_review(struct mcdata_leg *leg)
{
	enum mcdata_end_reason reason;
	u64 now = get_jiffies_64();

	if (mcdata_limit_deadline(leg, &reason) <= now) {
		mcdata_leg_end(leg, reason);
		return;
	}
	if (leg->former_until <= now)
		mcdata_path_end_overlap(leg);
	mcdata_limit_arm(leg);
}

static void mcdata_limit_work(struct work_struct *work)
{
	struct mcdata_net *mn = container_of(work, struct mcdata_net, due_work);
	struct mcdata_leg *leg;

	do {
		mutex_lock(&mn->lock);
		spin_lock_bh(&mn->due_lock);
		leg = list_first_entry_or_null(&mn->due, typeof(*leg), due);
		if (leg)
			list_del_init(&leg->due);
		spin_unlock_bh(&mn->due_lock);
		if (leg)
			mcdata_limit_review(leg);
		mutex_unlock(&mn->lock);
		cond_resched();
	} while (leg);
}

/* Get ready for new settings. A volume limit covers the leg's whole life. */
void mcdata_limit_change(struct mcdata_leg *leg,
			 const struct mcdata_leg_conf *conf)
{
	const struct mcdata_path *old = mcdata_leg_path(leg);
	u64 limit, used;
	int direction;

	for (direction = 0; direction < MCDATA_DIRECTIONS; direction++) {
		limit = conf->limit[direction];
		if (!limit || (old && old->conf.limit[direction] == limit))
			continue;
		used = mcdata_stats_read(&leg->stats, direction).bytes;
		atomic64_set(&leg->left[direction],
			     min_t(u64, limit, S64_MAX) - used);
	}
}

void mcdata_limit_stop(struct mcdata_leg *leg)
{
	timer_shutdown_sync(&leg->timer);
	spin_lock_bh(&leg->mn->due_lock);
	list_del_init(&leg->due);
	spin_unlock_bh(&leg->mn->due_lock);
}

void mcdata_limit_init(struct mcdata_leg *leg)
{
	INIT_LIST_HEAD(&leg->due);
	timer_setup(&leg->timer, mcdata_limit_timer, 0);
}

void mcdata_limit_net_init(struct mcdata_net *mn)
{
	spin_lock_init(&mn->due_lock);
	INIT_LIST_HEAD(&mn->due);
	INIT_WORK(&mn->due_work, mcdata_limit_work);
}
