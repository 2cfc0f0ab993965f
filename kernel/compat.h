/* SPDX-License-Identifier: GPL-2.0-only */
/* Every difference between the supported kernels. See also probe.sh. */
#ifndef MCDATA_COMPAT_H
#define MCDATA_COMPAT_H

#include <linux/crypto.h>
#include <linux/netdevice.h>
#include <net/genetlink.h>

#include "probes.h"

#ifdef HAVE_LINUX_UNALIGNED_H
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#ifdef HAVE_NET_GSO_H
#include <net/gso.h>
#endif

#if !IS_ENABLED(CONFIG_IPV6) || !IS_ENABLED(CONFIG_NF_DEFRAG_IPV6) || \
	!IS_ENABLED(CONFIG_NET_UDP_TUNNEL) || !IS_ENABLED(CONFIG_GRO_CELLS)
#error "mcdata needs IPV6, NF_DEFRAG_IPV6, NET_UDP_TUNNEL and GRO_CELLS"
#endif

static inline void mcdata_set_lltx(struct net_device *dev)
{
#ifdef HAVE_LLTX_FIELD
	dev->lltx = true;
#else
	dev->features |= NETIF_F_LLTX;
#endif
}

static inline struct nlattr **mcdata_dump_attrs(struct netlink_callback *cb)
{
#ifdef HAVE_GENL_INFO_DUMP
	return genl_info_dump(cb)->attrs;
#else
	return genl_dumpit_info(cb)->attrs;
#endif
}

/* The first parameter of a cipher's callback, and the context behind it. */
#ifdef HAVE_CRYPTO_DATA
#define MCDATA_CRYPTO_ARG void
#define mcdata_crypto_context(arg) (arg)
#else
#define MCDATA_CRYPTO_ARG struct crypto_async_request
#define mcdata_crypto_context(arg) ((arg)->data)
#endif

#endif
