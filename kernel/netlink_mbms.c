// SPDX-License-Identifier: GPL-2.0-only
/* Requests about subchannels. */

#include "device.h"
#include "mbms.h"
#include "netlink_private.h"
#include "replay.h"

#define MCDATA_NL_KEY_SIZE (80 + CRYPTO_MAX_ALG_NAME)

#define MCDATA_SETTINGS_POLICY                                      \
	[MCDATA_A_MBMS_NAME] = MCDATA_POLICY_NAME,                  \
	[MCDATA_A_MBMS_KEEP_RTP] = MCDATA_POLICY_BOOL,              \
	[MCDATA_A_MBMS_MARK] = { .type = NLA_U32 },                 \
	[MCDATA_A_MBMS_TTL] = NLA_POLICY_MIN(NLA_U8, 1),            \
	[MCDATA_A_MBMS_DSCP] = MCDATA_POLICY_DSCP,                  \
	[MCDATA_A_MBMS_PAYLOAD_TYPE] = NLA_POLICY_MAX(NLA_U8, 127), \
	[MCDATA_A_MBMS_DELIVER] = { .type = NLA_U32 },              \
	[MCDATA_A_MBMS_MEMBER] = { .type = NLA_U32 }

const struct nla_policy mcdata_nl_mbms_add_policy[MCDATA_A_MBMS_MAX + 1] = {
	MCDATA_SETTINGS_POLICY,
	[MCDATA_A_MBMS_OWNER] = MCDATA_POLICY_OWNER,
	[MCDATA_A_MBMS_GROUP] = MCDATA_POLICY_ADDR,
	[MCDATA_A_MBMS_PORT] = { .type = NLA_BE16 },
	[MCDATA_A_MBMS_IFINDEX] = { .type = NLA_U32 },
	[MCDATA_A_MBMS_SOURCE] = MCDATA_POLICY_ADDR,
	[MCDATA_A_MBMS_SEND] = { .type = NLA_FLAG },
	[MCDATA_A_MBMS_CONTROL] = { .type = NLA_FLAG },
	[MCDATA_A_MBMS_PLAIN] = { .type = NLA_FLAG },
};

const struct nla_policy mcdata_nl_mbms_set_policy[MCDATA_A_MBMS_MAX + 1] = {
	MCDATA_SETTINGS_POLICY,
};

const struct nla_policy mcdata_nl_mbms_forget_policy[MCDATA_A_MBMS_MAX + 1] = {
	[MCDATA_A_MBMS_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_MBMS_SSRC] = { .type = NLA_U32 },
};

const struct nla_policy mcdata_nl_mbms_send_policy[MCDATA_A_MBMS_MAX + 1] = {
	[MCDATA_A_MBMS_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_MBMS_PAYLOAD] = { .type = NLA_BINARY },
};

static int mcdata_nl_get_source(const struct nlattr *attr,
				struct mcdata_flow *flow,
				struct netlink_ext_ack *extack)
{
	bool v6;
	int err;

	if (!attr) {
		if (!flow->v6)
			ipv6_addr_set_v4mapped(0, &flow->local);
		return 0;
	}
	err = mcdata_nl_get_addr(attr, &flow->local, &v6, extack);
	if (!err && (v6 != flow->v6 || !mcdata_addr_unicast(&flow->local)))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "the source must be unicast, and of the group's IP version");
	return err;
}

static int mcdata_nl_get_mbms(struct genl_info *info,
			      struct mcdata_mbms_conf *conf)
{
	struct mcdata_flow *flow = &conf->flow;
	struct nlattr **tb = info->attrs;
	int err;

	memset(conf, 0, sizeof(*conf));
	conf->has_source = tb[MCDATA_A_MBMS_SOURCE];
	conf->send = tb[MCDATA_A_MBMS_SEND];
	conf->control = tb[MCDATA_A_MBMS_CONTROL];
	conf->plain = tb[MCDATA_A_MBMS_PLAIN];

