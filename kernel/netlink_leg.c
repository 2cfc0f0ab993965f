// SPDX-License-Identifier: GPL-2.0-only
/* The attributes of a leg. */

#include "netlink_private.h"

static struct netlink_range_validation mcdata_seconds_range = {
	.max = MCDATA_SECONDS_MAX,
};

const struct nla_policy mcdata_nl_leg_policy[MCDATA_A_LEG_MAX + 1] = {
	[MCDATA_A_LEG_ID] = NLA_POLICY_MIN(NLA_U32, 1),
	[MCDATA_A_LEG_ENCAP] = NLA_POLICY_MAX(NLA_U8, __MCDATA_ENCAP_COUNT - 1),
	[MCDATA_A_LEG_LOCAL] = MCDATA_POLICY_ADDR,
	[MCDATA_A_LEG_REMOTE] = MCDATA_POLICY_ADDR,
	[MCDATA_A_LEG_LOCAL_PORT] = { .type = NLA_BE16 },
	[MCDATA_A_LEG_REMOTE_PORT] = { .type = NLA_BE16 },
	[MCDATA_A_LEG_REMOTE_SPORT] = { .type = NLA_BE16 },
	[MCDATA_A_LEG_IKEY] = { .type = NLA_U32 },
	[MCDATA_A_LEG_OKEY] = { .type = NLA_U32 },
	[MCDATA_A_LEG_SEQ] = MCDATA_POLICY_BOOL,
	[MCDATA_A_LEG_PROTO_TYPE] =
		NLA_POLICY_MAX(NLA_U8, __MCDATA_PROTO_TYPE_COUNT - 1),
	[MCDATA_A_LEG_LINK] = { .type = NLA_U32 },
	[MCDATA_A_LEG_MARK] = { .type = NLA_U32 },
	[MCDATA_A_LEG_PRIORITY] = { .type = NLA_U32 },
	[MCDATA_A_LEG_DSCP] = MCDATA_POLICY_DSCP,
	[MCDATA_A_LEG_DSCP_INHERIT] = MCDATA_POLICY_BOOL,
	[MCDATA_A_LEG_DF] = NLA_POLICY_MAX(NLA_U8, __MCDATA_DF_COUNT - 1),
	[MCDATA_A_LEG_MTU] = { .type = NLA_U16 },
	[MCDATA_A_LEG_RX_LIMIT] = { .type = NLA_U64 },
	[MCDATA_A_LEG_TX_LIMIT] = { .type = NLA_U64 },
	[MCDATA_A_LEG_TIME_LIMIT] =
		NLA_POLICY_FULL_RANGE(NLA_U32, &mcdata_seconds_range),
	[MCDATA_A_LEG_IDLE_TIMEOUT] =
		NLA_POLICY_FULL_RANGE(NLA_U32, &mcdata_seconds_range),
	[MCDATA_A_LEG_DOWNLINK] = NLA_POLICY_MAX(NLA_U8,
						 __MCDATA_DOWNLINK_COUNT - 1),
};

static int mcdata_nl_get_end(const struct nlattr *attr, struct in6_addr *addr,
			     struct netlink_ext_ack *extack)
{
	bool v6;
	int err;

	if (!attr)
		return 0;
	err = mcdata_nl_get_addr(attr, addr, &v6, extack);
	if (!err && !mcdata_addr_unicast(addr))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "the addresses of a leg must be unicast");
	return err;
}

static int mcdata_nl_get_ends(struct nlattr **tb, struct mcdata_flow *flow,
			      bool fresh, struct netlink_ext_ack *extack)
{
	int err;

	if (fresh && (!tb[MCDATA_A_LEG_LOCAL] || !tb[MCDATA_A_LEG_REMOTE]))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "a leg needs a local and a remote address");
	err = mcdata_nl_get_end(tb[MCDATA_A_LEG_LOCAL], &flow->local, extack);
	if (!err)
		err = mcdata_nl_get_end(tb[MCDATA_A_LEG_REMOTE], &flow->remote,
					extack);
	if (err)
		return err;

	flow->v6 = !ipv6_addr_v4mapped(&flow->local);
	if (flow->v6 == ipv6_addr_v4mapped(&flow->remote))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "local and remote differ in IP version");
	MCDATA_GET(flow->link, u32, tb[MCDATA_A_LEG_LINK]);
	if (!flow->link && (mcdata_addr_link_local(&flow->local) ||
			    mcdata_addr_link_local(&flow->remote)))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "a link-local address needs a link");
	return 0;
}

