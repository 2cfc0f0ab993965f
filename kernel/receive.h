/* SPDX-License-Identifier: GPL-2.0-only */
/* Decapsulation. */
#ifndef MCDATA_RECEIVE_H
#define MCDATA_RECEIVE_H

#include <linux/skbuff.h>

#include "net.h"

unsigned int mcdata_receive_gre(struct mcdata_net *mn, struct sk_buff *skb,
				bool v6, unsigned int offset);
int mcdata_receive_socket(struct sock *sk, struct sk_buff *skb);

#endif
