// SPDX-License-Identifier: GPL-2.0-only
/* The life of a subchannel and of its keys. */

#include <linux/wait_bit.h>
#include <net/compat.h>

#include "hook.h"
#include "mbms.h"
#include "netlink.h"
#include "relay.h"
#include "replay.h"

static atomic64_t mcdata_ssrcs;
static u32 mcdata_first_ssrc __ro_after_init;

void __init mcdata_mbms_init(void)
{
	mcdata_first_ssrc = get_random_u32();
}

/* The SSRC is part of the nonce. None is given out twice, so the same key can
 * be installed on any number of subchannels, at once or in turn. A user
 * namespace counts for itself, or it could use up everybody's.
 */
static int mcdata_mbms_choose_ssrc(struct mcdata_mbms *mbms)
{
	struct mcdata_net *mn = mbms->object.mn;
	u32 first = mn->first_ssrc;
	atomic64_t *used = &mn->ssrcs;
	u64 count;

	if (mn->net->user_ns == &init_user_ns) {
		first = mcdata_first_ssrc;
		used = &mcdata_ssrcs;
	}
	count = atomic64_fetch_inc(used);
	mbms->ssrc = first + count;
	return count > U32_MAX ? -EOVERFLOW : 0;
}

static int mcdata_mbms_init_sender(struct mcdata_mbms *mbms,
				   struct netlink_ext_ack *extack)
{
	if (dst_cache_init(&mbms->route, GFP_KERNEL_ACCOUNT))
		return mcdata_no_memory(extack);
	if (mcdata_mbms_choose_ssrc(mbms)) {
		NL_SET_ERR_MSG(extack, "every SSRC has been used");
		return -EOVERFLOW;
	}
	/* In the lower half, so that an early loss cannot hide a wrap. */
	if (!mbms->conf.control)
		mbms->next_index = get_random_u32() % 0x8000;
	mbms->clock_offset = get_random_u32();
	return 0;
}

static void mcdata_sockaddr(void *out, const struct in6_addr *addr, bool v6)
{
	struct sockaddr_in6 sin6 = { .sin6_family = AF_INET6 };
	struct sockaddr_in sin = { .sin_family = AF_INET };

	sin6.sin6_addr = *addr;
	sin.sin_addr.s_addr = mcdata_ipv4(addr);
	if (v6)
		memcpy(out, &sin6, sizeof(sin6));
	else
		memcpy(out, &sin, sizeof(sin));
}

static int mcdata_mbms_join(struct mcdata_mbms *mbms)
{
	const size_t step = sizeof(struct sockaddr_storage);
	const struct mcdata_flow *flow = &mbms->conf.flow;
	size_t at = offsetof(struct group_source_req, gsr_group);
	struct group_source_req request = { .gsr_interface = flow->link };
	bool source = mbms->conf.has_source;
	struct socket *sock;
	int err;

	err = sock_create_kern(mbms->object.mn->net,
			       flow->v6 ? AF_INET6 : AF_INET, SOCK_DGRAM,
			       IPPROTO_UDP, &sock);
	if (err)
		return err;
	mbms->membership = sock;

	/* The stack expects the layout of the calling process. Without the
	 * source, the same octets are a struct group_req.
	 */
	if (in_compat_syscall())
		at = offsetof(struct compat_group_source_req, gsr_group);
	mcdata_sockaddr((u8 *)&request + at, &flow->remote, flow->v6);
	mcdata_sockaddr((u8 *)&request + at + step, &flow->local, flow->v6);

	return sock->ops->setsockopt(sock, flow->v6 ? SOL_IPV6 : SOL_IP,
				     source ? MCAST_JOIN_SOURCE_GROUP :
					      MCAST_JOIN_GROUP,
				     KERNEL_SOCKPTR(&request),
				     at + step * (1 + source));
}

static int mcdata_mbms_init_receiver(struct mcdata_mbms *mbms,
				     struct netlink_ext_ack *extack)
{
	int err;

	if (!mbms->conf.plain) {
		mbms->replay = mcdata_replay_alloc();
		if (!mbms->replay)
			return mcdata_no_memory(extack);
	}
	err = mcdata_mbms_join(mbms);
	if (err == -ENODEV)
		NL_SET_ERR_MSG(extack,
			       "the device does not exist, or lacks this IP version");
	else if (err == -ENOMEM || err == -ENOBUFS)
		return mcdata_no_memory(extack);
	else if (err)
		NL_SET_ERR_MSG(extack, "cannot join the group");
	return err;
}

