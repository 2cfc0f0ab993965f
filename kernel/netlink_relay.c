// SPDX-License-Identifier: GPL-2.0-only
/* Requests about relays. */

#include "mbms.h"
#include "netlink_private.h"
#include "relay.h"

#define MCDATA_NL_UNSPLIT_LEGS 8

const struct nla_policy mcdata_nl_relay_add_policy[MCDATA_A_RELAY_MAX + 1] = {
	[MCDATA_A_RELAY_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_RELAY_OWNER] = MCDATA_POLICY_OWNER,
	[MCDATA_A_RELAY_LEG] = NLA_POLICY_NESTED(mcdata_nl_leg_policy),
	[MCDATA_A_RELAY_FEED] = MCDATA_POLICY_NAME,
	[MCDATA_A_RELAY_PERSIST] = MCDATA_POLICY_BOOL,
};

const struct nla_policy mcdata_nl_relay_set_policy[MCDATA_A_RELAY_MAX + 1] = {
	[MCDATA_A_RELAY_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_RELAY_LEG] = NLA_POLICY_NESTED(mcdata_nl_leg_policy),
	[MCDATA_A_RELAY_FEED] = MCDATA_POLICY_NAME,
	[MCDATA_A_RELAY_PERSIST] = MCDATA_POLICY_BOOL,
};

const struct nla_policy mcdata_nl_relay_join_policy[MCDATA_A_RELAY_MAX + 1] = {
	[MCDATA_A_RELAY_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_RELAY_LEG] = NLA_POLICY_NESTED(mcdata_nl_leg_policy),
};

const struct nla_policy mcdata_nl_relay_leave_policy[MCDATA_A_RELAY_MAX + 1] = {
	[MCDATA_A_RELAY_NAME] = MCDATA_POLICY_NAME,
	[MCDATA_A_RELAY_LEG_ID] = { .type = NLA_U32 },
};

static int mcdata_nl_get_relay(struct mcdata_net *mn, struct genl_info *info,
			       struct mcdata_relay_conf *conf)
{
	const struct nlattr *feed = info->attrs[MCDATA_A_RELAY_FEED];
	struct mcdata_object *object;

	MCDATA_GET(conf->persist, u8, info->attrs[MCDATA_A_RELAY_PERSIST]);
	if (!feed)
		return 0;
	conf->feed = NULL;
	if (!nla_strcmp(feed, ""))
		return 0;
	object = mcdata_nl_find(mn, MCDATA_MBMS, feed, info->extack);
	if (IS_ERR(object))
		return PTR_ERR(object);
	conf->feed = mcdata_mbms(object);
	return 0;
}

static int mcdata_nl_get_legs(struct genl_info *info,
			      struct mcdata_leg_request *legs)
{
	const struct nlattr *attr;
	int rest, err;

	mcdata_nl_for_each(attr, info, rest) {
		if (nla_type(attr) != MCDATA_A_RELAY_LEG)
			continue;
		err = mcdata_nl_get_leg(attr, NULL, true, legs++, info->extack);
		if (err)
			return err;
	}
	return 0;
}

static int mcdata_nl_relay_create(struct mcdata_net *mn, struct genl_info *info)
{
	unsigned int count = mcdata_nl_count(info, MCDATA_A_RELAY_LEG);
	struct mcdata_relay_conf conf = {};
	struct mcdata_leg_request *legs;
	struct mcdata_label label;
	int err;

	err = mcdata_nl_get_label(info, &label);
	if (!err)
		err = mcdata_nl_get_relay(mn, info, &conf);
	if (err)
		return err;
	if (count > MCDATA_LEGS_MAX)
		return MCDATA_REFUSE(info->extack, NULL, -E2BIG,
				     "a relay has at most 1000 legs");

	legs = kvmalloc_array(count, sizeof(*legs), GFP_KERNEL_ACCOUNT);
	if (!legs)
		return mcdata_no_memory(info->extack);
	err = mcdata_nl_get_legs(info, legs);
	if (!err)
		err = mcdata_relay_create(mn, &label, &conf, legs, count,
					  info->extack);
	kvfree(legs);
	return err;
}

int mcdata_nl_relay_add(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_net(info, mcdata_nl_relay_create);
}

/* Return the leg whose id is in @attr, or an error pointer. */
static struct mcdata_leg *mcdata_nl_find_leg(struct mcdata_relay *relay,
					     const struct nlattr *attr,
					     struct netlink_ext_ack *extack)
{
	struct mcdata_leg *leg;

	if (!attr) {
		NL_SET_ERR_MSG(extack, "the id of a leg is needed");
		return ERR_PTR(-EINVAL);
	}
	leg = mcdata_relay_find_leg(relay, nla_get_u32(attr));
	if (leg)
		return leg;
	NL_SET_ERR_MSG_ATTR(extack, attr, "the relay has no leg with this id");
	return ERR_PTR(-ENOENT);
}

