// SPDX-License-Identifier: GPL-2.0-only
/* The UDP sockets of GRE-in-UDP legs: one for each local address and port. */

#include <linux/rhashtable.h>
#include <net/udp_tunnel.h>

#include "receive.h"
#include "udp.h"

struct mcdata_socket {
	struct mcdata_flow_node node; /* with nothing on the remote side */
	struct socket *sock;
	unsigned int users;
	struct rcu_head rcu;
};

int mcdata_udp_net_init(struct mcdata_net *mn)
{
	return rhashtable_init(&mn->sockets, &mcdata_flow_params);
}

void mcdata_udp_net_exit(struct mcdata_net *mn)
{
	rhashtable_destroy(&mn->sockets);
}

static int mcdata_udp_bind(struct socket *sock, const struct mcdata_flow *flow)
{
	struct sockaddr_in6 sin6 = {
		.sin6_family = AF_INET6,
		.sin6_port = flow->local_port,
		.sin6_addr = flow->local,
	};
	struct sockaddr_in sin = {
		.sin_family = AF_INET,
		.sin_port = flow->local_port,
		.sin_addr.s_addr = mcdata_ipv4(&flow->local),
	};
	int err;

	if (flow->link) {
		err = sock_bindtoindex(sock->sk, flow->link, true);
		if (err)
			return err;
	}
	/* As with plain GRE, the address may come after the leg. */
	ip_sock_set_freebind(sock->sk);
	if (flow->v6)
		return kernel_bind(sock, (struct sockaddr *)&sin6,
				   sizeof(sin6));
	return kernel_bind(sock, (struct sockaddr *)&sin, sizeof(sin));
}

static int mcdata_udp_open(struct net *net, struct mcdata_socket *socket)
{
	const struct mcdata_flow *flow = &socket->node.flow;
	struct udp_tunnel_sock_cfg cfg = {
		.encap_type = 1,
		.encap_rcv = mcdata_receive_socket,
	};
	int err;

	err = sock_create_kern(net, flow->v6 ? AF_INET6 : AF_INET, SOCK_DGRAM,
			       IPPROTO_UDP, &socket->sock);
	if (err)
		return err;

	/* A missing checksum is refused all the same, but counted by us. */
	udp_set_no_check6_rx(socket->sock->sk, true);
	setup_udp_tunnel_sock(net, socket->sock, &cfg);
	err = mcdata_udp_bind(socket->sock, flow);
	if (err)
		sock_release(socket->sock);
	return err;
}

/* Legs on different devices share a socket, as far as the stack lets them. */
static u32 mcdata_udp_scope(struct net *net, const struct mcdata_flow *flow)
{
	if (mcdata_addr_link_local(&flow->local))
		return flow->link;
	return l3mdev_master_ifindex_by_index(net, flow->link);
}

static int mcdata_udp_explain(int err, struct netlink_ext_ack *extack)
{
	if (err == -ENOMEM || err == -ENOBUFS)
		return mcdata_no_memory(extack);
	if (err == -EADDRINUSE)
		NL_SET_ERR_MSG(extack, "another socket has the local port");
	else if (err == -EACCES)
		NL_SET_ERR_MSG(extack,
			       "the local port needs CAP_NET_BIND_SERVICE");
	else
		NL_SET_ERR_MSG(extack, "cannot open the local UDP port");
	return err;
}

int mcdata_udp_get(struct mcdata_net *mn, const struct mcdata_flow *flow,
		   struct mcdata_socket **result,
		   struct netlink_ext_ack *extack)
{
	struct mcdata_flow key = {
		.local = flow->local,
		.local_port = flow->local_port,
		.link = mcdata_udp_scope(mn->net, flow),
		.v6 = flow->v6,
	};
	struct mcdata_socket *socket;
	struct mcdata_flow_node *node;
	int err;

	lockdep_assert_held(&mn->lock);
	node = rhashtable_lookup_fast(&mn->sockets, &key, mcdata_flow_params);
	if (node) {
		*result = container_of(node, struct mcdata_socket, node);
		(*result)->users++;
		return 0;
	}

	socket = kzalloc(sizeof(*socket), GFP_KERNEL_ACCOUNT);
	if (!socket)
		return mcdata_no_memory(extack);
	socket->node.flow = key;
	socket->users = 1;
	err = mcdata_udp_open(mn->net, socket);
	if (err) {
		kfree(socket);
		return mcdata_udp_explain(err, extack);
	}
	if (rhashtable_insert_fast(&mn->sockets, &socket->node.head,
				   mcdata_flow_params)) {
		mcdata_udp_put(mn, socket);
		return mcdata_no_memory(extack);
	}
	*result = socket;
	return 0;
}

void mcdata_udp_put(struct mcdata_net *mn, struct mcdata_socket *socket)
{
	lockdep_assert_held(&mn->lock);
	if (--socket->users)
		return;
	rhashtable_remove_fast(&mn->sockets, &socket->node.head,
			       mcdata_flow_params);
	/* Packets reach nothing of ours through the socket, so there is no
	 * need for the grace period of udp_tunnel_sock_release().
	 */
	sock_release(socket->sock);
	kfree_rcu(socket, rcu);
}
