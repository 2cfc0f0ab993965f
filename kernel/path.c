// SPDX-License-Identifier: GPL-2.0-only
/* The settings of a leg, and the tables that find it. */

#include <net/gre.h>
#include <net/ip6_fib.h>

#include "hook.h"
#include "lookup.h"
#include "outer.h"
#include "udp.h"

/* How long the former peer of a leg may go on sending. */
#define MCDATA_OVERLAP (2 * HZ)

int mcdata_path_net_init(struct mcdata_net *mn)
{
	int err;

	err = rhashtable_init(&mn->paths[MCDATA_RX], &mcdata_flow_params);
	if (err)
		return err;
	err = rhashtable_init(&mn->paths[MCDATA_TX], &mcdata_flow_params);
	if (err)
		rhashtable_destroy(&mn->paths[MCDATA_RX]);
	return err;
}

void mcdata_path_net_exit(struct mcdata_net *mn)
{
	rhashtable_destroy(&mn->paths[MCDATA_TX]);
	rhashtable_destroy(&mn->paths[MCDATA_RX]);
}

static struct mcdata_path *mcdata_path_lookup(struct mcdata_net *mn,
					      const struct mcdata_flow *flow,
					      enum mcdata_direction direction)
{
	struct mcdata_flow_node *node;

	node = rhashtable_lookup(&mn->paths[direction], flow,
				 mcdata_flow_params);
	return mcdata_path_usable(node, direction);
}

/* Find the path of @flow for a packet on @dev, which may be a VRF, that came in
 * by the device with index @port. This overwrites the flow's link.
 */
struct mcdata_path *mcdata_path_find(struct mcdata_net *mn,
				     struct mcdata_flow *flow,
				     enum mcdata_direction direction,
				     const struct net_device *dev, u32 port)
{
	struct mcdata_path *path = NULL;

	if (READ_ONCE(mn->linked)) {
		flow->link = port;
		path = mcdata_path_lookup(mn, flow, direction);
	}
	if (path)
		return path;

	/* Outside any VRF this is 0, for a leg with no link. */
	flow->link = l3mdev_master_ifindex_rcu(dev);
	return mcdata_path_lookup(mn, flow, direction);
}

struct dst_entry *mcdata_path_reroute(struct mcdata_path *path)
{
	const struct mcdata_leg_conf *conf = &path->conf;
	struct mcdata_flow flow = conf->flow;
	struct dst_entry *dst, *old;

	dst = mcdata_outer_route(path->leg->mn->net, &flow, conf->mark,
				 conf->dscp_inherit ? 0 : conf->dscp);

	spin_lock(&path->route_lock);
	old = rcu_replace_pointer(path->route, dst,
				  lockdep_is_held(&path->route_lock));
	if (dst && flow.v6)
		WRITE_ONCE(path->cookie,
			   rt6_get_cookie(container_of(dst, struct rt6_info,
						       dst)));
	spin_unlock(&path->route_lock);

	/* A route lasts for a grace period after its last reference. */
	dst_release(old);
	return dst;
}

static void mcdata_path_free(struct rcu_head *rcu)
{
	struct mcdata_path *path = container_of(rcu, struct mcdata_path, rcu);

	dst_release(rcu_dereference_raw(path->route));
	kfree(path);
}

static void mcdata_path_unhash(struct mcdata_path *path,
			       enum mcdata_direction direction)
{
	rhashtable_remove_fast(&path->leg->mn->paths[direction],
			       &path->nodes[direction].head,
			       mcdata_flow_params);
}

/* Keep up the counts by which packets avoid lookups. */
static void mcdata_path_tally(const struct mcdata_path *path, int change)
{
	const struct mcdata_flow *flow = &path->nodes[MCDATA_RX].flow;
	struct mcdata_net *mn = path->leg->mn;
	unsigned int *users;

	users = mcdata_path_filter(mn, flow->encap,
				   flow->encap == MCDATA_ENCAP_UDP ?
					   (__force u16)flow->local_port :
					   (__force u32)flow->key);
	WRITE_ONCE(*users, *users + change);
	if (flow->link)
		WRITE_ONCE(mn->linked, mn->linked + change);
}

void mcdata_path_destroy(struct mcdata_path *path)
{
	const struct mcdata_flow *flow = &path->conf.flow;
	struct mcdata_net *mn = path->leg->mn;

	if (path->displaces)
		path->displaces->claimed = false;
	mcdata_path_unhash(path, MCDATA_RX);
	mcdata_path_unhash(path, MCDATA_TX);
	if (path->socket)
		mcdata_udp_put(mn, path->socket);
	mcdata_hook_put(mn, flow->v6, flow->encap);
	mcdata_path_tally(path, -1);
	call_rcu(&path->rcu, mcdata_path_free);
}

void mcdata_path_end_overlap(struct mcdata_leg *leg)
{
	if (!leg->former)
		return;
	WRITE_ONCE(leg->overlap, false);
	mcdata_path_destroy(leg->former);
	leg->former = NULL;
}

static bool mcdata_path_same(const struct mcdata_path *a,
			     const struct mcdata_path *b,
			     enum mcdata_direction direction)
{
	return a && mcdata_flow_equal(&a->nodes[direction].flow,
				      &b->nodes[direction].flow);
}

/* Claim a flow, or the promise of it from a path that has it still. */
static int mcdata_path_claim(struct mcdata_path *path,
			     enum mcdata_direction direction,
			     struct netlink_ext_ack *extack)
{
	struct mcdata_flow_node *node = &path->nodes[direction], *taken;
	struct rhashtable *table = &path->leg->mn->paths[direction];
	struct mcdata_path *rival;