	flow->encap = MCDATA_ENCAP_UDP;
	MCDATA_GET(flow->link, u32, tb[MCDATA_A_MBMS_IFINDEX]);
	MCDATA_GET(flow->remote_port, be16, tb[MCDATA_A_MBMS_PORT]);
	flow->local_port = flow->remote_port;
	if (!tb[MCDATA_A_MBMS_GROUP] || !flow->remote_port || !flow->link)
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "a subchannel needs a group, a port and a device");

	err = mcdata_nl_get_addr(tb[MCDATA_A_MBMS_GROUP], &flow->remote,
				 &flow->v6, info->extack);
	if (err)
		return err;
	if (!mcdata_addr_multicast(&flow->remote))
		return MCDATA_REFUSE(info->extack, tb[MCDATA_A_MBMS_GROUP],
				     -EINVAL,
				     "the group is not a multicast address");
	return mcdata_nl_get_source(tb[MCDATA_A_MBMS_SOURCE], flow,
				    info->extack);
}

/* Refuse a setting that would have no effect. */
static int mcdata_nl_check_settings(struct genl_info *info,
				    const struct mcdata_mbms_conf *conf)
{
	struct netlink_ext_ack *extack = info->extack;
	struct nlattr **tb = info->attrs;

	if (!conf->send && (tb[MCDATA_A_MBMS_TTL] || tb[MCDATA_A_MBMS_DSCP]))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "ttl and dscp are for sending");
	if ((!conf->send || conf->control) && tb[MCDATA_A_MBMS_PAYLOAD_TYPE])
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "payload-type is for sending RTP");
	if ((conf->send || conf->control) &&
	    (tb[MCDATA_A_MBMS_KEEP_RTP] || tb[MCDATA_A_MBMS_DELIVER] ||
	     tb[MCDATA_A_MBMS_MEMBER]))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "keep-rtp, deliver and member are for receiving RTP");
	if (!conf->send && conf->plain && tb[MCDATA_A_MBMS_MARK])
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "a plain subchannel authenticates nothing, so it sets no mark");
	return 0;
}

/* Apply the request to @settings. */
static int mcdata_nl_get_settings(struct genl_info *info,
				  const struct mcdata_mbms *mbms,
				  struct mcdata_mbms_settings *settings)
{
	struct nlattr **tb = info->attrs;
	struct net_device *dev;
	u32 ifindex;
	int err;

	err = mcdata_nl_check_settings(info, &mbms->conf);
	if (err)
		return err;
	MCDATA_GET(settings->keep_rtp, u8, tb[MCDATA_A_MBMS_KEEP_RTP]);
	MCDATA_GET(settings->mark, u32, tb[MCDATA_A_MBMS_MARK]);
	MCDATA_GET(settings->ttl, u8, tb[MCDATA_A_MBMS_TTL]);
	MCDATA_GET(settings->dscp, u8, tb[MCDATA_A_MBMS_DSCP]);
	MCDATA_GET(settings->payload_type, u8, tb[MCDATA_A_MBMS_PAYLOAD_TYPE]);
	MCDATA_GET(settings->member, u32, tb[MCDATA_A_MBMS_MEMBER]);
	if (!tb[MCDATA_A_MBMS_DELIVER])
		return 0;

	ifindex = nla_get_u32(tb[MCDATA_A_MBMS_DELIVER]);
	if (ifindex && !settings->deliver && !tb[MCDATA_A_MBMS_MEMBER])
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "deliver needs member, so that own packets can be told");
	dev = ifindex ? mcdata_device_get(mbms->object.mn, ifindex,
					  info->extack) :
			NULL;
	if (IS_ERR(dev))
		return PTR_ERR(dev);
	settings->deliver = dev;
	return 0;
}

