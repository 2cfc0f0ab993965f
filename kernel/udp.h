/* SPDX-License-Identifier: GPL-2.0-only */
/* The UDP sockets of GRE-in-UDP legs. */
#ifndef MCDATA_UDP_H
#define MCDATA_UDP_H

#include "flow.h"
#include "object.h"

struct mcdata_socket;

int mcdata_udp_net_init(struct mcdata_net *mn);
void mcdata_udp_net_exit(struct mcdata_net *mn);
int mcdata_udp_get(struct mcdata_net *mn, const struct mcdata_flow *flow,
		   struct mcdata_socket **result,
		   struct netlink_ext_ack *extack);
void mcdata_udp_put(struct mcdata_net *mn, struct mcdata_socket *socket);

#endif
