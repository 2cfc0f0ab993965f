/* SPDX-License-Identifier: GPL-2.0-only */
/* Decapsulation. */
#ifndef MCDATA_RECEIVE_H
#define MCDATA_RECEIVE_H

#include <linux/skbuff.h>

#include "net.h"

/* These give the netfilter verdict on a packet whose GRE or UDP header is at
 * @offset. A UDP header must be linear. Bottom halves must be off.
 */
unsigned int mcdata_receive_gre4(struct mcdata_net *mn, struct sk_buff *skb,
				 unsigned int offset);
unsigned int mcdata_receive_gre6(struct mcdata_net *mn, struct sk_buff *skb,
				 unsigned int offset);
unsigned int mcdata_receive_udp4(struct mcdata_net *mn, struct sk_buff *skb,
				 unsigned int offset);
unsigned int mcdata_receive_udp6(struct mcdata_net *mn, struct sk_buff *skb,
				 unsigned int offset);

int mcdata_receive_socket(struct sock *sk, struct sk_buff *skb);

#endif
