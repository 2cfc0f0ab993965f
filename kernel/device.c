// SPDX-License-Identifier: GPL-2.0-only
/* The mcdata network device: one for any number of tunnels. */

#include <linux/if_arp.h>
#include <net/addrconf.h>
#include <net/ip.h>
#include <net/ip_tunnels.h>

#include "device.h"
#include "tunnel.h"

/* The most that a leg adds: IPv6 with numbered GRE, or with UDP and GRE. */
#define MCDATA_OVERHEAD_MAX (sizeof(struct ipv6hdr) + 12)

#define MCDATA_FEATURES                                                      \
	(NETIF_F_SG | NETIF_F_FRAGLIST | NETIF_F_HIGHDMA | NETIF_F_HW_CSUM | \
	 NETIF_F_RXCSUM | NETIF_F_ALL_TSO | NETIF_F_GSO_UDP_L4)

/* Return the mcdata device with this index, or an error pointer. */
struct net_device *mcdata_device_get(struct mcdata_net *mn, u32 ifindex,
				     struct netlink_ext_ack *extack)
{
	struct net_device *dev = mcdata_net_device(mn, ifindex);

	if (!dev) {
		NL_SET_ERR_MSG(extack, "the mcdata device does not exist");
		return ERR_PTR(-ENODEV);
	}
	if (!mcdata_is_device(dev)) {
		NL_SET_ERR_MSG(extack, "the device is not of type mcdata");
		return ERR_PTR(-EINVAL);
	}
	return dev;
}

/* Consume an inner packet, and return whether the stack took it. */
bool mcdata_device_receive(struct net_device *dev, struct sk_buff *skb)
{
	skb_scrub_packet(skb, false);
	skb_clear_hash_if_not_l4(skb);
	skb_reset_mac_header(skb);
	skb->dev = dev;
	dev_sw_netstats_rx_add(dev, skb->len);
	return gro_cells_receive(&mcdata_device(dev)->cells, skb) ==
	       NET_RX_SUCCESS;
}

/* For a packet on its way out that never reached a tunnel. */
void mcdata_device_drop(struct net_device *dev, struct sk_buff *skb,
			enum mcdata_drop_reason reason)
{
	DEV_STATS_INC(dev, tx_dropped);
	mcdata_drop(mcdata_net(dev_net(dev)), NULL, skb, reason);
}

static netdev_tx_t mcdata_device_xmit(struct sk_buff *skb,
				      struct net_device *dev)
{
	struct mcdata_device *md = mcdata_device(dev);
	__be16 protocol = skb->protocol;
	enum mcdata_drop_reason reason;
	struct mcdata_tunnel *tunnel;

	/* The packet's route has to be of the packet's own IP version. */
	reason = mcdata_inner_check(skb);
	if (unlikely(skb->protocol != protocol))
		reason = MCDATA_DROP_BAD_INNER;
	if (unlikely(reason != MCDATA_PASS)) {
		mcdata_device_drop(dev, skb, reason);
		return NETDEV_TX_OK;
	}

	rcu_read_lock();
	tunnel = mcdata_device_route(md, skb);
	if (likely(tunnel))
		mcdata_tunnel_send(tunnel, skb);
	else
		mcdata_miss(md, skb);
	rcu_read_unlock();
	return NETDEV_TX_OK;
}

static int mcdata_device_stop(struct net_device *dev)
{
	mcdata_miss_purge(mcdata_device(dev));
	return 0;
}

static int mcdata_device_init(struct net_device *dev)
{
	struct mcdata_device *md = mcdata_device(dev);
	int err;

	md->dev = dev;
	INIT_LIST_HEAD(&md->tunnels);
	mcdata_miss_init(md);
	netdev_lockdep_set_classes(dev);

	dev->tstats = __netdev_alloc_pcpu_stats(struct pcpu_sw_netstats,
						GFP_KERNEL_ACCOUNT);
	if (!dev->tstats)
		return -ENOMEM;
	err = mcdata_prefix_table_init(&md->prefixes);
	if (err)
		goto err_stats;
	err = gro_cells_init(&md->cells, dev);
	if (err)
		goto err_prefixes;
	return 0;

err_prefixes:
	mcdata_prefix_table_free(&md->prefixes);
err_stats:
	free_percpu(dev->tstats);
	return err;
}

