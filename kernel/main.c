// SPDX-License-Identifier: GPL-2.0-only
/* Loading and unloading. */

#include <linux/module.h>

#include "device.h"
#include "gro.h"
#include "mbms.h"
#include "net.h"
#include "netlink.h"

struct workqueue_struct *mcdata_wq __read_mostly;

static int __init mcdata_init(void)
{
	int err;

	mcdata_mbms_init();
	mcdata_wq = alloc_workqueue("mcdata", WQ_UNBOUND, 0);
	if (!mcdata_wq)
		return -ENOMEM;
	err = register_pernet_subsys(&mcdata_net_state_ops);
	if (err)
		goto err_wq;
	err = register_netdevice_notifier(&mcdata_net_notifier);
	if (err)
		goto err_state;
	err = genl_register_family(&mcdata_nl_family);
	if (err)
		goto err_notifier;
	err = register_pernet_subsys(&mcdata_net_gate_ops);
	if (err)
		goto err_family;
	err = mcdata_gro_register();
	if (err)
		goto err_gate;
	err = rtnl_link_register(&mcdata_link_ops);
	if (err)
		goto err_gro;
	return 0;

err_gro:
	mcdata_gro_unregister();
err_gate:
	unregister_pernet_subsys(&mcdata_net_gate_ops);
err_family:
	genl_unregister_family(&mcdata_nl_family);
err_notifier:
	unregister_netdevice_notifier(&mcdata_net_notifier);
err_state:
	unregister_pernet_subsys(&mcdata_net_state_ops);
err_wq:
	rcu_barrier();
	destroy_workqueue(mcdata_wq);
	mcdata_srtp_exit();
	return err;
}

static void __exit mcdata_exit(void)
{
	mcdata_gro_unregister();
	/* Before the devices, so that tunnels end with the right reason. */
	unregister_pernet_subsys(&mcdata_net_gate_ops);
	rtnl_link_unregister(&mcdata_link_ops);
	genl_unregister_family(&mcdata_nl_family);
	unregister_netdevice_notifier(&mcdata_net_notifier);
	unregister_pernet_subsys(&mcdata_net_state_ops);
	rcu_barrier();
	destroy_workqueue(mcdata_wq);
	mcdata_srtp_exit();
}

module_init(mcdata_init);
module_exit(mcdata_exit);

MODULE_DESCRIPTION("3GPP MCData media plane: IPcon tunnels and MBMS SRTP");
MODULE_LICENSE("GPL");
MODULE_ALIAS_RTNL_LINK(MCDATA_FAMILY_NAME);
MODULE_ALIAS_GENL_FAMILY(MCDATA_FAMILY_NAME);
