/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Questions to the kernel about devices and routes. Each gives 0 or -errno. */
#ifndef CLI_RTNL_H
#define CLI_RTNL_H

#include <libmcdata.h>

struct link {
	uint32_t flags, mtu;
	bool is_mcdata;
};

/* Only @to is needed. With @iif it asks about a packet that comes in. */
struct route_query {
	const struct mcdata_addr *to, *from;
	uint32_t oif, iif, mark;
};

struct route {
	uint32_t oif;
	uint32_t mtu; /* 0 if it is the device's */
	bool is_local;
};

int rtnl_link(uint32_t index, struct link *link);
int rtnl_route(const struct route_query *query, struct route *route);

#endif /* CLI_RTNL_H */
