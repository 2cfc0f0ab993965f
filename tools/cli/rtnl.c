// SPDX-License-Identifier: GPL-2.0-or-later
#include "rtnl.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <string.h>

#define REQUEST_WORDS 64
#define REPLY_WORDS 4096

static int ask(struct nlmsghdr *nlh, uint16_t type, mnl_cb_t read, void *arg)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	uint32_t reply[REPLY_WORDS];
	ssize_t len;
	int err;

	if (!nl)
		return -errno;
	nlh->nlmsg_type = type;
	nlh->nlmsg_flags = NLM_F_REQUEST;
	len = mnl_socket_sendto(nl, nlh, nlh->nlmsg_len);
	if (len >= 0)
		len = mnl_socket_recvfrom(nl, reply, sizeof(reply));
	err = len < 0 || mnl_cb_run(reply, len, 0, 0, read, arg) < 0 ? -errno :
								       0;
	mnl_socket_close(nl);
	return err;
}

static const struct nlattr *nested(const struct nlattr *nest, uint16_t type)
{
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, nest) {
		if (mnl_attr_get_type(attr) == type)
			return attr;
	}
	return NULL;
}

static int read_link(const struct nlmsghdr *nlh, void *arg)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *attr, *kind = NULL;
	struct link *link = arg;

	link->flags = info->ifi_flags;
	mnl_attr_for_each(attr, nlh, sizeof(*info)) {
		if (mnl_attr_get_type(attr) == IFLA_MTU)
			link->mtu = mnl_attr_get_u32(attr);
		else if (mnl_attr_get_type(attr) == IFLA_LINKINFO)
			kind = nested(attr, IFLA_INFO_KIND);
	}
	link->is_mcdata = kind &&
			  !strcmp(mnl_attr_get_str(kind), MCDATA_FAMILY_NAME);
	return MNL_CB_STOP;
}

int rtnl_link(uint32_t index, struct link *link)
{
	uint32_t request[REQUEST_WORDS];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(request);
	struct ifinfomsg *info = mnl_nlmsg_put_extra_header(nlh, sizeof(*info));

	*link = (struct link){};
	info->ifi_index = index;
	return ask(nlh, RTM_GETLINK, read_link, link);
}

static int read_route(const struct nlmsghdr *nlh, void *arg)
{
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *attr, *mtu = NULL;
	struct route *route = arg;

	route->is_local = rtm->rtm_type == RTN_LOCAL;
	mnl_attr_for_each(attr, nlh, sizeof(*rtm)) {
		if (mnl_attr_get_type(attr) == RTA_OIF)
			route->oif = mnl_attr_get_u32(attr);
		else if (mnl_attr_get_type(attr) == RTA_METRICS)
			mtu = nested(attr, RTAX_MTU);
	}
	route->mtu = mtu ? mnl_attr_get_u32(mtu) : 0;
	return MNL_CB_STOP;
}

/* Returns the length of the address in bits. */
static uint8_t put_address(struct nlmsghdr *nlh, uint16_t type,
			   const struct mcdata_addr *addr)
{
	size_t len = addr->family == AF_INET ? sizeof(addr->v4) :
					       sizeof(addr->v6);

	mnl_attr_put(nlh, type, len, addr->octets);
	return 8 * len;
}

int rtnl_route(const struct route_query *query, struct route *route)
{
	uint32_t request[REQUEST_WORDS];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(request);
	struct rtmsg *rtm = mnl_nlmsg_put_extra_header(nlh, sizeof(*rtm));

	*route = (struct route){};
	rtm->rtm_family = query->to->family;
	rtm->rtm_dst_len = put_address(nlh, RTA_DST, query->to);
	if (query->from)
		rtm->rtm_src_len = put_address(nlh, RTA_SRC, query->from);
	if (query->oif)
		mnl_attr_put_u32(nlh, RTA_OIF, query->oif);
	if (query->iif)
		mnl_attr_put_u32(nlh, RTA_IIF, query->iif);
	mnl_attr_put_u32(nlh, RTA_MARK, query->mark);
	return ask(nlh, RTM_GETROUTE, read_route, route);
}