int mcdata_nl_mbms_add(struct sk_buff *skb, struct genl_info *info)
{
	struct net *net = genl_info_net(info);
	struct mcdata_mbms_conf conf;
	struct mcdata_label label;
	struct mcdata_mbms *mbms;
	struct mcdata_net *mn;
	int err;

	err = mcdata_nl_get_label(info, &label);
	if (!err)
		err = mcdata_nl_get_mbms(info, &conf);
	if (err)
		return err;
	mbms = mcdata_mbms_alloc(mcdata_net(net), &conf, info->extack);
	if (IS_ERR(mbms))
		return PTR_ERR(mbms);

	mn = mcdata_nl_lock(net, info->extack);
	err = PTR_ERR_OR_ZERO(mn);
	if (!err) {
		err = mcdata_nl_get_settings(info, mbms, &mbms->settings);
		if (!err)
			err = mcdata_mbms_add(mbms, &label, info->extack);
		mutex_unlock(&mn->lock);
	}
	if (err)
		mcdata_mbms_put(mbms);
	return err;
}

static int mcdata_nl_mbms_change(struct mcdata_object *object,
				 struct genl_info *info)
{
	struct mcdata_mbms *mbms = mcdata_mbms(object);
	struct mcdata_mbms_settings settings = mbms->settings;
	int err;

	err = mcdata_nl_get_settings(info, mbms, &settings);
	if (!err)
		mcdata_mbms_change(mbms, &settings);
	return err;
}

int mcdata_nl_mbms_set(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_mbms_change);
}

static int mcdata_nl_forget_sender(struct mcdata_object *object,
				   struct genl_info *info)
{
	const struct nlattr *ssrc = info->attrs[MCDATA_A_MBMS_SSRC];
	struct mcdata_replay *replay = mcdata_mbms(object)->replay;

	if (!ssrc)
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "an SSRC is needed");
	if (!replay || !mcdata_replay_forget(replay, nla_get_u32(ssrc)))
		return MCDATA_REFUSE(info->extack, ssrc, -ENOENT,
				     "the subchannel knows no sender with this SSRC");
	return 0;
}

int mcdata_nl_mbms_forget(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_forget_sender);
}

static int mcdata_nl_explain_drop(enum mcdata_drop_reason reason,
				  struct netlink_ext_ack *extack)
{
	switch (reason) {
	case MCDATA_PASS:
		return 0;
	case MCDATA_DROP_NO_MEMORY:
		return mcdata_no_memory(extack);
	case MCDATA_DROP_NO_KEY:
		return MCDATA_REFUSE(extack, NULL, -ENOKEY,
				     "the subchannel has no active key");
	case MCDATA_DROP_INDEX_LIMIT:
		return MCDATA_REFUSE(extack, NULL, -EKEYEXPIRED,
				     "the packet index is used up; make the subchannel anew");
	case MCDATA_DROP_NO_ROUTE:
		return MCDATA_REFUSE(extack, NULL, -ENETUNREACH,
				     "no route to the group: the device is down or lacks the source address");
	case MCDATA_DROP_CIPHER:
		return MCDATA_REFUSE(extack, NULL, -EBUSY,
				     "the cipher is busy or failed");
	default:
		return MCDATA_REFUSE(extack, NULL, -ECOMM,
				     "the firewall or the device's queue refused the packet");
	}
}

static int mcdata_nl_send_payload(struct mcdata_object *object,
				  struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[MCDATA_A_MBMS_PAYLOAD];
	struct netlink_ext_ack *extack = info->extack;
	struct mcdata_mbms *mbms = mcdata_mbms(object);
	enum mcdata_drop_reason reason;

	if (!mbms->conf.send)
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "this is not a sending subchannel");
	if (!attr)
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "a payload is needed");
	if (nla_len(attr) > MCDATA_PAYLOAD_MAX)
		return MCDATA_REFUSE(extack, attr, -EMSGSIZE,
				     "a payload has at most 65000 octets");
	if (mbms->conf.control &&
	    (nla_len(attr) < sizeof(struct mcdata_rtcp) ||
	     (nla_get_u8(attr) & MCDATA_RTP_VERSION_MASK) !=
		     MCDATA_RTP_VERSION))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "a control payload is a whole RTCP packet of version 2");

	reason = mcdata_mbms_send(mbms, nla_data(attr), nla_len(attr));
	return mcdata_nl_explain_drop(reason, extack);
}

int mcdata_nl_mbms_send(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_send_payload);
}

