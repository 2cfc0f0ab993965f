/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which member of a public structure each netlink attribute stands for. */
#ifndef LIB_ATTR_H
#define LIB_ATTR_H

#include "handle.h"

struct mcd_layout;

extern const struct mcd_layout mcd_leg_layout, mcd_tunnel_layout;
extern const struct mcd_layout mcd_relay_layout, mcd_key_layout;
extern const struct mcd_layout mcd_mbms_layout, mcd_miss_layout;
extern const struct mcd_layout mcd_prefix_layout, mcd_stats_layout;
extern const struct mcd_layout mcd_summary_layout;

/* Add to the request each member of @object that counts. Nests are left. */
void mcd_put_members(struct mcdata *m, const struct mcd_layout *layout,
		     const void *object);
void mcd_put_nest(struct mcdata *m, uint16_t type,
		  const struct mcd_layout *layout, const void *object);

/* Store @attr in its member, if it has one. A string stays in the message. */
int mcd_get_member(const struct nlattr *attr, const struct mcd_layout *layout,
		   void *object);
int mcd_get_nest(const struct nlattr *nest, const struct mcd_layout *layout,
		 void *object);

/* Copy a payload of exactly @len octets, or return -EBADMSG. */
int mcd_get(const struct nlattr *attr, void *value, size_t len);
bool mcd_is_string(const struct nlattr *attr);

/* mnl_nlmsg_ok() of libmnl 1.0.4 takes a length of 2^31 or more as good. */
static inline bool mcd_message_ok(const struct nlmsghdr *nlh, int len)
{
	return mnl_nlmsg_ok(nlh, len) && nlh->nlmsg_len <= (uint32_t)len;
}

static inline bool mcd_is_genl(const struct nlmsghdr *nlh)
{
	return nlh->nlmsg_type >= NLMSG_MIN_TYPE &&
	       mnl_nlmsg_get_payload_len(nlh) >= GENL_HDRLEN;
}

#endif /* LIB_ATTR_H */
