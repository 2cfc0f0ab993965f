// SPDX-License-Identifier: GPL-2.0-only
/* Requests about tunnels. */

#include "device.h"
#include "netlink_private.h"
#include "tunnel.h"

#define MCDATA_NL_PREFIX_SIZE 32

static const struct nla_policy prefix_policy[MCDATA_A_PREFIX_MAX + 1] = {
	[MCDATA_A_PREFIX_ADDR] = MCDATA_POLICY_ADDR,
	[MCDATA_A_PREFIX_LEN] = NLA_POLICY_MAX(NLA_U8, MCDATA_ADDR_BITS),
};

const struct nla_policy mcdata_nl_tunnel_add_policy[MCDATA_A_TUNNEL_MAX + 1] = {
	[MCDATA_A_TUNNEL_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_TUNNEL_OWNER] = MCDATA_POLICY_OWNER,
	[MCDATA_A_TUNNEL_IFINDEX] = { .type = NLA_U32 },
	[MCDATA_A_TUNNEL_LEG] = NLA_POLICY_NESTED(mcdata_nl_leg_policy),
	[MCDATA_A_TUNNEL_ALLOW] = NLA_POLICY_NESTED(prefix_policy),
};

const struct nla_policy mcdata_nl_tunnel_set_policy[MCDATA_A_TUNNEL_MAX + 1] = {
	[MCDATA_A_TUNNEL_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_TUNNEL_LEG] = NLA_POLICY_NESTED(mcdata_nl_leg_policy),
	[MCDATA_A_TUNNEL_ALLOW] = NLA_POLICY_NESTED(prefix_policy),
};

static unsigned int mcdata_addr_bits(bool v6)
{
	return v6 ? MCDATA_ADDR_BITS : 32;
}

static int mcdata_nl_get_prefix(const struct nlattr *attr,
				struct mcdata_prefix_key *key,
				struct netlink_ext_ack *extack)
{
	struct nlattr *tb[MCDATA_A_PREFIX_MAX + 1];
	struct in6_addr masked;
	unsigned int len;
	int err;

	err = nla_parse_nested(tb, MCDATA_A_PREFIX_MAX, attr, NULL, extack);
	if (err)
		return err;
	if (!tb[MCDATA_A_PREFIX_ADDR] || !tb[MCDATA_A_PREFIX_LEN])
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "a prefix needs an address and a length");
	err = mcdata_nl_get_addr(tb[MCDATA_A_PREFIX_ADDR], &key->addr, &key->v6,
				 extack);
	if (err)
		return err;

	len = nla_get_u8(tb[MCDATA_A_PREFIX_LEN]);
	if (len > mcdata_addr_bits(key->v6))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "an IPv4 prefix has at most 32 bits");
	key->host_bits = mcdata_addr_bits(key->v6) - len;
	ipv6_addr_prefix(&masked, &key->addr,
			 MCDATA_ADDR_BITS - key->host_bits);
	if (!ipv6_addr_equal(&masked, &key->addr))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "a prefix has host bits set");
	return 0;
}

/* Return the prefixes of the request, NULL if it has none, or an error. */
static struct mcdata_prefixes *mcdata_nl_get_prefixes(struct genl_info *info)
{
	unsigned int count = mcdata_nl_count(info, MCDATA_A_TUNNEL_ALLOW);
	struct mcdata_prefixes *set;
	const struct nlattr *attr;
	int rest, err;

	if (!count)
		return NULL;
	if (count > MCDATA_PREFIXES_MAX) {
		NL_SET_ERR_MSG(info->extack,
			       "a tunnel has at most 256 prefixes");
		return ERR_PTR(-E2BIG);
	}
	set = kvzalloc(struct_size(set, items, count), GFP_KERNEL_ACCOUNT);
	if (!set)
		return ERR_PTR(mcdata_no_memory(info->extack));

	mcdata_nl_for_each(attr, info, rest) {
		if (nla_type(attr) != MCDATA_A_TUNNEL_ALLOW)
			continue;
		err = mcdata_nl_get_prefix(attr, &set->items[set->count++].key,
					   info->extack);
		if (err) {
			kvfree(set);
			return ERR_PTR(err);
		}
	}
	return set;
}

