/* SPDX-License-Identifier: GPL-2.0-only */
/* What the netlink files share. */
#ifndef MCDATA_NETLINK_PRIVATE_H
#define MCDATA_NETLINK_PRIVATE_H

#include "compat.h"
#include "leg.h"
#include "netlink.h"

enum mcdata_nl_group {
	MCDATA_NL_EVENTS,
	MCDATA_NL_MISS,
};

/* These have the same numbers for every kind of object. */
#define MCDATA_A_NAME MCDATA_A_TUNNEL_NAME
#define MCDATA_A_OWNER MCDATA_A_TUNNEL_OWNER

#define MCDATA_POLICY_NAME                                     \
	{                                                      \
		.type = NLA_NUL_STRING, .len = MCDATA_NAME_MAX \
	}
#define MCDATA_POLICY_OWNER                                     \
	{                                                       \
		.type = NLA_NUL_STRING, .len = MCDATA_OWNER_MAX \
	}
#define MCDATA_POLICY_ADDR NLA_POLICY_RANGE(NLA_BINARY, 4, 16)
#define MCDATA_POLICY_BOOL NLA_POLICY_MAX(NLA_U8, 1)
#define MCDATA_POLICY_DSCP NLA_POLICY_MAX(NLA_U8, 63)

/* Upper bounds on parts of a message. */
#define MCDATA_NL_STATS_SIZE (80 + 28 * __MCDATA_DROP_COUNT)
#define MCDATA_NL_LEG_SIZE (320 + MCDATA_NL_STATS_SIZE)
#define MCDATA_NL_OBJECT_SIZE 384

/* Refuse a request because of @attr, which may be NULL. */
#define MCDATA_REFUSE(extack, attr, err, text)           \
	({                                               \
		NL_SET_ERR_MSG_ATTR(extack, attr, text); \
		err;                                     \
	})

/* Copy an attribute to @field if the request has it. */
#define MCDATA_GET(field, type, attr)                     \
	do {                                              \
		const struct nlattr *__attr = (attr);     \
		if (__attr)                               \
			(field) = nla_get_##type(__attr); \
	} while (0)

/**
 * struct mcdata_report - what a message says about an object
 * @cmd: its command
 * @ended: it has a reason
 * @reason: that reason
 * @one_leg: of a relay's legs, it has only @leg
 * @leg: that leg, or NULL for none
 * @next_id: otherwise it has the legs from this id on. If they do not all fit,
 *	this is set to the first left out, and to 0 if they do.
 */
struct mcdata_report {
	u8 cmd;
	bool ended;
	enum mcdata_end_reason reason;
	bool one_leg;
	struct mcdata_leg *leg;
	u32 next_id;
};

/**
 * struct mcdata_nl_kind - how to report one kind of object
 * @size: an upper bound on what @put adds
 * @put: adds all but name, owner and reason; fails only for lack of room
 * @reason_attr: the attribute for the reason
 * @missing: the text for a name that is not there
 */
struct mcdata_nl_kind {
	size_t (*size)(struct mcdata_object *object);
	int (*put)(struct sk_buff *skb, struct mcdata_object *object,
		   struct mcdata_report *report);
	u16 reason_attr;
	const char *missing;
};

/* netlink.c */
extern const struct mcdata_nl_kind *const mcdata_nl_kinds[MCDATA_KINDS];

enum mcdata_kind mcdata_nl_kind(u8 cmd);
struct mcdata_net *mcdata_nl_lock(struct net *net,
				  struct netlink_ext_ack *extack);
int mcdata_nl_get_name(const struct nlattr *attr, enum mcdata_kind kind,
		       struct mcdata_name *name,
		       struct netlink_ext_ack *extack);
int mcdata_nl_get_label(struct genl_info *info, struct mcdata_label *label);
struct mcdata_object *mcdata_nl_find(struct mcdata_net *mn,
				     enum mcdata_kind kind,
				     const struct nlattr *attr,
				     struct netlink_ext_ack *extack);
int mcdata_nl_with_net(struct genl_info *info,
		       int (*act)(struct mcdata_net *mn,
				  struct genl_info *info));
int mcdata_nl_with_object(struct genl_info *info,
			  int (*act)(struct mcdata_object *object,
				     struct genl_info *info));
int mcdata_nl_get_addr(const struct nlattr *attr, struct in6_addr *addr,
		       bool *v6, struct netlink_ext_ack *extack);
unsigned int mcdata_nl_count(const struct genl_info *info, int type);

#define mcdata_nl_for_each(attr, info, rest) \
	nlmsg_for_each_attr(attr, (info)->nlhdr, GENL_HDRLEN, rest)

/* netlink_report.c */
int mcdata_nl_put_addr(struct sk_buff *skb, int type,
		       const struct in6_addr *addr, bool v6);
int mcdata_nl_put_age(struct sk_buff *skb, int type, u64 since);
int mcdata_nl_put_stats(struct sk_buff *skb, int type,
			const struct mcdata_stats *stats);
int mcdata_nl_get(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_dump_start(struct netlink_callback *cb);
int mcdata_nl_dump(struct sk_buff *skb, struct netlink_callback *cb);
int mcdata_nl_summary(struct sk_buff *skb, struct genl_info *info);

/* netlink_leg.c */
extern const struct nla_policy mcdata_nl_leg_policy[MCDATA_A_LEG_MAX + 1];

int mcdata_nl_get_leg(const struct nlattr *attr, const struct mcdata_leg *old,
		      bool in_relay, struct mcdata_leg_request *request,
		      struct netlink_ext_ack *extack);
int mcdata_nl_put_leg(struct sk_buff *skb, int type,
		      const struct mcdata_leg *leg);

/* netlink_tunnel.c */
extern const struct mcdata_nl_kind mcdata_nl_tunnel;
extern const struct nla_policy mcdata_nl_tunnel_add_policy[];
extern const struct nla_policy mcdata_nl_tunnel_set_policy[];

int mcdata_nl_tunnel_add(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_tunnel_set(struct sk_buff *skb, struct genl_info *info);

/* netlink_relay.c */
extern const struct mcdata_nl_kind mcdata_nl_relay;
extern const struct nla_policy mcdata_nl_relay_add_policy[];
extern const struct nla_policy mcdata_nl_relay_set_policy[];
extern const struct nla_policy mcdata_nl_relay_join_policy[];
extern const struct nla_policy mcdata_nl_relay_leave_policy[];

int mcdata_nl_relay_add(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_relay_set(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_relay_join(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_relay_leave(struct sk_buff *skb, struct genl_info *info);

/* netlink_mbms.c */
extern const struct mcdata_nl_kind mcdata_nl_mbms;
extern const struct nla_policy mcdata_nl_mbms_add_policy[];
extern const struct nla_policy mcdata_nl_mbms_set_policy[];
extern const struct nla_policy mcdata_nl_mbms_forget_policy[];
extern const struct nla_policy mcdata_nl_mbms_send_policy[];

int mcdata_nl_mbms_add(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_mbms_set(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_mbms_forget(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_mbms_send(struct sk_buff *skb, struct genl_info *info);

/* netlink_key.c */
struct mcdata_key;

extern const struct nla_policy mcdata_nl_key_add_policy[];
extern const struct nla_policy mcdata_nl_key_pick_policy[];

int mcdata_nl_key_add(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_key_pick(struct sk_buff *skb, struct genl_info *info);
int mcdata_nl_put_key(struct sk_buff *skb, const struct mcdata_key *key);

#endif
