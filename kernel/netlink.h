/* SPDX-License-Identifier: GPL-2.0-only */
/* The generic netlink family, as the rest of the module sees it. */
#ifndef MCDATA_NETLINK_H
#define MCDATA_NETLINK_H

#include <net/genetlink.h>

#include "object.h"

struct mcdata_leg;
struct mcdata_relay;

extern struct genl_family mcdata_nl_family;

void mcdata_nl_notify(struct mcdata_object *object, u8 cmd);
void mcdata_nl_notify_end(struct mcdata_object *object, u8 cmd,
			  enum mcdata_end_reason reason);
void mcdata_nl_notify_leg(struct mcdata_relay *relay, u8 cmd,
			  struct mcdata_leg *leg,
			  enum mcdata_end_reason reason);
bool mcdata_nl_notify_miss(struct net_device *dev,
			   const struct in6_addr *source,
			   const struct in6_addr *destination, bool v6);

#endif
