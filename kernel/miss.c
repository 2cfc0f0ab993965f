// SPDX-License-Identifier: GPL-2.0-only
/* Packets that match no tunnel wait a little, while a daemon makes one. */

#include "device.h"
#include "icmp.h"
#include "netlink.h"
#include "tunnel.h"

/* Only the first packet held for a destination raises an event, so these also
 * limit the rate of events.
 */
#define MCDATA_HOLD_TIME (3 * HZ)
#define MCDATA_HOLD_PER_DESTINATION 16
#define MCDATA_HOLD_PACKETS 256
#define MCDATA_HOLD_BYTES SZ_1M

struct mcdata_held {
	struct in6_addr destination;
	unsigned long until;
	unsigned int bytes;
};

static struct mcdata_held *mcdata_held(struct sk_buff *skb)
{
	BUILD_BUG_ON(sizeof(struct mcdata_held) > sizeof(skb->cb));
	return (struct mcdata_held *)skb->cb;
}

static void mcdata_miss_refuse(struct mcdata_device *md, struct sk_buff *skb)
{
	mcdata_icmp_unreachable(skb);
	mcdata_device_drop(md->dev, skb, MCDATA_DROP_NO_TUNNEL);
}

enum mcdata_miss_fate {
	MCDATA_MISS_HELD,
	MCDATA_MISS_NO_ROOM,
	MCDATA_MISS_UNWANTED,
};

static enum mcdata_miss_fate
mcdata_miss_hold(struct mcdata_device *md, struct sk_buff *skb,
		 const struct in6_addr *source,
		 const struct in6_addr *destination)
{
	unsigned long until = jiffies + MCDATA_HOLD_TIME;
	struct mcdata_held *held = mcdata_held(skb);
	struct mcdata_miss *miss = &md->miss;
	unsigned int count = 0;
	struct sk_buff *other;

	if (skb_queue_len(&miss->queue) >= MCDATA_HOLD_PACKETS ||
	    miss->bytes + skb->truesize > MCDATA_HOLD_BYTES)
		return MCDATA_MISS_NO_ROOM;

	/* They expire together, so that a steady flow is reported again. */
	skb_queue_walk(&miss->queue, other) {
		if (ipv6_addr_equal(&mcdata_held(other)->destination,
				    destination)) {
			until = mcdata_held(other)->until;
			count++;
		}
	}
	if (count >= MCDATA_HOLD_PER_DESTINATION)
		return MCDATA_MISS_NO_ROOM;
	if (!count && !mcdata_nl_notify_miss(md->dev, source, destination,
					     mcdata_inner_v6(skb)))
		return MCDATA_MISS_UNWANTED;

	/* Outside the device's own transmit call, the stack would take the
	 * socket for that of the outer packet.
	 */
	skb_orphan(skb);
	skb_dst_force(skb);
	held->destination = *destination;
	held->until = until;
	held->bytes = skb->truesize;
	miss->bytes += held->bytes;
	__skb_queue_tail(&miss->queue, skb);
	timer_reduce(&miss->timer, until);
	return MCDATA_MISS_HELD;
}

/* Consume a packet for which the device has found no tunnel. */
void mcdata_miss(struct mcdata_device *md, struct sk_buff *skb)
{
	enum mcdata_miss_fate fate = MCDATA_MISS_UNWANTED;
	struct mcdata_tunnel *tunnel = NULL;
	struct in6_addr source, destination;

	mcdata_inner_addrs(skb, &source, &destination);
	if (mcdata_addr_unicast(&destination) &&
	    !mcdata_addr_link_local(&destination) &&
	    (mcdata_inner_v6(skb) ||
	     !ipv4_is_linklocal_169(ip_hdr(skb)->daddr))) {
		/* Look again: a new tunnel may just have flushed the queue. */
		spin_lock(&md->miss.queue.lock);
		tunnel = mcdata_device_route(md, skb);
		if (!tunnel)
			fate = mcdata_miss_hold(md, skb, &source, &destination);
		spin_unlock(&md->miss.queue.lock);
	}

	if (tunnel)
		mcdata_tunnel_send(tunnel, skb);
	else if (fate == MCDATA_MISS_UNWANTED)
		mcdata_miss_refuse(md, skb);
	else if (fate == MCDATA_MISS_NO_ROOM)
		/* No ICMP, which would fail the connection that is waiting. */
		mcdata_device_drop(md->dev, skb, MCDATA_DROP_NO_TUNNEL);
}

/* Send what has a tunnel by now, and refuse what has waited long enough. */
static void mcdata_miss_flush(struct mcdata_device *md)
{
	struct mcdata_miss *miss = &md->miss;
	struct mcdata_tunnel *tunnel;
	struct sk_buff *skb, *next;
	struct sk_buff_head done;

	__skb_queue_head_init(&done);
	rcu_read_lock();

	spin_lock(&miss->queue.lock);
	skb_queue_walk_safe(&miss->queue, skb, next) {
		if (time_before(jiffies, mcdata_held(skb)->until) &&
		    !mcdata_device_route(md, skb)) {
			timer_reduce(&miss->timer, mcdata_held(skb)->until);
			continue;
		}
		miss->bytes -= mcdata_held(skb)->bytes;
		__skb_unlink(skb, &miss->queue);
		__skb_queue_tail(&done, skb);
	}
	spin_unlock(&miss->queue.lock);

	while ((skb = __skb_dequeue(&done))) {
		memset(skb->cb, 0, sizeof(skb->cb));
		tunnel = mcdata_device_route(md, skb);
		if (tunnel)
			mcdata_tunnel_send(tunnel, skb);
		else
			mcdata_miss_refuse(md, skb);
	}
	rcu_read_unlock();
}

/* To be called when the device has gained prefixes. */
void mcdata_miss_release(struct mcdata_device *md)
{
	local_bh_disable();
	mcdata_miss_flush(md);
	local_bh_enable();
}

static void mcdata_miss_timer(struct timer_list *timer)
{
	mcdata_miss_flush(container_of(timer, struct mcdata_device,
				       miss.timer));
}

/* The device is down, so no packet can be added. */
void mcdata_miss_purge(struct mcdata_device *md)
{
	struct mcdata_miss *miss = &md->miss;
	struct sk_buff_head held;
	struct sk_buff *skb;

	__skb_queue_head_init(&held);
	spin_lock_bh(&miss->queue.lock);
	skb_queue_splice_init(&miss->queue, &held);
	miss->bytes = 0;
	spin_unlock_bh(&miss->queue.lock);
	timer_delete_sync(&miss->timer);

	while ((skb = __skb_dequeue(&held)))
		mcdata_device_drop(md->dev, skb, MCDATA_DROP_DEVICE_DOWN);
}

void mcdata_miss_init(struct mcdata_device *md)
{
	skb_queue_head_init(&md->miss.queue);
	timer_setup(&md->miss.timer, mcdata_miss_timer, 0);
}