static int mcdata_nl_put_mbms_conf(struct sk_buff *skb,
				   const struct mcdata_mbms_conf *conf)
{
	const struct mcdata_flow *flow = &conf->flow;

	return mcdata_nl_put_addr(skb, MCDATA_A_MBMS_GROUP, &flow->remote,
				  flow->v6) ||
	       nla_put_be16(skb, MCDATA_A_MBMS_PORT, flow->remote_port) ||
	       nla_put_u32(skb, MCDATA_A_MBMS_IFINDEX, flow->link) ||
	       (conf->has_source &&
		mcdata_nl_put_addr(skb, MCDATA_A_MBMS_SOURCE, &flow->local,
				   flow->v6)) ||
	       (conf->send && nla_put_flag(skb, MCDATA_A_MBMS_SEND)) ||
	       (conf->control && nla_put_flag(skb, MCDATA_A_MBMS_CONTROL)) ||
	       (conf->plain && nla_put_flag(skb, MCDATA_A_MBMS_PLAIN));
}

static int mcdata_nl_put_sender(struct sk_buff *skb,
				const struct mcdata_mbms *mbms)
{
	const struct mcdata_mbms_settings *settings = &mbms->settings;

	return nla_put_u32(skb, MCDATA_A_MBMS_MARK, settings->mark) ||
	       nla_put_u8(skb, MCDATA_A_MBMS_TTL, settings->ttl) ||
	       nla_put_u8(skb, MCDATA_A_MBMS_DSCP, settings->dscp) ||
	       (!mbms->conf.control &&
		nla_put_u8(skb, MCDATA_A_MBMS_PAYLOAD_TYPE,
			   settings->payload_type)) ||
	       nla_put_u32(skb, MCDATA_A_MBMS_SSRC, mbms->ssrc);
}

static int mcdata_nl_put_receiver(struct sk_buff *skb,
				  const struct mcdata_mbms *mbms)
{
	const struct mcdata_mbms_settings *settings = &mbms->settings;

	if (!mbms->conf.plain &&
	    (nla_put_u32(skb, MCDATA_A_MBMS_MARK, settings->mark) ||
	     nla_put_u32(skb, MCDATA_A_MBMS_SSRC_COUNT,
			 READ_ONCE(mbms->replay->count))))
		return -EMSGSIZE;
	if (settings->deliver &&
	    (nla_put_u32(skb, MCDATA_A_MBMS_DELIVER,
			 settings->deliver->ifindex) ||
	     nla_put_u32(skb, MCDATA_A_MBMS_MEMBER, settings->member)))
		return -EMSGSIZE;
	if (mbms->conf.control)
		return 0;
	return nla_put_u8(skb, MCDATA_A_MBMS_KEEP_RTP, settings->keep_rtp);
}

static int mcdata_nl_mbms_put(struct sk_buff *skb, struct mcdata_object *object,
			      struct mcdata_report *report)
{
	const struct mcdata_mbms *mbms = mcdata_mbms(object);
	const struct mcdata_key *key;

	if (mcdata_nl_put_mbms_conf(skb, &mbms->conf) ||
	    (mbms->conf.send ? mcdata_nl_put_sender(skb, mbms) :
			       mcdata_nl_put_receiver(skb, mbms)))
		return -EMSGSIZE;
	list_for_each_entry(key, &mbms->keys, node)
		if (mcdata_nl_put_key(skb, key))
			return -EMSGSIZE;
	return mcdata_nl_put_stats(skb, MCDATA_A_MBMS_STATS, &mbms->stats);
}

static size_t mcdata_nl_mbms_size(struct mcdata_object *object)
{
	return MCDATA_NL_STATS_SIZE +
	       MCDATA_NL_KEY_SIZE * hweight32(mcdata_mbms(object)->slots);
}

const struct mcdata_nl_kind mcdata_nl_mbms = {
	.size = mcdata_nl_mbms_size,
	.put = mcdata_nl_mbms_put,
	.reason_attr = MCDATA_A_MBMS_REASON,
	.missing = "no subchannel has this name",
};
