// SPDX-License-Identifier: GPL-2.0-only
/* A relay: legs that pass packets on to each other. */

#include "mbms.h"
#include "netlink.h"
#include "relay.h"
#include "send.h"

/* In a loop, every pass through a group multiplies the packets. At this cost
 * to the TTL, three passes are the most that they can make.
 */
#define MCDATA_GROUP_TTL_COST 16

static void mcdata_relay_send_copy(struct mcdata_leg *leg, struct sk_buff *skb,
				   struct mcdata_origin origin)
{
	struct sk_buff *clone = skb_clone(skb, GFP_ATOMIC);

	if (clone)
		mcdata_send(leg, clone, origin);
	else
		mcdata_leg_drop(leg, NULL, MCDATA_DROP_NO_MEMORY);
}

/* Consume a packet for any number of legs, and perhaps a subchannel. */
void mcdata_relay_replicate(struct sk_buff *skb, struct mcdata_origin origin)
{
	struct mcdata_leg *from = origin.leg, *leg, *last = NULL;
	struct mcdata_relay *relay = mcdata_relay(from->object);
	struct mcdata_mbms *feed = rcu_dereference(relay->feed);
	int ttl = origin.ttl - 1;
	bool fed;

	if (READ_ONCE(relay->leg_count) > 2)
		ttl = min_t(int, origin.ttl, MCDATA_DEFAULT_TTL) -
		      MCDATA_GROUP_TTL_COST;
	if (ttl <= 0) {
		mcdata_leg_drop(from, skb, MCDATA_DROP_LOOP);
		return;
	}
	origin.ttl = ttl;
	fed = feed && mcdata_mbms_feed(feed, skb, from->id);

	list_for_each_entry_rcu(leg, &relay->legs, node) {
		if (leg == from)
			continue;
		if (fed && rcu_dereference(leg->path)->conf.downlink ==
				   MCDATA_DOWNLINK_MBMS) {
			mcdata_leg_touch(leg);
			continue;
		}
		if (last)
			mcdata_relay_send_copy(last, skb, origin);
		last = leg;
	}

	if (likely(last))
		mcdata_send(last, skb, origin);
	else if (fed)
		consume_skb(skb);
	else
		mcdata_leg_drop(from, skb, MCDATA_DROP_NO_MEMBER);
}

/* In a relay of two legs and nothing else, let each point to the other. To be
 * called with @paired false before the ends change, and true afterwards.
 */
static void mcdata_relay_pair(struct mcdata_relay *relay, bool paired)
{
	struct mcdata_leg *first, *last;

	if (relay->leg_count != 2 || mcdata_relay_feed(relay))
		return;
	first = list_first_entry(&relay->legs, struct mcdata_leg, node);
	last = list_last_entry(&relay->legs, struct mcdata_leg, node);
	rcu_assign_pointer(first->other, paired ? last : NULL);
	rcu_assign_pointer(last->other, paired ? first : NULL);
}

/* Return the entry behind which a leg with this id belongs. */
static struct list_head *mcdata_relay_place(struct mcdata_relay *relay, u32 id)
{
	struct mcdata_leg *leg;

	list_for_each_entry_reverse(leg, &relay->legs, node)
		if (leg->id <= id)
			return &leg->node;
	return &relay->legs;
}

struct mcdata_leg *mcdata_relay_find_leg(struct mcdata_relay *relay, u32 id)
{
	struct list_head *place = mcdata_relay_place(relay, id);
	struct mcdata_leg *leg = list_entry(place, struct mcdata_leg, node);

	return place != &relay->legs && leg->id == id ? leg : NULL;
}

/* Return the first path of a leg that has its id, but is not in the list. */
static struct mcdata_path *
mcdata_relay_new_leg(struct mcdata_relay *relay,
		     const struct mcdata_leg_request *request,
		     struct netlink_ext_ack *extack)
{
	struct mcdata_path *path;
	u32 id = request->id;

