// SPDX-License-Identifier: GPL-2.0-only
/* The life of a namespace's state, and of the devices that it names. */

#include <linux/rhashtable.h>
#include <linux/wait_bit.h>

#include "device.h"
#include "limit.h"
#include "mbms.h"
#include "net.h"
#include "tunnel.h"
#include "udp.h"

unsigned int mcdata_net_id __read_mostly;

/* The device stays until the caller unlocks, as its removal has to get past
 * mcdata_net_event(). So does one that an object points to, which therefore
 * needs no reference.
 */
struct net_device *mcdata_net_device(struct mcdata_net *mn, u32 ifindex)
{
	struct net_device *dev;

	lockdep_assert_held(&mn->lock);
	rcu_read_lock();
	dev = dev_get_by_index_rcu(mn->net, ifindex);
	rcu_read_unlock();
	return dev;
}

static int mcdata_net_event(struct notifier_block *nb, unsigned long event,
			    void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct mcdata_net *mn;

	/* A move to another namespace is announced in the same way. A reminder
	 * may come when the index is another device's already.
	 */
	if (event != NETDEV_UNREGISTER || dev->reg_state == NETREG_UNREGISTERED)
		return NOTIFY_DONE;

	mn = mcdata_net(dev_net(dev));
	mutex_lock(&mn->lock);
	if (mcdata_is_device(dev))
		mcdata_tunnel_device_gone(dev);
	mcdata_leg_link_gone(mn, dev->ifindex);
	mcdata_mbms_device_gone(mn, dev);
	mutex_unlock(&mn->lock);
	return NOTIFY_DONE;
}

struct notifier_block mcdata_net_notifier = {
	.notifier_call = mcdata_net_event,
};

static int __net_init mcdata_net_init(struct net *net)
{
	struct mcdata_net *mn = mcdata_net(net);
	int err;

	mn->net = net;
	mn->first_ssrc = get_random_u32();
	mutex_init(&mn->lock);
	mcdata_limit_net_init(mn);

	mn->totals = alloc_percpu_gfp(struct mcdata_totals, GFP_KERNEL_ACCOUNT);
	if (!mn->totals)
		return -ENOMEM;
	err = mcdata_object_net_init(mn);
	if (err)
		goto err_totals;
	err = mcdata_path_net_init(mn);
	if (err)
		goto err_objects;
	err = mcdata_udp_net_init(mn);
	if (err)
		goto err_paths;
	return 0;

err_paths:
	mcdata_path_net_exit(mn);
err_objects:
	mcdata_object_net_exit(mn);
err_totals:
	free_percpu(mn->totals);
	return err;
}

static void __net_exit mcdata_net_exit(struct net *net)
{
	struct mcdata_net *mn = mcdata_net(net);

	cancel_work_sync(&mn->due_work);
	wait_var_event(&mn->unfreed, !atomic_read_acquire(&mn->unfreed));

	mcdata_udp_net_exit(mn);
	mcdata_path_net_exit(mn);
	mcdata_object_net_exit(mn);
	free_percpu(mn->totals);
	mutex_destroy(&mn->lock);
}

struct pernet_operations mcdata_net_state_ops = {
	.init = mcdata_net_init,
	.exit = mcdata_net_exit,
	.id = &mcdata_net_id,
	.size = sizeof(struct mcdata_net),
};

static int __net_init mcdata_net_open(struct net *net)
{
	struct mcdata_net *mn = mcdata_net(net);

	mutex_lock(&mn->lock);
	mn->open = true;
	mutex_unlock(&mn->lock);
	return 0;
}

/* An RCU grace period follows, so no packet is left for mcdata_net_exit(). */
static void __net_exit mcdata_net_close(struct net *net)
{
	struct mcdata_net *mn = mcdata_net(net);

	mutex_lock(&mn->lock);
	mn->open = false;
	mcdata_object_destroy_all(mn);
	mutex_unlock(&mn->lock);
}

/* The state has to outlive the netlink family, and the family the objects,
 * whose end it announces. Hence this second, shorter life.
 */
struct pernet_operations mcdata_net_gate_ops = {
	.init = mcdata_net_open,
	.pre_exit = mcdata_net_close,
};