static void mcdata_mbms_free(struct work_struct *work)
{
	struct mcdata_mbms *mbms;
	atomic_t *unfreed;

	mbms = container_of(to_rcu_work(work), struct mcdata_mbms, free_work);
	unfreed = &mbms->object.mn->unfreed;

	if (mbms->membership)
		sock_release(mbms->membership);
	dst_cache_destroy(&mbms->route);
	mcdata_stats_free(&mbms->stats);
	kvfree(mbms->replay);
	kfree(mbms);
	if (atomic_dec_and_test(unfreed))
		wake_up_var(unfreed);
}

void mcdata_mbms_put(struct mcdata_mbms *mbms)
{
	if (refcount_dec_and_test(&mbms->refs))
		queue_rcu_work(mcdata_wq, &mbms->free_work);
}

/* Joining takes RTNL, so this comes before the namespace is locked. Return a
 * subchannel for mcdata_mbms_add() or mcdata_mbms_put(), or an error pointer.
 */
struct mcdata_mbms *mcdata_mbms_alloc(struct mcdata_net *mn,
				      const struct mcdata_mbms_conf *conf,
				      struct netlink_ext_ack *extack)
{
	struct mcdata_mbms *mbms = kzalloc(sizeof(*mbms), GFP_KERNEL_ACCOUNT);
	int err;

	if (!mbms)
		return ERR_PTR(mcdata_no_memory(extack));
	mbms->object.mn = mn;
	mbms->conf = *conf;
	mbms->settings.ttl = MCDATA_DEFAULT_TTL;
	mbms->settings.payload_type = MCDATA_DEFAULT_PAYLOAD_TYPE;
	mbms->settings.mark = conf->send ? 0 : MCDATA_DEFAULT_MARK;
	INIT_LIST_HEAD(&mbms->keys);
	spin_lock_init(&mbms->index_lock);
	refcount_set(&mbms->refs, 1);
	INIT_RCU_WORK(&mbms->free_work, mcdata_mbms_free);
	atomic_inc(&mn->unfreed);

	if (mcdata_stats_init(&mbms->stats))
		err = mcdata_no_memory(extack);
	else if (conf->send)
		err = mcdata_mbms_init_sender(mbms, extack);
	else
		err = mcdata_mbms_init_receiver(mbms, extack);
	if (!err)
		return mbms;
	mcdata_mbms_put(mbms);
	return ERR_PTR(err);
}

static int mcdata_mbms_listen(struct mcdata_mbms *mbms,
			      struct netlink_ext_ack *extack)
{
	const struct mcdata_flow *flow = &mbms->conf.flow;
	struct mcdata_net *mn = mbms->object.mn;
	struct hlist_head *bucket;
	struct mcdata_mbms *other;

	bucket = mcdata_group_bucket(mn, flow->remote.s6_addr32[3],
				     flow->remote_port);
	hlist_for_each_entry(other, bucket, node) {
		if (mcdata_flow_equal(&other->conf.flow, flow)) {
			NL_SET_ERR_MSG(extack,
				       "another subchannel receives this group, port and source on the device");
			return -EEXIST;
		}
		/* Both would feed the same sockets. */
		if (other->conf.plain != mbms->conf.plain &&
		    other->conf.flow.remote_port == flow->remote_port &&
		    ipv6_addr_equal(&other->conf.flow.remote, &flow->remote)) {
			NL_SET_ERR_MSG(extack,
				       "a group and port cannot be both plain and protected");
			return -EEXIST;
		}
	}
	if (mcdata_hook_get(mn, flow->v6, MCDATA_HOOK_MBMS))
		return mcdata_no_memory(extack);
	hlist_add_head_rcu(&mbms->node, bucket);
	return 0;
}

int mcdata_mbms_add(struct mcdata_mbms *mbms, const struct mcdata_label *label,
		    struct netlink_ext_ack *extack)
{
	struct mcdata_net *mn = mbms->object.mn;
	int err;

	if (!mcdata_net_device(mn, mbms->conf.flow.link)) {
		NL_SET_ERR_MSG(extack, "the device does not exist");
		return -ENODEV;
	}
	err = mcdata_object_add(mn, &mbms->object, label, extack);
	if (err)
		return err;
	err = mbms->conf.send ? 0 : mcdata_mbms_listen(mbms, extack);
	if (err) {
		mcdata_object_remove(&mbms->object);
		return err;
	}
	mcdata_nl_notify(&mbms->object, MCDATA_CMD_MBMS_ADD_NTF);
	return 0;
}

