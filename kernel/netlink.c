// SPDX-License-Identifier: GPL-2.0-only
/* The generic netlink family, and what its requests have in common. */

#include <linux/ctype.h>

#include "netlink_private.h"

#define MCDATA_SAME(a, b) static_assert((int)(a) == (int)(b))
MCDATA_SAME(MCDATA_A_RELAY_NAME, MCDATA_A_NAME);
MCDATA_SAME(MCDATA_A_MBMS_NAME, MCDATA_A_NAME);
MCDATA_SAME(MCDATA_A_RELAY_OWNER, MCDATA_A_OWNER);
MCDATA_SAME(MCDATA_A_MBMS_OWNER, MCDATA_A_OWNER);

const struct mcdata_nl_kind *const mcdata_nl_kinds[MCDATA_KINDS] = {
	[MCDATA_TUNNEL] = &mcdata_nl_tunnel,
	[MCDATA_RELAY] = &mcdata_nl_relay,
	[MCDATA_MBMS] = &mcdata_nl_mbms,
};

/* The kind of object that a command is about. */
enum mcdata_kind mcdata_nl_kind(u8 cmd)
{
	switch (cmd) {
	case MCDATA_CMD_TUNNEL_ADD ... MCDATA_CMD_TUNNEL_GET:
		return MCDATA_TUNNEL;
	case MCDATA_CMD_RELAY_ADD ... MCDATA_CMD_RELAY_LEAVE:
		return MCDATA_RELAY;
	default:
		return MCDATA_MBMS;
	}
}

/* Return the namespace's state, locked, or an error pointer. */
struct mcdata_net *mcdata_nl_lock(struct net *net,
				  struct netlink_ext_ack *extack)
{
	struct mcdata_net *mn = mcdata_net(net);

	mutex_lock(&mn->lock);
	if (mn->open)
		return mn;
	mutex_unlock(&mn->lock);
	NL_SET_ERR_MSG(extack, "the module is being loaded or unloaded");
	return ERR_PTR(-EAGAIN);
}

/* Names go into command lines, files and logs, and need no quoting there. */
static bool mcdata_nl_is_word(const struct nlattr *attr)
{
	const char *text = nla_data(attr);
	size_t len = strlen(text), i;

	for (i = 0; i < len; i++)
		if (!isascii(text[i]) ||
		    !(isalnum(text[i]) || strchr("_.:@+-", text[i])))
			return false;
	return len && len + 1 == nla_len(attr) && text[0] != '-';
}

int mcdata_nl_get_name(const struct nlattr *attr, enum mcdata_kind kind,
		       struct mcdata_name *name, struct netlink_ext_ack *extack)
{
	if (!attr)
		return MCDATA_REFUSE(extack, NULL, -EINVAL, "a name is needed");
	if (!mcdata_nl_is_word(attr))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "a name has letters, digits and _.:@+- only, and no - first");
	name->kind = kind;
	nla_strscpy(name->text, attr, sizeof(name->text));
	return 0;
}

int mcdata_nl_get_label(struct genl_info *info, struct mcdata_label *label)
{
	const struct nlattr *owner = info->attrs[MCDATA_A_OWNER];

	memset(label, 0, sizeof(*label));
	if (owner && !mcdata_nl_is_word(owner))
		return MCDATA_REFUSE(info->extack, owner, -EINVAL,
				     "an owner has letters, digits and _.:@+- only, and no - first");
	if (owner)
		nla_strscpy(label->owner, owner, sizeof(label->owner));
	return mcdata_nl_get_name(info->attrs[MCDATA_A_NAME],
				  mcdata_nl_kind(info->genlhdr->cmd),
				  &label->name, info->extack);
}

/* Return the object that @attr names, or an error pointer. */
struct mcdata_object *mcdata_nl_find(struct mcdata_net *mn,
				     enum mcdata_kind kind,
				     const struct nlattr *attr,
				     struct netlink_ext_ack *extack)
{
	struct mcdata_object *object;
	struct mcdata_name name;
	int err;

	err = mcdata_nl_get_name(attr, kind, &name, extack);
	if (err)
		return ERR_PTR(err);
	object = mcdata_object_find(mn, &name);
	if (object)
		return object;
	if (extack)
		extack->_msg = mcdata_nl_kinds[kind]->missing;
	return ERR_PTR(-ENOENT);
}

/* Call @act with the namespace locked. */
int mcdata_nl_with_net(struct genl_info *info,
		       int (*act)(struct mcdata_net *mn,
				  struct genl_info *info))
{
	struct mcdata_net *mn = mcdata_nl_lock(genl_info_net(info),
					       info->extack);
	int err;

	if (IS_ERR(mn))
		return PTR_ERR(mn);
	err = act(mn, info);
	mutex_unlock(&mn->lock);
	return err;
}

/* Call @act on the object that the request names, with the namespace locked. */
int mcdata_nl_with_object(struct genl_info *info,
			  int (*act)(struct mcdata_object *object,
				     struct genl_info *info))
{
	struct mcdata_net *mn = mcdata_nl_lock(genl_info_net(info),
					       info->extack);
	struct mcdata_object *object;
	int err;

	if (IS_ERR(mn))
		return PTR_ERR(mn);
	object = mcdata_nl_find(mn, mcdata_nl_kind(info->genlhdr->cmd),
				info->attrs[MCDATA_A_NAME], info->extack);
	err = IS_ERR(object) ? PTR_ERR(object) : act(object, info);
	mutex_unlock(&mn->lock);
	return err;
}