static int mcdata_nl_relay_change(struct mcdata_object *object,
				  struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[MCDATA_A_RELAY_LEG];
	struct mcdata_relay *relay = mcdata_relay(object);
	struct mcdata_relay_conf conf = {
		.feed = mcdata_relay_feed(relay),
		.persist = relay->persist,
	};
	struct mcdata_leg_request request;
	struct mcdata_leg *leg = NULL;
	int err;

	if (mcdata_nl_count(info, MCDATA_A_RELAY_LEG) > 1)
		return MCDATA_REFUSE(info->extack, attr, -EINVAL,
				     "one request changes at most one leg");
	if (attr) {
		leg = mcdata_nl_find_leg(relay,
					 nla_find_nested(attr, MCDATA_A_LEG_ID),
					 info->extack);
		if (IS_ERR(leg))
			return PTR_ERR(leg);
		err = mcdata_nl_get_leg(attr, leg, true, &request,
					info->extack);
		if (err)
			return err;
	}
	err = mcdata_nl_get_relay(object->mn, info, &conf);
	if (err)
		return err;
	return mcdata_relay_change(relay, &conf, leg, &request, info->extack);
}

int mcdata_nl_relay_set(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_relay_change);
}

static int mcdata_nl_relay_add_leg(struct mcdata_object *object,
				   struct genl_info *info)
{
	struct mcdata_leg_request request;
	struct mcdata_leg *leg;
	struct sk_buff *reply;
	void *header;
	int err;

	if (mcdata_nl_count(info, MCDATA_A_RELAY_LEG) != 1)
		return MCDATA_REFUSE(info->extack, NULL, -EINVAL,
				     "one request adds exactly one leg");
	err = mcdata_nl_get_legs(info, &request);
	if (err)
		return err;

	/* First, so that nothing can fail once the leg has joined. */
	reply = genlmsg_new(nla_total_size(sizeof(u32)), GFP_KERNEL);
	if (!reply)
		return mcdata_no_memory(info->extack);
	leg = mcdata_relay_join(mcdata_relay(object), &request, info->extack);
	if (IS_ERR(leg)) {
		nlmsg_free(reply);
		return PTR_ERR(leg);
	}

	header = genlmsg_put_reply(reply, info, &mcdata_nl_family, 0,
				   MCDATA_CMD_RELAY_JOIN);
	nla_put_u32(reply, MCDATA_A_RELAY_LEG_ID, leg->id);
	genlmsg_end(reply, header);
	/* A socket too full for the reply learns of that by ENOBUFS. */
	genlmsg_reply(reply, info);
	return 0;
}

int mcdata_nl_relay_join(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_relay_add_leg);
}

static int mcdata_nl_relay_del_leg(struct mcdata_object *object,
				   struct genl_info *info)
{
	struct mcdata_relay *relay = mcdata_relay(object);
	struct mcdata_leg *leg;

	leg = mcdata_nl_find_leg(relay, info->attrs[MCDATA_A_RELAY_LEG_ID],
				 info->extack);
	if (IS_ERR(leg))
		return PTR_ERR(leg);
	mcdata_relay_leave(relay, leg, MCDATA_END_REASON_REQUEST);
	return 0;
}

int mcdata_nl_relay_leave(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_relay_del_leg);
}

static int mcdata_nl_put_legs(struct sk_buff *skb,
			      const struct mcdata_relay *relay, u32 *next_id)
{
	const struct mcdata_leg *leg;
	bool any = false;

	/* A small relay waits for the next buffer, and is not split. */
	if (!*next_id && relay->leg_count <= MCDATA_NL_UNSPLIT_LEGS &&
	    skb_tailroom(skb) < relay->leg_count * MCDATA_NL_LEG_SIZE)
		return -EMSGSIZE;

	list_for_each_entry(leg, &relay->legs, node) {
		if (leg->id < *next_id)
			continue;
		if (mcdata_nl_put_leg(skb, MCDATA_A_RELAY_LEG, leg)) {
			if (!any)
				return -EMSGSIZE;
			*next_id = leg->id;
			return 0;
		}
		any = true;
	}
	*next_id = 0;
	return 0;
}

static int mcdata_nl_relay_put(struct sk_buff *skb,
			       struct mcdata_object *object,
			       struct mcdata_report *report)
{
	const struct mcdata_relay *relay = mcdata_relay(object);
	const struct mcdata_mbms *feed = mcdata_relay_feed(relay);

	if (nla_put_u32(skb, MCDATA_A_RELAY_LEG_COUNT, relay->leg_count) ||
	    nla_put_u8(skb, MCDATA_A_RELAY_PERSIST, relay->persist) ||
	    (feed && nla_put_string(skb, MCDATA_A_RELAY_FEED,
				    feed->object.label.name.text)))
		return -EMSGSIZE;
	if (!report->one_leg)
		return mcdata_nl_put_legs(skb, relay, &report->next_id);
	if (report->leg)
		return mcdata_nl_put_leg(skb, MCDATA_A_RELAY_LEG, report->leg);
	return 0;
}

static size_t mcdata_nl_relay_size(struct mcdata_object *object)
{
	return MCDATA_NL_LEG_SIZE * mcdata_relay(object)->leg_count;
}

const struct mcdata_nl_kind mcdata_nl_relay = {
	.size = mcdata_nl_relay_size,
	.put = mcdata_nl_relay_put,
	.reason_attr = MCDATA_A_RELAY_REASON,
	.missing = "no relay has this name",
};
