/* SPDX-License-Identifier: GPL-2.0-only */
/* The state of one network namespace. */
#ifndef MCDATA_NET_H
#define MCDATA_NET_H

#include <linux/hashtable.h>
#include <linux/mcdata.h>
#include <linux/mutex.h>
#include <linux/netfilter.h>
#include <linux/rhashtable-types.h>
#include <linux/xarray.h>
#include <net/netns/generic.h>

enum mcdata_kind {
	MCDATA_TUNNEL,
	MCDATA_RELAY,
	MCDATA_MBMS,
	MCDATA_KINDS
};

enum mcdata_direction {
	MCDATA_RX,
	MCDATA_TX,
	MCDATA_DIRECTIONS
};

/* Who needs the netfilter hook. */
enum mcdata_hook_user {
	MCDATA_HOOK_GRE = MCDATA_ENCAP_GRE,
	MCDATA_HOOK_UDP = MCDATA_ENCAP_UDP,
	MCDATA_HOOK_MBMS,
	MCDATA_HOOK_USERS
};

struct mcdata_hook {
	struct nf_hook_ops ops;
	unsigned int users[MCDATA_HOOK_USERS];
};

struct mcdata_catalog {
	struct xarray objects;
	u32 next_index;
	u32 count;
};

struct mcdata_totals {
	unsigned long drops[__MCDATA_DROP_COUNT];
	unsigned long unclaimed;
};

/**
 * struct mcdata_net - everything in one namespace
 * @net: the namespace
 * @paths: the paths of all legs, by the flow that they receive and send
 * @hooks: the netfilter hooks, IPv4 first
 * @linked: how many paths name a link; without any, one lookup is enough
 * @totals: counters that outlive the objects
 * @groups: receiving subchannels, by group and port
 * @filter: how many paths receive, by encapsulation and hash of key or port
 * @lock: held for every change; nests inside RTNL. Packets use RCU.
 * @open: requests are allowed
 * @names: all objects, by kind and name
 * @catalogs: the objects of each kind, in a stable order for dumps
 * @sockets: UDP sockets, by local address and port
 * @links: legs that name a link, by its index
 * @due_lock: guards @due
 * @due: legs whose timer has fired
 * @due_work: looks at those legs under @lock
 * @unfreed: subchannels whose socket or keys still exist
 * @ssrcs: SSRCs handed out here, if a user namespace owns @net
 * @first_ssrc: where those begin
 */
struct mcdata_net {
	struct net *net;
	struct rhashtable paths[MCDATA_DIRECTIONS];
	struct mcdata_hook hooks[2];
	unsigned int linked;
	struct mcdata_totals __percpu *totals;
	DECLARE_HASHTABLE(groups, 8);
	unsigned int filter[2][256];

	struct mutex lock; /* see above */
	bool open;
	struct rhashtable names;
	struct mcdata_catalog catalogs[MCDATA_KINDS];
	struct rhashtable sockets;
	DECLARE_HASHTABLE(links, 6);

	spinlock_t due_lock; /* see above */
	struct list_head due;
	struct work_struct due_work;

	atomic_t unfreed;
	atomic64_t ssrcs;
	u32 first_ssrc;
};

extern unsigned int mcdata_net_id;
extern struct workqueue_struct *mcdata_wq;
extern struct pernet_operations mcdata_net_state_ops;
extern struct pernet_operations mcdata_net_gate_ops;
extern struct notifier_block mcdata_net_notifier;

static inline struct mcdata_net *mcdata_net(const struct net *net)
{
	return net_generic(net, mcdata_net_id);
}

#define mcdata_dereference(mn, pointer) \
	rcu_dereference_protected(pointer, lockdep_is_held(&(mn)->lock))

struct net_device *mcdata_net_device(struct mcdata_net *mn, u32 ifindex);

#endif