int mcdata_nl_get_addr(const struct nlattr *attr, struct in6_addr *addr,
		       bool *v6, struct netlink_ext_ack *extack)
{
	*v6 = nla_len(attr) == sizeof(*addr);
	if (nla_len(attr) == sizeof(struct in_addr)) {
		ipv6_addr_set_v4mapped(nla_get_in_addr(attr), addr);
		return 0;
	}
	if (!*v6)
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "an address has 4 or 16 octets");
	if (!ipv6_mod_enabled())
		return MCDATA_REFUSE(extack, attr, -EAFNOSUPPORT,
				     "IPv6 is disabled");
	*addr = nla_get_in6_addr(attr);
	if (ipv6_addr_v4mapped(addr))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "give an IPv4 address as such, and not IPv4-mapped");
	return 0;
}

/* How often the request has this attribute. */
unsigned int mcdata_nl_count(const struct genl_info *info, int type)
{
	const struct nlattr *attr;
	unsigned int count = 0;
	int rest;

	mcdata_nl_for_each(attr, info, rest)
		count += nla_type(attr) == type;
	return count;
}

static int mcdata_nl_destroy(struct mcdata_object *object,
			     struct genl_info *info)
{
	mcdata_object_destroy(object, MCDATA_END_REASON_REQUEST);
	return 0;
}

static int mcdata_nl_del(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_destroy);
}

static const struct nla_policy mcdata_nl_name_policy[MCDATA_A_NAME + 1] = {
	[MCDATA_A_NAME] = MCDATA_POLICY_NAME,
};

#define MCDATA_OP(command, handler, rules, highest)                         \
	{                                                                   \
		.cmd = MCDATA_CMD_##command, .doit = mcdata_nl_##handler,   \
		.policy = mcdata_nl_##rules##_policy, .maxattr = (highest), \
		.flags = GENL_UNS_ADMIN_PERM,                               \
	}

#define MCDATA_OP_GET(command)                                             \
	{                                                                  \
		.cmd = MCDATA_CMD_##command, .doit = mcdata_nl_get,        \
		.start = mcdata_nl_dump_start, .dumpit = mcdata_nl_dump,   \
		.policy = mcdata_nl_name_policy, .maxattr = MCDATA_A_NAME, \
		.flags = GENL_UNS_ADMIN_PERM,                              \
	}

static const struct genl_ops mcdata_nl_ops[] = {
	MCDATA_OP(TUNNEL_ADD, tunnel_add, tunnel_add, MCDATA_A_TUNNEL_MAX),
	MCDATA_OP(TUNNEL_SET, tunnel_set, tunnel_set, MCDATA_A_TUNNEL_MAX),
	MCDATA_OP(TUNNEL_DEL, del, name, MCDATA_A_NAME),
	MCDATA_OP_GET(TUNNEL_GET),

	MCDATA_OP(RELAY_ADD, relay_add, relay_add, MCDATA_A_RELAY_MAX),
	MCDATA_OP(RELAY_SET, relay_set, relay_set, MCDATA_A_RELAY_MAX),
	MCDATA_OP(RELAY_DEL, del, name, MCDATA_A_NAME),
	MCDATA_OP_GET(RELAY_GET),
	MCDATA_OP(RELAY_JOIN, relay_join, relay_join, MCDATA_A_RELAY_MAX),
	MCDATA_OP(RELAY_LEAVE, relay_leave, relay_leave, MCDATA_A_RELAY_MAX),

	MCDATA_OP(MBMS_ADD, mbms_add, mbms_add, MCDATA_A_MBMS_MAX),
	MCDATA_OP(MBMS_SET, mbms_set, mbms_set, MCDATA_A_MBMS_MAX),
	MCDATA_OP(MBMS_DEL, del, name, MCDATA_A_NAME),
	MCDATA_OP_GET(MBMS_GET),
	MCDATA_OP(MBMS_KEY_ADD, key_add, key_add, MCDATA_A_MBMS_MAX),
	MCDATA_OP(MBMS_KEY_USE, key_pick, key_pick, MCDATA_A_MBMS_MAX),
	MCDATA_OP(MBMS_KEY_DEL, key_pick, key_pick, MCDATA_A_MBMS_MAX),
	MCDATA_OP(MBMS_FORGET, mbms_forget, mbms_forget, MCDATA_A_MBMS_MAX),
	MCDATA_OP(MBMS_SEND, mbms_send, mbms_send, MCDATA_A_MBMS_MAX),
	{
		.cmd = MCDATA_CMD_SUMMARY_GET,
		.doit = mcdata_nl_summary,
		.flags = GENL_UNS_ADMIN_PERM,
	},
};

static const struct genl_multicast_group mcdata_nl_groups[] = {
	[MCDATA_NL_EVENTS] = {
		.name = MCDATA_MCGRP_EVENTS,
		.flags = GENL_MCAST_CAP_NET_ADMIN,
	},
	[MCDATA_NL_MISS] = {
		.name = MCDATA_MCGRP_MISS,
		.flags = GENL_MCAST_CAP_NET_ADMIN,
	},
};

struct genl_family mcdata_nl_family __ro_after_init = {
	.name = MCDATA_FAMILY_NAME,
	.version = MCDATA_FAMILY_VERSION,
	.module = THIS_MODULE,
	.netnsok = true,
	.parallel_ops = true,
	.ops = mcdata_nl_ops,
	.n_ops = ARRAY_SIZE(mcdata_nl_ops),
	.mcgrps = mcdata_nl_groups,
	.n_mcgrps = ARRAY_SIZE(mcdata_nl_groups),
};