static void mcdata_device_free(struct net_device *dev)
{
	struct mcdata_device *md = mcdata_device(dev);

	gro_cells_destroy(&md->cells);
	mcdata_prefix_table_free(&md->prefixes);
	free_percpu(dev->tstats);
}

static const struct net_device_ops mcdata_device_ops = {
	.ndo_init = mcdata_device_init,
	.ndo_stop = mcdata_device_stop,
	.ndo_start_xmit = mcdata_device_xmit,
	.ndo_get_stats64 = dev_get_tstats64,
};

static const struct device_type mcdata_device_type = {
	.name = MCDATA_FAMILY_NAME,
};

static void mcdata_device_setup(struct net_device *dev)
{
	SET_NETDEV_DEVTYPE(dev, &mcdata_device_type);
	dev->netdev_ops = &mcdata_device_ops;
	dev->header_ops = &ip_tunnel_header_ops;
	dev->priv_destructor = mcdata_device_free;
	dev->needs_free_netdev = true;

	dev->type = ARPHRD_NONE;
	dev->flags = IFF_POINTOPOINT | IFF_NOARP;
	dev->priv_flags |= IFF_NO_QUEUE;
	dev->needed_headroom = ETH_HLEN + MCDATA_OVERHEAD_MAX;
	dev->mtu = ETH_DATA_LEN - MCDATA_OVERHEAD_MAX;
	dev->min_mtu = IPV4_MIN_MTU;
	dev->max_mtu = MCDATA_PAYLOAD_MAX;

	dev->features = MCDATA_FEATURES;
	dev->hw_features = MCDATA_FEATURES;
	netif_set_tso_max_size(dev, IP_MAX_MTU - MCDATA_OVERHEAD_MAX);
	mcdata_set_lltx(dev);
	/* ICMP errors need the route of the packet. */
	netif_keep_dst(dev);
}

static int mcdata_device_validate(struct nlattr *tb[], struct nlattr *data[],
				  struct netlink_ext_ack *extack)
{
	u32 mtu = tb[IFLA_MTU] ? nla_get_u32(tb[IFLA_MTU]) : IPV4_MIN_MTU;

	if (mtu < IPV4_MIN_MTU || mtu > MCDATA_PAYLOAD_MAX) {
		NL_SET_ERR_MSG(extack, "the MTU must be from 68 to 65000");
		return -EINVAL;
	}
	if (tb[IFLA_ADDRESS]) {
		NL_SET_ERR_MSG(extack, "an mcdata device has no link address");
		return -EOPNOTSUPP;
	}
	return 0;
}

static int mcdata_device_newlink(struct net *net, struct net_device *dev,
				 struct nlattr *tb[], struct nlattr *data[],
				 struct netlink_ext_ack *extack)
{
	struct inet6_dev *idev;
	int err;

	err = register_netdevice(dev);
	if (err)
		return err;

	/* A link-local address would solicit routers over a metered bearer. */
	idev = __in6_dev_get(dev);
	if (idev)
		WRITE_ONCE(idev->cnf.addr_gen_mode, IN6_ADDR_GEN_MODE_NONE);
	return 0;
}

struct rtnl_link_ops mcdata_link_ops __read_mostly = {
	.kind = MCDATA_FAMILY_NAME,
	.priv_size = sizeof(struct mcdata_device),
	.setup = mcdata_device_setup,
	.validate = mcdata_device_validate,
	.newlink = mcdata_device_newlink,
};
