// SPDX-License-Identifier: GPL-2.0-or-later
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/route.h>
#include <linux/if.h>

#include "daemon/netdev.h"
#include "proto/alloc.h"
#include "proto/span.h"

#define ROUTE_PROTOCOL 77
#define ROUTE_METRIC 2855

static struct nl_sock *sock;

static struct nl_sock *rtnl(void)
{
	if (!sock)
		sock = must(nl_socket_alloc());
	if (nl_socket_get_fd(sock) < 0)
		nl_connect(sock, NETLINK_ROUTE);
	return sock;
}

void netdev_close(void)
{
	nl_socket_free(sock);
	sock = NULL;
}

int netdev_ensure(const char *name, struct refusal *r)
{
	struct rtnl_link *wanted = must(rtnl_link_alloc()), *link = NULL;
	int err = rtnl_link_get_kernel(rtnl(), 0, name, &link), ifindex = 0;

	rtnl_link_set_flags(wanted, IFF_UP);
	if (err) {
		rtnl_link_set_name(wanted, name);
		err = rtnl_link_set_type(wanted, "mcdata") ?:
			      rtnl_link_add(rtnl(), wanted, NLM_F_CREATE | NLM_F_EXCL) ?:
			      rtnl_link_get_kernel(rtnl(), 0, name, &link);
	} else if (!span_is(span_of(rtnl_link_get_type(link)), "mcdata")) {
		deny(r, "config",
		     "%s is not an mcdata device: set [ipcon] device", name);
	} else if (!(rtnl_link_get_flags(link) & IFF_UP)) {
		err = rtnl_link_change(rtnl(), link, wanted, 0);
	}
	if (err)
		deny(r, "kernel", "cannot set up the device %s: %s", name,
		     nl_geterror(err));
	if (!r->code)
		ifindex = rtnl_link_get_ifindex(link);
	rtnl_link_put(link);
	rtnl_link_put(wanted);
	return ifindex;
}

static int change_address(int ifindex, const char *text, bool add)
{
	struct rtnl_addr *addr;
	struct nl_addr *local;
	int err = text ? nl_addr_parse(text, AF_UNSPEC, &local) : -NLE_INVAL;

	if (err)
		return err;
	addr = must(rtnl_addr_alloc());
	rtnl_addr_set_ifindex(addr, ifindex);
	rtnl_addr_set_local(addr, local);
	if (nl_addr_get_family(local) == AF_INET6)
		rtnl_addr_set_flags(addr, IFA_F_NODAD);
	err = add ? rtnl_addr_add(rtnl(), addr, NLM_F_EXCL) :
		    rtnl_addr_delete(rtnl(), addr, 0);
	rtnl_addr_put(addr);
	nl_addr_put(local);
	return err;
}

bool netdev_add_address(int ifindex, const char *address, bool *existed,
			struct refusal *r)
{
	int err = change_address(ifindex, address, true);

	*existed = err == -NLE_EXIST;
	return !err || *existed ||
	       deny(r, "kernel", "cannot add the address %s: %s", address,
		    nl_geterror(err));
}

void netdev_del_address(int ifindex, const char *address)
{
	change_address(ifindex, address, false);
}

static int change_route(int ifindex, const char *text, bool add)
{
	struct rtnl_nexthop *hop;
	struct rtnl_route *route;
	struct nl_addr *to;
	int err = text ? nl_addr_parse(text, AF_UNSPEC, &to) : -NLE_INVAL;

	if (err)
		return err;
	hop = must(rtnl_route_nh_alloc());
	route = must(rtnl_route_alloc());
	rtnl_route_nh_set_ifindex(hop, ifindex);
	rtnl_route_add_nexthop(route, hop);
	rtnl_route_set_dst(route, to);
	rtnl_route_set_protocol(route, ROUTE_PROTOCOL);
	rtnl_route_set_priority(route, ROUTE_METRIC);
	err = add ? rtnl_route_add(rtnl(), route, NLM_F_EXCL) :
		    rtnl_route_delete(rtnl(), route, 0);
	rtnl_route_put(route);
	nl_addr_put(to);
	return err;
}

bool netdev_add_route(int ifindex, const char *prefix, struct refusal *r)
{
	int err = change_route(ifindex, prefix, true);

	return !err || err == -NLE_EXIST ||
	       deny(r, "kernel", "cannot add the route to %s: %s", prefix,
		    nl_geterror(err));
}

void netdev_del_route(int ifindex, const char *prefix)
{
	change_route(ifindex, prefix, false);
}
