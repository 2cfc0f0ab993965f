// SPDX-License-Identifier: GPL-2.0-only
/* The life of a leg. */

#include "leg.h"
#include "limit.h"
#include "relay.h"
#include "tunnel.h"

static void mcdata_leg_free(struct rcu_head *rcu)
{
	struct mcdata_leg *leg = container_of(rcu, struct mcdata_leg, rcu);

	mcdata_stats_free(&leg->stats);
	kfree(leg);
}

/* Return the first path of a new leg, to commit or abort, or an error. */
struct mcdata_path *mcdata_leg_create(struct mcdata_object *object,
				      const struct mcdata_leg_request *request,
				      struct netlink_ext_ack *extack)
{
	struct mcdata_leg *leg = kzalloc(sizeof(*leg), GFP_KERNEL_ACCOUNT);
	struct mcdata_path *path;

	if (!leg || mcdata_stats_init(&leg->stats)) {
		kfree(leg);
		return ERR_PTR(mcdata_no_memory(extack));
	}
	leg->object = object;
	leg->mn = object->mn;
	leg->created = get_jiffies_64();
	leg->used = leg->created;
	leg->reported = jiffies - HZ;
	spin_lock_init(&leg->received.lock);
	spin_lock_init(&leg->order);
	mcdata_limit_init(leg);

	/* No packet follows a pending path to its leg. */
	path = mcdata_path_prepare(leg, &request->conf, true, extack);
	if (IS_ERR(path))
		mcdata_leg_free(&leg->rcu);
	return path;
}

/* Put a path from mcdata_leg_create() or mcdata_path_prepare() to work. */
void mcdata_leg_commit(struct mcdata_path *path)
{
	struct mcdata_leg *leg = path->leg;
	u32 link = path->conf.flow.link;

	mcdata_limit_change(leg, &path->conf);
	mcdata_path_commit(path);
	mcdata_limit_arm(leg);

	hash_del(&leg->link_node);
	if (link)
		hash_add(leg->mn->links, &leg->link_node, link);
}

/* Give up such a path, and with it a leg that has no other. */
void mcdata_leg_abort(struct mcdata_path *path)
{
	struct mcdata_leg *leg = path->leg;

	mcdata_path_destroy(path);
	if (!mcdata_leg_path(leg))
		mcdata_leg_free(&leg->rcu);
}

/* The owner must have stopped handing the leg to new packets. */
void mcdata_leg_destroy(struct mcdata_leg *leg)
{
	mcdata_limit_stop(leg);
	hash_del(&leg->link_node);
	mcdata_path_end_overlap(leg);
	mcdata_path_destroy(mcdata_leg_path(leg));
	call_rcu(&leg->rcu, mcdata_leg_free);
}

/* End a leg unasked, along with whatever cannot do without it. */
void mcdata_leg_end(struct mcdata_leg *leg, enum mcdata_end_reason reason)
{
	struct mcdata_relay *relay;

	if (mcdata_kind(leg->object) == MCDATA_TUNNEL) {
		mcdata_tunnel_destroy(mcdata_tunnel(leg->object), reason);
		return;
	}
	relay = mcdata_relay(leg->object);
	mcdata_relay_leave(relay, leg, reason);
	mcdata_relay_review(relay, reason);
}

void mcdata_leg_link_gone(struct mcdata_net *mn, u32 ifindex)
{
	struct hlist_node *next;
	struct mcdata_leg *leg;
	HLIST_HEAD(doomed);

	hash_for_each_possible_safe(mn->links, leg, next, link_node, ifindex) {
		if (mcdata_leg_path(leg)->conf.flow.link != ifindex)
			continue;
		hash_del(&leg->link_node);
		hlist_add_head(&leg->link_node, &doomed);
	}

	/* One leg can take others of this list with it. */
	while (!hlist_empty(&doomed)) {
		leg = hlist_entry(doomed.first, struct mcdata_leg, link_node);
		mcdata_leg_end(leg, MCDATA_END_REASON_DEVICE);
		cond_resched();
	}
}