	if (relay->leg_count >= MCDATA_LEGS_MAX) {
		NL_SET_ERR_MSG(extack, "a relay has at most 1000 legs");
		return ERR_PTR(-ENOSPC);
	}
	if (id && mcdata_relay_find_leg(relay, id)) {
		NL_SET_ERR_MSG(extack, "another leg of the relay has this id");
		return ERR_PTR(-EEXIST);
	}
	if (!id && list_empty(&relay->legs))
		id = 1;
	if (!id)
		id = list_last_entry(&relay->legs, struct mcdata_leg, node)
			     ->id +
		     1;
	if (!id) {
		NL_SET_ERR_MSG(extack, "the highest id is taken, so give one");
		return ERR_PTR(-ERANGE);
	}

	path = mcdata_leg_create(&relay->object, request, extack);
	if (!IS_ERR(path))
		path->leg->id = id;
	return path;
}

static void mcdata_relay_link(struct mcdata_relay *relay,
			      struct mcdata_leg *leg)
{
	mcdata_relay_pair(relay, false);
	list_add_rcu(&leg->node, mcdata_relay_place(relay, leg->id));
	WRITE_ONCE(relay->leg_count, relay->leg_count + 1);
	mcdata_relay_pair(relay, true);
}

static int mcdata_relay_check(const struct mcdata_relay *relay,
			      const struct mcdata_relay_conf *conf,
			      struct netlink_ext_ack *extack)
{
	if (!conf->feed)
		return 0;
	if (!conf->feed->conf.send || conf->feed->conf.control) {
		NL_SET_ERR_MSG(extack,
			       "a relay can feed only a sending subchannel without control");
		return -EINVAL;
	}
	if (conf->feed->feeder && conf->feed->feeder != relay) {
		NL_SET_ERR_MSG(extack, "another relay feeds this subchannel");
		return -EBUSY;
	}
	return 0;
}

static void mcdata_relay_set_feed(struct mcdata_relay *relay,
				  struct mcdata_mbms *feed)
{
	mcdata_relay_pair(relay, false);
	if (mcdata_relay_feed(relay))
		mcdata_relay_feed(relay)->feeder = NULL;
	if (feed)
		feed->feeder = relay;
	rcu_assign_pointer(relay->feed, feed);
	mcdata_relay_pair(relay, true);
}

/* Make all the legs of a new relay, or none. */
static int mcdata_relay_populate(struct mcdata_relay *relay,
				 const struct mcdata_leg_request *legs,
				 unsigned int count,
				 struct netlink_ext_ack *extack)
{
	struct mcdata_path **paths;
	unsigned int made, i;
	int err = 0;

	paths = kmalloc_array(count, sizeof(*paths), GFP_KERNEL_ACCOUNT);
	if (!paths)
		return mcdata_no_memory(extack);

	for (made = 0; made < count; made++) {
		paths[made] = mcdata_relay_new_leg(relay, &legs[made], extack);
		err = PTR_ERR_OR_ZERO(paths[made]);
		if (err)
			break;
		mcdata_relay_link(relay, paths[made]->leg);
	}

	/* All must be able to send before the first receives. */
	for (i = 0; i < made && !err; i++)
		mcdata_leg_commit(paths[i]);
	for (i = 0; i < made; i++) {
		if (err)
			mcdata_leg_abort(paths[i]);
		else
			mcdata_path_open(paths[i]);
	}
	kfree(paths);
	return err;
}

int mcdata_relay_create(struct mcdata_net *mn, const struct mcdata_label *label,
			const struct mcdata_relay_conf *conf,
			const struct mcdata_leg_request *legs,
			unsigned int count, struct netlink_ext_ack *extack)
{
	struct mcdata_relay *relay;
	int err;

	if (!conf->persist && count + !!conf->feed < 2) {
		NL_SET_ERR_MSG(extack,
			       "a relay needs two legs, a leg and a feed, or persist");
		return -EINVAL;
	}
	err = mcdata_relay_check(NULL, conf, extack);
	if (err)
		return err;

	relay = kzalloc(sizeof(*relay), GFP_KERNEL_ACCOUNT);
	if (!relay)
		return mcdata_no_memory(extack);
	INIT_LIST_HEAD(&relay->legs);
	relay->persist = conf->persist;
	err = mcdata_object_add(mn, &relay->object, label, extack);
	if (err)
		goto err_free;

	mcdata_relay_set_feed(relay, conf->feed);
	err = mcdata_relay_populate(relay, legs, count, extack);
	if (err)
		goto err_remove;
	mcdata_nl_notify(&relay->object, MCDATA_CMD_RELAY_ADD_NTF);
	return 0;

err_remove:
	/* The list holds only legs that have been freed. */
	INIT_LIST_HEAD(&relay->legs);
	relay->leg_count = 0;
	mcdata_relay_set_feed(relay, NULL);
	mcdata_object_remove(&relay->object);
err_free:
	kfree_rcu(relay, rcu);
	return err;
}