static int mcdata_nl_get_tunnel_leg(struct genl_info *info,
				    const struct mcdata_leg *old,
				    struct mcdata_leg_request *request)
{
	if (mcdata_nl_count(info, MCDATA_A_TUNNEL_LEG) != 1)
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "a tunnel has exactly one leg");
	return mcdata_nl_get_leg(info->attrs[MCDATA_A_TUNNEL_LEG], old, false,
				 request, info->extack);
}

static int mcdata_nl_tunnel_create(struct mcdata_net *mn,
				   struct genl_info *info)
{
	const struct nlattr *ifindex = info->attrs[MCDATA_A_TUNNEL_IFINDEX];
	struct mcdata_prefixes *prefixes;
	struct mcdata_leg_request leg;
	struct mcdata_label label;
	struct net_device *dev;
	int err;

	err = mcdata_nl_get_label(info, &label);
	if (!err)
		err = mcdata_nl_get_tunnel_leg(info, NULL, &leg);
	if (err)
		return err;
	if (!ifindex || !info->attrs[MCDATA_A_TUNNEL_ALLOW])
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "a tunnel needs a device and a prefix to allow");
	dev = mcdata_device_get(mn, nla_get_u32(ifindex), info->extack);
	if (IS_ERR(dev))
		return PTR_ERR(dev);
	prefixes = mcdata_nl_get_prefixes(info);
	if (IS_ERR(prefixes))
		return PTR_ERR(prefixes);
	return mcdata_tunnel_create(dev, &label, &leg, prefixes, info->extack);
}

int mcdata_nl_tunnel_add(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_net(info, mcdata_nl_tunnel_create);
}

static int mcdata_nl_tunnel_change(struct mcdata_object *object,
				   struct genl_info *info)
{
	struct mcdata_tunnel *tunnel = mcdata_tunnel(object);
	bool has_leg = info->attrs[MCDATA_A_TUNNEL_LEG];
	struct mcdata_prefixes *prefixes;
	struct mcdata_leg_request leg;
	int err;

	err = has_leg ? mcdata_nl_get_tunnel_leg(info, tunnel->leg, &leg) : 0;
	if (err)
		return err;
	prefixes = mcdata_nl_get_prefixes(info);
	if (IS_ERR(prefixes))
		return PTR_ERR(prefixes);
	return mcdata_tunnel_change(tunnel, has_leg ? &leg : NULL, prefixes,
				    info->extack);
}

int mcdata_nl_tunnel_set(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_tunnel_change);
}

static int mcdata_nl_put_prefix(struct sk_buff *skb,
				const struct mcdata_prefix_key *key)
{
	struct nlattr *nest = nla_nest_start(skb, MCDATA_A_TUNNEL_ALLOW);

	if (!nest ||
	    mcdata_nl_put_addr(skb, MCDATA_A_PREFIX_ADDR, &key->addr,
			       key->v6) ||
	    nla_put_u8(skb, MCDATA_A_PREFIX_LEN,
		       mcdata_addr_bits(key->v6) - key->host_bits))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int mcdata_nl_tunnel_put(struct sk_buff *skb,
				struct mcdata_object *object,
				struct mcdata_report *report)
{
	const struct mcdata_tunnel *tunnel = mcdata_tunnel(object);
	unsigned int i;

	if (nla_put_u32(skb, MCDATA_A_TUNNEL_IFINDEX, tunnel->dev->ifindex) ||
	    mcdata_nl_put_leg(skb, MCDATA_A_TUNNEL_LEG, tunnel->leg))
		return -EMSGSIZE;
	for (i = 0; i < tunnel->prefixes->count; i++)
		if (mcdata_nl_put_prefix(skb, &tunnel->prefixes->items[i].key))
			return -EMSGSIZE;
	return 0;
}

static size_t mcdata_nl_tunnel_size(struct mcdata_object *object)
{
	return MCDATA_NL_LEG_SIZE +
	       MCDATA_NL_PREFIX_SIZE * mcdata_tunnel(object)->prefixes->count;
}

const struct mcdata_nl_kind mcdata_nl_tunnel = {
	.size = mcdata_nl_tunnel_size,
	.put = mcdata_nl_tunnel_put,
	.reason_attr = MCDATA_A_TUNNEL_REASON,
	.missing = "no tunnel has this name",
};
