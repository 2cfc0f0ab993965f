/* SPDX-License-Identifier: GPL-2.0-only */
/* The settings of a leg, and the tables that find it. */
#ifndef MCDATA_PATH_H
#define MCDATA_PATH_H

#include <linux/rhashtable.h>
#include <net/dst.h>

#include "flow.h"
#include "net.h"

struct mcdata_leg;

/* Documentation/netlink/mcdata.yaml describes each setting. */
struct mcdata_leg_conf {
	struct mcdata_flow flow; /* as sent, so with okey */
	__be32 ikey;
	__be16 remote_sport;
	u16 mtu;
	u32 mark;
	u32 priority;
	u8 dscp;
	bool dscp_inherit;
	bool seq;
	u8 proto_type;
	u8 df;
	u8 downlink;
	u32 time_limit;
	u32 idle_timeout;
	u64 limit[MCDATA_DIRECTIONS];
};

enum mcdata_path_state {
	MCDATA_PATH_LIVE,
	MCDATA_PATH_PENDING, /* holds its place until the request succeeds */
	MCDATA_PATH_RETIRED, /* may still receive from the former peer */
};

/**
 * struct mcdata_path - one version of a leg's settings
 * @nodes: in the namespace's tables of received and sent flows
 * @leg: whose they are
 * @state: enum mcdata_path_state
 * @overhead: octets of outer headers
 * @claimed: it is retired, and a pending path is to have its flow
 * @epoch: rises whenever the peer's sequence numbers may start afresh
 * @conf: the settings; a change makes a new path, so a packet sees one version
 * @route: to the peer. One for all CPUs, as in a socket: a dst_cache would take
 *	most of the time to make a leg, and a reference for each packet.
 * @cookie: tells whether an IPv6 @route is still good
 * @route_lock: keeps the writers of these two apart
 * @displaces: while pending, the retired path that it has claimed
 * @socket: with GRE in UDP, the socket on the local port
 * @rcu: for freeing
 */
struct mcdata_path {
	struct mcdata_flow_node nodes[MCDATA_DIRECTIONS];
	struct mcdata_leg *leg;
	u8 state;
	u8 overhead;
	bool claimed;
	u32 epoch;
	struct mcdata_leg_conf conf;
	struct dst_entry __rcu *route;
	u32 cookie;
	spinlock_t route_lock; /* see above */
	union {
		struct {
			struct mcdata_path *displaces;
			struct mcdata_socket *socket;
		};
		struct rcu_head rcu;
	};
};

int mcdata_path_net_init(struct mcdata_net *mn);
void mcdata_path_net_exit(struct mcdata_net *mn);

struct mcdata_path *mcdata_path_prepare(struct mcdata_leg *leg,
					const struct mcdata_leg_conf *conf,
					bool resync,
					struct netlink_ext_ack *extack);
void mcdata_path_commit(struct mcdata_path *path);
void mcdata_path_open(struct mcdata_path *path);
void mcdata_path_destroy(struct mcdata_path *path);
void mcdata_path_end_overlap(struct mcdata_leg *leg);

struct dst_entry *mcdata_path_reroute(struct mcdata_path *path);

/* Return the route, without a reference, or NULL. Needs RCU, and BH off. */
static inline struct dst_entry *mcdata_path_route(struct mcdata_path *path)
{
	struct dst_entry *dst = rcu_dereference(path->route);

	if (likely(dst && dst_check(dst, READ_ONCE(path->cookie))))
		return dst;
	return mcdata_path_reroute(path);
}

#endif