	taken = rhashtable_lookup_fast(table, &node->flow, mcdata_flow_params);
	rival = taken ? mcdata_path_of(taken, direction) : NULL;

	if (rival && rival->state == MCDATA_PATH_RETIRED && !rival->claimed) {
		rival->claimed = true;
		path->displaces = rival;
		return 0;
	}
	if (rival && rival->leg == path->leg)
		return 0;
	if (rival) {
		if (node->flow.encap == MCDATA_ENCAP_UDP)
			NL_SET_ERR_MSG(extack,
				       "another leg has these addresses and ports");
		else if (direction == MCDATA_RX)
			NL_SET_ERR_MSG(extack,
				       "another leg has these addresses and this ikey");
		else
			NL_SET_ERR_MSG(extack,
				       "another leg has these addresses and this okey");
		return -EEXIST;
	}
	if (rhashtable_insert_fast(table, &node->head, mcdata_flow_params))
		return mcdata_no_memory(extack);
	return 0;
}

static struct mcdata_path *mcdata_path_alloc(struct mcdata_leg *leg,
					     const struct mcdata_leg_conf *conf)
{
	struct mcdata_path *path = kzalloc(sizeof(*path), GFP_KERNEL_ACCOUNT);
	struct mcdata_flow *rx;

	if (!path)
		return NULL;
	spin_lock_init(&path->route_lock);
	path->leg = leg;
	path->state = MCDATA_PATH_PENDING;
	path->conf = *conf;
	path->nodes[MCDATA_TX].flow = conf->flow;
	path->overhead = mcdata_ip_header_len(conf->flow.v6) +
			 sizeof(struct gre_base_hdr);

	rx = &path->nodes[MCDATA_RX].flow;
	*rx = conf->flow;
	if (rx->encap == MCDATA_ENCAP_UDP) {
		rx->remote_port = conf->remote_sport;
		path->overhead += sizeof(struct udphdr);
	} else {
		rx->key = conf->ikey;
		path->overhead += GRE_HEADER_SECTION * (1 + conf->seq);
	}
	return path;
}

/**
 * mcdata_path_prepare - do all that can fail in giving a leg new settings
 * @leg: the leg, with or without a path
 * @conf: the settings
 * @resync: accept any sequence number next
 * @extack: for the cause of a failure
 *
 * Return: a path to commit or to destroy, or an error pointer.
 */
struct mcdata_path *mcdata_path_prepare(struct mcdata_leg *leg,
					const struct mcdata_leg_conf *conf,
					bool resync,
					struct netlink_ext_ack *extack)
{
	struct mcdata_path *path, *old = mcdata_leg_path(leg);
	const struct mcdata_flow *flow = &conf->flow;
	struct mcdata_net *mn = leg->mn;
	int err;

	if (flow->link && !mcdata_net_device(mn, flow->link)) {
		NL_SET_ERR_MSG(extack, "the link device does not exist");
		return ERR_PTR(-ENODEV);
	}
	path = mcdata_path_alloc(leg, conf);
	if (!path)
		return ERR_PTR(mcdata_no_memory(extack));
	path->epoch = old ? old->epoch : 0;
	if (resync || !mcdata_path_same(old, path, MCDATA_RX))
		path->epoch++;

	if (mcdata_hook_get(mn, flow->v6, flow->encap)) {
		mcdata_path_free(&path->rcu);
		return ERR_PTR(mcdata_no_memory(extack));
	}
	mcdata_path_tally(path, 1);

	err = mcdata_path_claim(path, MCDATA_TX, extack);
	if (!err && flow->encap == MCDATA_ENCAP_UDP)
		err = mcdata_udp_get(mn, flow, &path->socket, extack);
	if (!err)
		err = mcdata_path_claim(path, MCDATA_RX, extack);
	if (err) {
		mcdata_path_destroy(path);
		return ERR_PTR(err);
	}
	return path;
}

static bool mcdata_path_inherit(struct mcdata_path *path,
				struct mcdata_path *old,
				enum mcdata_direction direction)
{
	if (!mcdata_path_same(old, path, direction))
		return false;
	rhashtable_replace_fast(&path->leg->mn->paths[direction],
				&old->nodes[direction].head,
				&path->nodes[direction].head,
				mcdata_flow_params);
	return true;
}

/* Let packets find the path, and through it a whole leg and a whole owner. */
void mcdata_path_open(struct mcdata_path *path)
{
	/* Pairs with mcdata_path_usable(). */
	smp_store_release(&path->state, MCDATA_PATH_LIVE);
}

/* Make a prepared path the present one of its leg. It takes over from an older
 * one without a gap; the first can send, but has to be opened to receive.
 */
void mcdata_path_commit(struct mcdata_path *path)
{
	struct mcdata_leg *leg = path->leg;
	struct mcdata_path *old = mcdata_leg_path(leg);

	rcu_assign_pointer(leg->path, path);
	if (old)
		mcdata_path_open(path);
	if (path->displaces) {
		mcdata_path_inherit(path, path->displaces, MCDATA_RX);
		mcdata_path_end_overlap(path->displaces->leg);
		path->displaces = NULL;
	}
	if (!old)
		return;

	mcdata_path_inherit(path, old, MCDATA_TX);
	if (mcdata_path_inherit(path, old, MCDATA_RX)) {
		mcdata_path_destroy(old);
		return;
	}

	mcdata_path_end_overlap(leg);
	mcdata_path_unhash(old, MCDATA_TX);
	leg->former = old;
	leg->former_until = get_jiffies_64() + MCDATA_OVERLAP;
	WRITE_ONCE(leg->overlap, true);
	/* Whoever sees it retired sees the overlap. */
	smp_store_release(&old->state, MCDATA_PATH_RETIRED);
}