/* @leg, if not NULL, gets the settings in @request. */
int mcdata_relay_change(struct mcdata_relay *relay,
			const struct mcdata_relay_conf *conf,
			struct mcdata_leg *leg,
			const struct mcdata_leg_request *request,
			struct netlink_ext_ack *extack)
{
	struct mcdata_path *path;
	int err;

	err = mcdata_relay_check(relay, conf, extack);
	if (err)
		return err;
	if (leg) {
		path = mcdata_path_prepare(leg, &request->conf, request->resync,
					   extack);
		if (IS_ERR(path))
			return PTR_ERR(path);
		mcdata_leg_commit(path);
	}
	relay->persist = conf->persist;
	mcdata_relay_set_feed(relay, conf->feed);
	mcdata_nl_notify_leg(relay, MCDATA_CMD_RELAY_SET_NTF, leg, 0);
	return 0;
}

struct mcdata_leg *mcdata_relay_join(struct mcdata_relay *relay,
				     const struct mcdata_leg_request *request,
				     struct netlink_ext_ack *extack)
{
	struct mcdata_path *path = mcdata_relay_new_leg(relay, request, extack);

	if (IS_ERR(path))
		return ERR_CAST(path);
	mcdata_leg_commit(path);
	mcdata_relay_link(relay, path->leg);
	mcdata_path_open(path);
	mcdata_nl_notify_leg(relay, MCDATA_CMD_RELAY_JOIN_NTF, path->leg, 0);
	return path->leg;
}

static void mcdata_relay_unlink(struct mcdata_relay *relay,
				struct mcdata_leg *leg)
{
	mcdata_relay_pair(relay, false);
	list_del_rcu(&leg->node);
	WRITE_ONCE(relay->leg_count, relay->leg_count - 1);
	mcdata_relay_pair(relay, true);
}

void mcdata_relay_leave(struct mcdata_relay *relay, struct mcdata_leg *leg,
			enum mcdata_end_reason reason)
{
	mcdata_relay_unlink(relay, leg);
	mcdata_nl_notify_leg(relay, MCDATA_CMD_RELAY_LEAVE_NTF, leg, reason);
	mcdata_leg_destroy(leg);
}

/* Delete a relay that has lost an end unasked, if it is of no more use. */
void mcdata_relay_review(struct mcdata_relay *relay,
			 enum mcdata_end_reason reason)
{
	if (!relay->persist &&
	    relay->leg_count + !!mcdata_relay_feed(relay) < 2)
		mcdata_relay_destroy(relay, reason);
}

void mcdata_relay_feed_gone(struct mcdata_relay *relay,
			    enum mcdata_end_reason reason)
{
	mcdata_relay_set_feed(relay, NULL);
	mcdata_nl_notify_leg(relay, MCDATA_CMD_RELAY_SET_NTF, NULL, 0);
	if (reason != MCDATA_END_REASON_REQUEST)
		mcdata_relay_review(relay, reason);
}

void mcdata_relay_destroy(struct mcdata_relay *relay,
			  enum mcdata_end_reason reason)
{
	struct mcdata_leg *leg, *next;

	mcdata_nl_notify_end(&relay->object, MCDATA_CMD_RELAY_DEL_NTF, reason);
	mcdata_relay_set_feed(relay, NULL);
	list_for_each_entry_safe(leg, next, &relay->legs, node) {
		mcdata_relay_unlink(relay, leg);
		mcdata_leg_destroy(leg);
	}
	mcdata_object_remove(&relay->object);
	kfree_rcu(relay, rcu);
}
