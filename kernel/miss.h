/* SPDX-License-Identifier: GPL-2.0-only */
/* Packets that match no tunnel. */
#ifndef MCDATA_MISS_H
#define MCDATA_MISS_H

#include <linux/skbuff.h>
#include <linux/timer.h>

struct mcdata_device;

struct mcdata_miss {
	struct sk_buff_head queue; /* by arrival; its lock guards bytes too */
	unsigned int bytes;
	struct timer_list timer;
};

void mcdata_miss_init(struct mcdata_device *md);
void mcdata_miss(struct mcdata_device *md, struct sk_buff *skb);
void mcdata_miss_release(struct mcdata_device *md);
void mcdata_miss_purge(struct mcdata_device *md);

#endif
