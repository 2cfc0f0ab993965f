// SPDX-License-Identifier: GPL-2.0-only
/* A tunnel: a leg, and the inner prefixes behind its peer. */

#include <net/inet_ecn.h>

#include "device.h"
#include "netlink.h"
#include "send.h"
#include "tunnel.h"

/* Tunnels on two hosts can be routed into each other, and a fresh TTL on every
 * round would keep the packets going for ever. So a forwarded packet that may
 * be wrapped already passes its own TTL on.
 */
static u8 mcdata_tunnel_ttl(const struct sk_buff *skb)
{
	u8 ttl;

	if (!skb->skb_iif || !mcdata_inner_may_be_outer(skb))
		return MCDATA_DEFAULT_TTL;
	ttl = mcdata_inner_v6(skb) ? ipv6_hdr(skb)->hop_limit :
				     ip_hdr(skb)->ttl;
	return clamp(ttl - 1, 0, MCDATA_DEFAULT_TTL);
}

void mcdata_tunnel_send(struct mcdata_tunnel *tunnel, struct sk_buff *skb)
{
	const struct mcdata_origin origin = {
		.tunnel = true,
		.ecn = mcdata_inner_dsfield(skb) & INET_ECN_MASK,
		.ttl = mcdata_tunnel_ttl(skb),
	};
	unsigned int len = skb->len;

	if (unlikely(!origin.ttl)) {
		mcdata_leg_drop(tunnel->leg, skb, MCDATA_DROP_LOOP);
	} else if (likely(mcdata_send(tunnel->leg, skb, origin))) {
		dev_sw_netstats_tx_add(tunnel->dev, 1, len);
		return;
	}
	DEV_STATS_INC(tunnel->dev, tx_errors);
}

/* Check a received packet, and merge the outer @ecn into it (RFC 6040). */
enum mcdata_drop_reason mcdata_tunnel_admit(const struct mcdata_tunnel *tunnel,
					    struct sk_buff *skb, u8 ecn)
{
	struct mcdata_prefix_table *table =
		&mcdata_device(tunnel->dev)->prefixes;
	const void *source = &ip_hdr(skb)->saddr;
	bool v6 = mcdata_inner_v6(skb);
	u8 inner;

	if (unlikely(!(READ_ONCE(tunnel->dev->flags) & IFF_UP)))
		return MCDATA_DROP_DEVICE_DOWN;
	if (v6)
		source = &ipv6_hdr(skb)->saddr;
	if (unlikely(mcdata_prefix_lookup(table, source, v6) != tunnel))
		return MCDATA_DROP_BAD_SOURCE;

	if (likely(!ecn))
		return MCDATA_PASS;
	inner = mcdata_inner_dsfield(skb) & INET_ECN_MASK;
	if (inner == ecn)
		return MCDATA_PASS;
	if (skb_cow_head(skb, 0))
		return MCDATA_DROP_NO_MEMORY;
	if (INET_ECN_decapsulate(skb, ecn, inner) > 1)
		return MCDATA_DROP_ECN;
	return MCDATA_PASS;
}

void mcdata_tunnel_deliver(struct mcdata_tunnel *tunnel, struct sk_buff *skb)
{
	if (unlikely(!mcdata_device_receive(tunnel->dev, skb)))
		mcdata_leg_drop(tunnel->leg, NULL, MCDATA_DROP_OUTPUT);
}

/* Commit a prepared path and claim the prefixes, or else free both. Either may
 * be NULL.
 */
static int mcdata_tunnel_apply(struct mcdata_tunnel *tunnel,
			       struct mcdata_path *path,
			       struct mcdata_prefixes *prefixes,
			       struct netlink_ext_ack *extack)
{
	struct mcdata_device *md = mcdata_device(tunnel->dev);
	int err = 0;

	if (IS_ERR(path)) {
		kvfree(prefixes);
		return PTR_ERR(path);
	}
	if (prefixes)
		err = mcdata_prefixes_prepare(&md->prefixes, prefixes, tunnel,
					      extack);
	if (err) {
		mcdata_prefixes_destroy(&md->prefixes, prefixes);
		if (path)
			mcdata_leg_abort(path);
		return err;
	}

	if (path)
		mcdata_leg_commit(path);
	if (!tunnel->leg) {
		tunnel->leg = path->leg;
		mcdata_path_open(path);
	}
	if (prefixes) {
		mcdata_prefixes_commit(&md->prefixes, prefixes, tunnel);
		mcdata_prefixes_destroy(&md->prefixes, tunnel->prefixes);
		tunnel->prefixes = prefixes;
		mcdata_miss_release(md);
	}
	return 0;
}

/* Takes @prefixes over, whatever the result. */
int mcdata_tunnel_create(struct net_device *dev,
			 const struct mcdata_label *label,
			 const struct mcdata_leg_request *leg,
			 struct mcdata_prefixes *prefixes,
			 struct netlink_ext_ack *extack)
{
	struct mcdata_tunnel *tunnel;
	struct mcdata_path *path;
	int err;

	tunnel = kzalloc(sizeof(*tunnel), GFP_KERNEL_ACCOUNT);
	if (!tunnel) {
		kvfree(prefixes);
		return mcdata_no_memory(extack);
	}
	tunnel->dev = dev;
	err = mcdata_object_add(mcdata_net(dev_net(dev)), &tunnel->object,
				label, extack);
	if (err) {
		kvfree(prefixes);
		goto err_free;
	}
	path = mcdata_leg_create(&tunnel->object, leg, extack);
	err = mcdata_tunnel_apply(tunnel, path, prefixes, extack);
	if (err)
		goto err_remove;

	list_add_tail(&tunnel->node, &mcdata_device(dev)->tunnels);
	mcdata_nl_notify(&tunnel->object, MCDATA_CMD_TUNNEL_ADD_NTF);
	return 0;

err_remove:
	mcdata_object_remove(&tunnel->object);
err_free:
	kfree_rcu(tunnel, rcu);
	return err;
}

/* @leg or @prefixes may be NULL. Takes @prefixes over, whatever the result. */
int mcdata_tunnel_change(struct mcdata_tunnel *tunnel,
			 const struct mcdata_leg_request *leg,
			 struct mcdata_prefixes *prefixes,
			 struct netlink_ext_ack *extack)
{
	struct mcdata_path *path = NULL;
	int err;

	if (leg)
		path = mcdata_path_prepare(tunnel->leg, &leg->conf, leg->resync,
					   extack);
	err = mcdata_tunnel_apply(tunnel, path, prefixes, extack);
	if (!err)
		mcdata_nl_notify(&tunnel->object, MCDATA_CMD_TUNNEL_SET_NTF);
	return err;
}

void mcdata_tunnel_destroy(struct mcdata_tunnel *tunnel,
			   enum mcdata_end_reason reason)
{
	mcdata_nl_notify_end(&tunnel->object, MCDATA_CMD_TUNNEL_DEL_NTF,
			     reason);
	mcdata_prefixes_destroy(&mcdata_device(tunnel->dev)->prefixes,
				tunnel->prefixes);
	mcdata_leg_destroy(tunnel->leg);
	mcdata_object_remove(&tunnel->object);
	list_del(&tunnel->node);
	kfree_rcu(tunnel, rcu);
}

void mcdata_tunnel_device_gone(struct net_device *dev)
{
	struct mcdata_tunnel *tunnel, *next;

	list_for_each_entry_safe(tunnel, next, &mcdata_device(dev)->tunnels,
				 node) {
		mcdata_tunnel_destroy(tunnel, MCDATA_END_REASON_DEVICE);
		cond_resched();
	}
}