static int mcdata_nl_get_gre(struct nlattr **tb, struct mcdata_leg_conf *conf,
			     bool fresh, struct netlink_ext_ack *extack)
{
	if (tb[MCDATA_A_LEG_LOCAL_PORT] || tb[MCDATA_A_LEG_REMOTE_PORT] ||
	    tb[MCDATA_A_LEG_REMOTE_SPORT])
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "ports need encap udp");
	if (fresh && (!tb[MCDATA_A_LEG_IKEY] || !tb[MCDATA_A_LEG_OKEY]))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "a GRE leg needs a key for each direction");
	if (tb[MCDATA_A_LEG_IKEY])
		conf->ikey = htonl(nla_get_u32(tb[MCDATA_A_LEG_IKEY]));
	if (tb[MCDATA_A_LEG_OKEY])
		conf->flow.key = htonl(nla_get_u32(tb[MCDATA_A_LEG_OKEY]));
	MCDATA_GET(conf->seq, u8, tb[MCDATA_A_LEG_SEQ]);
	MCDATA_GET(conf->proto_type, u8, tb[MCDATA_A_LEG_PROTO_TYPE]);
	return 0;
}

static int mcdata_nl_get_udp(struct nlattr **tb, struct mcdata_leg_conf *conf,
			     struct netlink_ext_ack *extack)
{
	const struct nlattr *type = tb[MCDATA_A_LEG_PROTO_TYPE];
	const struct nlattr *seq = tb[MCDATA_A_LEG_SEQ];
	struct mcdata_flow *flow = &conf->flow;
	bool follows = conf->remote_sport == flow->remote_port;

	if (tb[MCDATA_A_LEG_IKEY] || tb[MCDATA_A_LEG_OKEY] ||
	    (seq && nla_get_u8(seq)))
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "GRE in UDP has no key and no sequence numbers");
	if (type && nla_get_u8(type) != MCDATA_PROTO_TYPE_ETHERTYPE)
		return MCDATA_REFUSE(extack, type, -EINVAL,
				     "GRE in UDP always sends the EtherType");
	conf->proto_type = MCDATA_PROTO_TYPE_ETHERTYPE;

	MCDATA_GET(flow->local_port, be16, tb[MCDATA_A_LEG_LOCAL_PORT]);
	MCDATA_GET(flow->remote_port, be16, tb[MCDATA_A_LEG_REMOTE_PORT]);
	if (!flow->local_port || !flow->remote_port)
		return MCDATA_REFUSE(extack, NULL, -EINVAL,
				     "GRE in UDP needs a local and a remote port");
	if (follows)
		conf->remote_sport = flow->remote_port;
	MCDATA_GET(conf->remote_sport, be16, tb[MCDATA_A_LEG_REMOTE_SPORT]);
	return 0;
}

static int mcdata_nl_get_service(struct nlattr **tb,
				 struct mcdata_leg_conf *conf,
				 struct netlink_ext_ack *extack)
{
	MCDATA_GET(conf->mark, u32, tb[MCDATA_A_LEG_MARK]);
	MCDATA_GET(conf->priority, u32, tb[MCDATA_A_LEG_PRIORITY]);
	if (tb[MCDATA_A_LEG_DSCP])
		conf->dscp_inherit = false;
	MCDATA_GET(conf->dscp, u8, tb[MCDATA_A_LEG_DSCP]);
	MCDATA_GET(conf->dscp_inherit, u8, tb[MCDATA_A_LEG_DSCP_INHERIT]);
	MCDATA_GET(conf->df, u8, tb[MCDATA_A_LEG_DF]);
	MCDATA_GET(conf->mtu, u16, tb[MCDATA_A_LEG_MTU]);
	MCDATA_GET(conf->limit[MCDATA_RX], u64, tb[MCDATA_A_LEG_RX_LIMIT]);
	MCDATA_GET(conf->limit[MCDATA_TX], u64, tb[MCDATA_A_LEG_TX_LIMIT]);
	MCDATA_GET(conf->time_limit, u32, tb[MCDATA_A_LEG_TIME_LIMIT]);
	MCDATA_GET(conf->idle_timeout, u32, tb[MCDATA_A_LEG_IDLE_TIMEOUT]);
	MCDATA_GET(conf->downlink, u8, tb[MCDATA_A_LEG_DOWNLINK]);

	if (conf->mtu &&
	    conf->mtu < (conf->flow.v6 ? IPV6_MIN_MTU : MCDATA_MTU_MIN))
		return MCDATA_REFUSE(extack, tb[MCDATA_A_LEG_MTU], -EINVAL,
				     "the MTU of a leg is at least 576, or 1280 with IPv6");
	return 0;
}

/* Read a new leg, or the changes to @old. The policy has been applied. */
int mcdata_nl_get_leg(const struct nlattr *attr, const struct mcdata_leg *old,
		      bool in_relay, struct mcdata_leg_request *request,
		      struct netlink_ext_ack *extack)
{
	struct mcdata_leg_conf *conf = &request->conf;
	struct nlattr *tb[MCDATA_A_LEG_MAX + 1];
	int err;

	err = nla_parse_nested(tb, MCDATA_A_LEG_MAX, attr, NULL, extack);
	if (err)
		return err;
	memset(request, 0, sizeof(*request));
	if (old)
		*conf = mcdata_leg_path(old)->conf;

	MCDATA_GET(request->id, u32, tb[MCDATA_A_LEG_ID]);
	request->resync = tb[MCDATA_A_LEG_SEQ];
	MCDATA_GET(conf->flow.encap, u8, tb[MCDATA_A_LEG_ENCAP]);
	if (old && conf->flow.encap != mcdata_leg_path(old)->conf.flow.encap)
		return MCDATA_REFUSE(extack, tb[MCDATA_A_LEG_ENCAP], -EINVAL,
				     "the encapsulation of a leg cannot change");

