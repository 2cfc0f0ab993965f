/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The mcdata device, its addresses and its routes, through rtnetlink. */
#ifndef DAEMON_NETDEV_H
#define DAEMON_NETDEV_H

#include "service/refusal.h"

/* Makes the device if need be, and sets it up. Returns its index, or 0. */
int netdev_ensure(const char *name, struct refusal *r);
bool netdev_add_address(int ifindex, const char *address, bool *existed,
			struct refusal *r);
void netdev_del_address(int ifindex, const char *address);
/* Ours have a protocol and a metric of their own, so they replace no other. */
bool netdev_add_route(int ifindex, const char *prefix, struct refusal *r);
void netdev_del_route(int ifindex, const char *prefix);
void netdev_close(void);

#endif