void mcdata_mbms_change(struct mcdata_mbms *mbms,
			const struct mcdata_mbms_settings *settings)
{
	WRITE_ONCE(mbms->settings.member, settings->member);
	WRITE_ONCE(mbms->settings.deliver, settings->deliver);
	WRITE_ONCE(mbms->settings.mark, settings->mark);
	WRITE_ONCE(mbms->settings.keep_rtp, settings->keep_rtp);
	WRITE_ONCE(mbms->settings.ttl, settings->ttl);
	WRITE_ONCE(mbms->settings.dscp, settings->dscp);
	WRITE_ONCE(mbms->settings.payload_type, settings->payload_type);
	dst_cache_reset(&mbms->route);
	mcdata_nl_notify(&mbms->object, MCDATA_CMD_MBMS_SET_NTF);
}

struct mcdata_key *mcdata_mbms_find_key(struct mcdata_mbms *mbms,
					const struct mcdata_mki *mki)
{
	struct mcdata_key *key;

	list_for_each_entry(key, &mbms->keys, node)
		if (key->mki.len == mki->len &&
		    !memcmp(key->mki.octets, mki->octets, mki->len))
			return key;
	return NULL;
}

/* On success the subchannel takes over the caller's reference. */
int mcdata_mbms_add_key(struct mcdata_mbms *mbms, struct mcdata_key *key,
			bool active, struct netlink_ext_ack *extack)
{
	if (mcdata_mbms_find_key(mbms, &key->mki)) {
		NL_SET_ERR_MSG(extack,
			       "the subchannel has a key with this MKI");
		return -EEXIST;
	}
	if (hweight32(mbms->slots) >= MCDATA_KEYS_MAX) {
		NL_SET_ERR_MSG(extack, "a subchannel has at most 16 keys");
		return -ENOSPC;
	}

	refcount_inc(&mbms->refs);
	key->mbms = mbms;
	key->slot = ffz(mbms->slots);
	key->added = get_jiffies_64();
	list_add_tail_rcu(&key->node, &mbms->keys);
	mbms->slots |= BIT(key->slot);
	if (active)
		rcu_assign_pointer(mbms->active, key);
	mcdata_nl_notify(&mbms->object, MCDATA_CMD_MBMS_SET_NTF);
	return 0;
}

void mcdata_mbms_use_key(struct mcdata_mbms *mbms, struct mcdata_key *key)
{
	rcu_assign_pointer(mbms->active, key);
	mcdata_nl_notify(&mbms->object, MCDATA_CMD_MBMS_SET_NTF);
}

static void mcdata_mbms_unlink_key(struct mcdata_mbms *mbms,
				   struct mcdata_key *key)
{
	if (rcu_access_pointer(mbms->active) == key)
		RCU_INIT_POINTER(mbms->active, NULL);
	list_del_rcu(&key->node);
	mbms->slots &= ~BIT(key->slot);
	mcdata_key_put(key);
}

void mcdata_mbms_del_key(struct mcdata_mbms *mbms, struct mcdata_key *key)
{
	unsigned int slot = key->slot;

	mcdata_mbms_unlink_key(mbms, key);
	if (mbms->replay)
		mcdata_replay_key_gone(mbms->replay, slot);
	mcdata_nl_notify(&mbms->object, MCDATA_CMD_MBMS_SET_NTF);
}

void mcdata_mbms_destroy(struct mcdata_mbms *mbms,
			 enum mcdata_end_reason reason)
{
	struct mcdata_key *key, *next;

	mcdata_nl_notify_end(&mbms->object, MCDATA_CMD_MBMS_DEL_NTF, reason);
	WRITE_ONCE(mbms->dead, true);
	if (mbms->feeder)
		mcdata_relay_feed_gone(mbms->feeder, reason);
	if (!mbms->conf.send) {
		hlist_del_rcu(&mbms->node);
		mcdata_hook_put(mbms->object.mn, mbms->conf.flow.v6,
				MCDATA_HOOK_MBMS);
	}
	list_for_each_entry_safe(key, next, &mbms->keys, node)
		mcdata_mbms_unlink_key(mbms, key);
	mcdata_object_remove(&mbms->object);
	mcdata_mbms_put(mbms);
}

void mcdata_mbms_device_gone(struct mcdata_net *mn, struct net_device *dev)
{
	struct mcdata_object *object;
	struct mcdata_mbms *mbms;
	unsigned long index;

	xa_for_each(&mn->catalogs[MCDATA_MBMS].objects, index, object) {
		mbms = mcdata_mbms(object);
		if (mbms->conf.flow.link == dev->ifindex ||
		    mbms->settings.deliver == dev)
			mcdata_mbms_destroy(mbms, MCDATA_END_REASON_DEVICE);
	}
}