	err = mcdata_nl_get_ends(tb, &conf->flow, !old, extack);
	if (err)
		return err;
	if (conf->flow.encap == MCDATA_ENCAP_UDP)
		err = mcdata_nl_get_udp(tb, conf, extack);
	else
		err = mcdata_nl_get_gre(tb, conf, !old, extack);
	if (!err)
		err = mcdata_nl_get_service(tb, conf, extack);
	if (!err && !in_relay && (request->id || conf->downlink))
		return MCDATA_REFUSE(extack, attr, -EINVAL,
				     "only the legs of a relay have an id or a downlink");
	return err;
}

static int mcdata_nl_put_ends(struct sk_buff *skb,
			      const struct mcdata_leg_conf *conf)
{
	const struct mcdata_flow *flow = &conf->flow;

	if (nla_put_u8(skb, MCDATA_A_LEG_ENCAP, flow->encap) ||
	    mcdata_nl_put_addr(skb, MCDATA_A_LEG_LOCAL, &flow->local,
			       flow->v6) ||
	    mcdata_nl_put_addr(skb, MCDATA_A_LEG_REMOTE, &flow->remote,
			       flow->v6) ||
	    nla_put_u32(skb, MCDATA_A_LEG_LINK, flow->link))
		return -EMSGSIZE;

	if (flow->encap == MCDATA_ENCAP_UDP)
		return nla_put_be16(skb, MCDATA_A_LEG_LOCAL_PORT,
				    flow->local_port) ||
		       nla_put_be16(skb, MCDATA_A_LEG_REMOTE_PORT,
				    flow->remote_port) ||
		       nla_put_be16(skb, MCDATA_A_LEG_REMOTE_SPORT,
				    conf->remote_sport);
	return nla_put_u32(skb, MCDATA_A_LEG_IKEY, ntohl(conf->ikey)) ||
	       nla_put_u32(skb, MCDATA_A_LEG_OKEY, ntohl(flow->key)) ||
	       nla_put_u8(skb, MCDATA_A_LEG_SEQ, conf->seq) ||
	       nla_put_u8(skb, MCDATA_A_LEG_PROTO_TYPE, conf->proto_type);
}

static int mcdata_nl_put_service(struct sk_buff *skb,
				 const struct mcdata_leg_conf *conf)
{
	return nla_put_u32(skb, MCDATA_A_LEG_MARK, conf->mark) ||
	       nla_put_u32(skb, MCDATA_A_LEG_PRIORITY, conf->priority) ||
	       nla_put_u8(skb, MCDATA_A_LEG_DSCP, conf->dscp) ||
	       nla_put_u8(skb, MCDATA_A_LEG_DSCP_INHERIT, conf->dscp_inherit) ||
	       nla_put_u8(skb, MCDATA_A_LEG_DF, conf->df) ||
	       nla_put_u16(skb, MCDATA_A_LEG_MTU, conf->mtu) ||
	       nla_put_u64_64bit(skb, MCDATA_A_LEG_RX_LIMIT,
				 conf->limit[MCDATA_RX], MCDATA_A_LEG_PAD) ||
	       nla_put_u64_64bit(skb, MCDATA_A_LEG_TX_LIMIT,
				 conf->limit[MCDATA_TX], MCDATA_A_LEG_PAD) ||
	       nla_put_u32(skb, MCDATA_A_LEG_TIME_LIMIT, conf->time_limit) ||
	       nla_put_u32(skb, MCDATA_A_LEG_IDLE_TIMEOUT, conf->idle_timeout);
}

/* Add the whole leg, or nothing. */
int mcdata_nl_put_leg(struct sk_buff *skb, int type,
		      const struct mcdata_leg *leg)
{
	const struct mcdata_leg_conf *conf = &mcdata_leg_path(leg)->conf;
	bool in_relay = mcdata_kind(leg->object) == MCDATA_RELAY;
	struct nlattr *nest = nla_nest_start(skb, type);

	if (!nest)
		return -EMSGSIZE;
	if ((in_relay &&
	     (nla_put_u32(skb, MCDATA_A_LEG_ID, leg->id) ||
	      nla_put_u8(skb, MCDATA_A_LEG_DOWNLINK, conf->downlink))) ||
	    mcdata_nl_put_ends(skb, conf) || mcdata_nl_put_service(skb, conf) ||
	    mcdata_nl_put_age(skb, MCDATA_A_LEG_AGE, leg->created) ||
	    mcdata_nl_put_age(skb, MCDATA_A_LEG_IDLE, READ_ONCE(leg->used)) ||
	    mcdata_nl_put_stats(skb, MCDATA_A_LEG_STATS, &leg->stats)) {
		nla_nest_cancel(skb, nest);
		return -EMSGSIZE;
	}
	nla_nest_end(skb, nest);
	return 0;
}
