/* SPDX-License-Identifier: GPL-2.0-only */
/* An MBMS subchannel: a multicast group and port, with its keys. */
#ifndef MCDATA_MBMS_H
#define MCDATA_MBMS_H

#include <net/dst_cache.h>

#include "flow.h"
#include "object.h"
#include "srtp.h"

/* What is fixed for the life of a subchannel. The netlink specification
 * describes these, and the settings below.
 */
struct mcdata_mbms_conf {
	/* The group is the remote address and the source, if any, the local. */
	struct mcdata_flow flow;
	bool has_source;
	bool send;
	bool control;
	bool plain;
};

/* Packets read each with READ_ONCE(). */
struct mcdata_mbms_settings {
	struct net_device *deliver;
	u32 member;
	u32 mark;
	bool keep_rtp;
	u8 ttl;
	u8 dscp;
	u8 payload_type;
};

/**
 * struct mcdata_mbms - a subchannel
 * @node: receiving, in the namespace's table of groups
 * @conf: fixed settings
 * @settings: the others
 * @dead: deleted, so packets back from the cipher may find no device
 * @keys: oldest first, under RCU
 * @stats: counters
 * @replay: receiving with keys, the senders heard
 * @membership: receiving, a socket that has joined the group
 * @active: sending, the key to use
 * @feeder: sending, the relay that feeds it
 * @route: sending, to the group
 * @index_lock: guards @next_index
 * @next_index: sending, of the next packet; it runs on across keys
 * @ssrc: sending, ours
 * @clock_offset: sending, added to RTP timestamps
 * @slots: a bit for each key
 * @refs: one from the namespace, and one from each key
 * @object: its name
 * @free_work: leaves the group, which needs RTNL, and frees it
 */
struct mcdata_mbms {
	struct hlist_node node;
	struct mcdata_mbms_conf conf;
	struct mcdata_mbms_settings settings;
	bool dead;
	struct list_head keys;
	struct mcdata_stats stats;

	struct mcdata_replay *replay;
	struct socket *membership;

	struct mcdata_key __rcu *active;
	struct mcdata_relay *feeder;
	struct dst_cache route;
	spinlock_t index_lock; /* see above */
	u64 next_index;
	u32 ssrc;
	u32 clock_offset;

	u32 slots;
	refcount_t refs;
	struct mcdata_object object;
	struct rcu_work free_work;
};

static inline struct mcdata_mbms *mcdata_mbms(struct mcdata_object *object)
{
	return container_of(object, struct mcdata_mbms, object);
}

/* The last 32 bits of the destination in the IP header at skb->data. */
static inline __be32 mcdata_group_word(const struct sk_buff *skb, bool v6)
{
	if (v6)
		return ((const struct ipv6hdr *)skb->data)->daddr.s6_addr32[3];
	return ((const struct iphdr *)skb->data)->daddr;
}

/* @last_word is the last 32 bits of the group's address. */
static inline struct hlist_head *mcdata_group_bucket(struct mcdata_net *mn,
						     __be32 last_word,
						     __be16 port)
{
	return &mn->groups[hash_32(ntohl(last_word) ^ (__force u16)port << 16,
				   HASH_BITS(mn->groups))];
}

static inline void mcdata_mbms_drop(struct mcdata_mbms *mbms,
				    struct sk_buff *skb,
				    enum mcdata_drop_reason reason)
{
	mcdata_drop(mbms->object.mn, &mbms->stats, skb, reason);
}

/* mbms.c */
void mcdata_mbms_init(void);
struct mcdata_mbms *mcdata_mbms_alloc(struct mcdata_net *mn,
				      const struct mcdata_mbms_conf *conf,
				      struct netlink_ext_ack *extack);
int mcdata_mbms_add(struct mcdata_mbms *mbms, const struct mcdata_label *label,
		    struct netlink_ext_ack *extack);
void mcdata_mbms_change(struct mcdata_mbms *mbms,
			const struct mcdata_mbms_settings *settings);
void mcdata_mbms_put(struct mcdata_mbms *mbms);
void mcdata_mbms_destroy(struct mcdata_mbms *mbms,
			 enum mcdata_end_reason reason);
void mcdata_mbms_device_gone(struct mcdata_net *mn, struct net_device *dev);

struct mcdata_key *mcdata_mbms_find_key(struct mcdata_mbms *mbms,
					const struct mcdata_mki *mki);
int mcdata_mbms_add_key(struct mcdata_mbms *mbms, struct mcdata_key *key,
			bool active, struct netlink_ext_ack *extack);
void mcdata_mbms_use_key(struct mcdata_mbms *mbms, struct mcdata_key *key);
void mcdata_mbms_del_key(struct mcdata_mbms *mbms, struct mcdata_key *key);

/* mbms_receive.c */
unsigned int mcdata_mbms_hook(struct mcdata_net *mn, struct sk_buff *skb,
			      const struct nf_hook_state *state, bool v6,
			      unsigned int offset);

/* mbms_send.c */
enum mcdata_drop_reason mcdata_mbms_send(struct mcdata_mbms *mbms,
					 const void *payload, unsigned int len);
bool mcdata_mbms_feed(struct mcdata_mbms *mbms, struct sk_buff *skb,
		      u32 origin);

#endif
