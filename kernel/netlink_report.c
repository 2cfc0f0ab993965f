// SPDX-License-Identifier: GPL-2.0-only
/* Replies, dumps and events. */

#include "netlink_private.h"
#include "relay.h"

/* Holds any tunnel or subchannel. A relay that needs more is split. */
#define MCDATA_NL_MESSAGE_MAX SKB_WITH_OVERHEAD(SZ_16K - SZ_1K)

struct mcdata_dump {
	unsigned long index;
	u32 next_id;
	bool named; /* only the object at index */
	bool done;
};

int mcdata_nl_put_addr(struct sk_buff *skb, int type,
		       const struct in6_addr *addr, bool v6)
{
	if (v6)
		return nla_put_in6_addr(skb, type, addr);
	return nla_put_in_addr(skb, type, mcdata_ipv4(addr));
}

/* The seconds since a time in jiffies. */
int mcdata_nl_put_age(struct sk_buff *skb, int type, u64 since)
{
	return nla_put_u32(skb, type, div_u64(get_jiffies_64() - since, HZ));
}

static int mcdata_nl_put_drops(struct sk_buff *skb, u32 reason, u64 packets)
{
	struct nlattr *nest;

	if (!packets)
		return 0;
	nest = nla_nest_start(skb, MCDATA_A_STATS_DROPS);
	if (!nest || nla_put_u32(skb, MCDATA_A_DROP_REASON, reason) ||
	    nla_put_u64_64bit(skb, MCDATA_A_DROP_PACKETS, packets,
			      MCDATA_A_DROP_PAD))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int mcdata_nl_put_count(struct sk_buff *skb, int type, u64 count)
{
	return nla_put_u64_64bit(skb, type, count, MCDATA_A_STATS_PAD);
}

int mcdata_nl_put_stats(struct sk_buff *skb, int type,
			const struct mcdata_stats *stats)
{
	struct mcdata_traffic_sum rx = mcdata_stats_read(stats, MCDATA_RX);
	struct mcdata_traffic_sum tx = mcdata_stats_read(stats, MCDATA_TX);
	struct nlattr *nest = nla_nest_start(skb, type);
	u32 reason;

	if (!nest ||
	    mcdata_nl_put_count(skb, MCDATA_A_STATS_RX_PACKETS, rx.packets) ||
	    mcdata_nl_put_count(skb, MCDATA_A_STATS_RX_BYTES, rx.bytes) ||
	    mcdata_nl_put_count(skb, MCDATA_A_STATS_TX_PACKETS, tx.packets) ||
	    mcdata_nl_put_count(skb, MCDATA_A_STATS_TX_BYTES, tx.bytes))
		return -EMSGSIZE;
	for (reason = 0; reason < __MCDATA_DROP_COUNT; reason++)
		if (mcdata_nl_put_drops(skb, reason,
					mcdata_stats_drops(stats, reason)))
			return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

/* Add one message about an object, or nothing. */
static int mcdata_nl_put_object(struct sk_buff *skb, u32 portid, u32 seq,
				int flags, struct mcdata_object *object,
				struct mcdata_report *report)
{
	const struct mcdata_nl_kind *kind =
		mcdata_nl_kinds[mcdata_kind(object)];
	const struct mcdata_label *label = &object->label;
	void *header;

	header = genlmsg_put(skb, portid, seq, &mcdata_nl_family, flags,
			     report->cmd);
	if (!header)
		return -EMSGSIZE;
	if (nla_put_string(skb, MCDATA_A_NAME, label->name.text) ||
	    (*label->owner &&
	     nla_put_string(skb, MCDATA_A_OWNER, label->owner)) ||
	    (report->ended &&
	     nla_put_u32(skb, kind->reason_attr, report->reason)) ||
	    kind->put(skb, object, report)) {
		genlmsg_cancel(skb, header);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return 0;
}

static struct sk_buff *mcdata_nl_new(struct mcdata_object *object,
				     const struct mcdata_report *report)
{
	size_t size = MCDATA_NL_LEG_SIZE;

	if (!report->one_leg)
		size = mcdata_nl_kinds[mcdata_kind(object)]->size(object);
	size = min_t(size_t, MCDATA_NL_OBJECT_SIZE + size,
		     MCDATA_NL_MESSAGE_MAX);
	return genlmsg_new(size, GFP_KERNEL);
}

static int mcdata_nl_reply(struct mcdata_object *object, struct genl_info *info)
{
	struct mcdata_report report = { .cmd = info->genlhdr->cmd };
	struct sk_buff *skb = mcdata_nl_new(object, &report);

	if (!skb)
		return mcdata_no_memory(info->extack);
	if (mcdata_nl_put_object(skb, info->snd_portid, info->snd_seq, 0,
				 object, &report) ||
	    report.next_id) {
		nlmsg_free(skb);
		return MCDATA_REFUSE(info->extack, NULL, -EMSGSIZE,
				     "too many legs for one message; ask for a dump");
	}
	return genlmsg_reply(skb, info);
}

int mcdata_nl_get(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_object(info, mcdata_nl_reply);
}

static u8 mcdata_nl_dump_cmd(const struct netlink_callback *cb)
{
	return ((const struct genlmsghdr *)nlmsg_data(cb->nlh))->cmd;
}

int mcdata_nl_dump_start(struct netlink_callback *cb)
{
	struct mcdata_dump *dump = (struct mcdata_dump *)cb->ctx;
	struct nlattr **attrs = mcdata_dump_attrs(cb);
	struct mcdata_object *object;
	struct mcdata_net *mn;

	BUILD_BUG_ON(sizeof(*dump) > sizeof(cb->ctx));
	cb->min_dump_alloc = MCDATA_NL_MESSAGE_MAX;
	if (!attrs || !attrs[MCDATA_A_NAME])
		return 0;

	mn = mcdata_nl_lock(sock_net(cb->skb->sk), cb->extack);
	if (IS_ERR(mn))
		return PTR_ERR(mn);
	object = mcdata_nl_find(mn, mcdata_nl_kind(mcdata_nl_dump_cmd(cb)),
				attrs[MCDATA_A_NAME], cb->extack);
	if (!IS_ERR(object)) {
		dump->named = true;
		dump->index = object->index;
	}
	mutex_unlock(&mn->lock);
	return PTR_ERR_OR_ZERO(object);
}

/* Objects keep their index for life, so a dump neither skips nor repeats. */
int mcdata_nl_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct mcdata_dump *dump = (struct mcdata_dump *)cb->ctx;
	struct mcdata_report report = { .cmd = mcdata_nl_dump_cmd(cb) };
	unsigned long index, last = dump->named ? dump->index : ULONG_MAX;
	struct mcdata_object *object;
	struct mcdata_net *mn;
	struct xarray *all;

	if (dump->done)
		return 0;
	mn = mcdata_nl_lock(sock_net(cb->skb->sk), cb->extack);
	if (IS_ERR(mn))
		return PTR_ERR(mn);
	all = &mn->catalogs[mcdata_nl_kind(report.cmd)].objects;

	xa_for_each_range(all, index, object, dump->index, last) {
		if (index != dump->index)
			dump->next_id = 0;
		dump->index = index;
		report.next_id = dump->next_id;
		if (mcdata_nl_put_object(skb, NETLINK_CB(cb->skb).portid,
					 cb->nlh->nlmsg_seq, NLM_F_MULTI,
					 object, &report))
			break;
		dump->next_id = report.next_id;
		if (report.next_id)
			break;
	}
	mutex_unlock(&mn->lock);

	dump->done = !object;
	return skb->len ?: (dump->done ? 0 : -EMSGSIZE);
}

static int mcdata_nl_put_summary(struct sk_buff *skb, struct mcdata_net *mn)
{
	struct mcdata_totals totals;
	struct nlattr *nest;
	u32 reason;

	mcdata_totals_read(mn, &totals);
	if (nla_put_u32(skb, MCDATA_A_SUMMARY_TUNNELS,
			mn->catalogs[MCDATA_TUNNEL].count) ||
	    nla_put_u32(skb, MCDATA_A_SUMMARY_RELAYS,
			mn->catalogs[MCDATA_RELAY].count) ||
	    nla_put_u32(skb, MCDATA_A_SUMMARY_SUBCHANNELS,
			mn->catalogs[MCDATA_MBMS].count) ||
	    nla_put_u64_64bit(skb, MCDATA_A_SUMMARY_UNCLAIMED, totals.unclaimed,
			      MCDATA_A_SUMMARY_PAD))
		return -EMSGSIZE;

	nest = nla_nest_start(skb, MCDATA_A_SUMMARY_STATS);
	if (!nest)
		return -EMSGSIZE;
	for (reason = 0; reason < __MCDATA_DROP_COUNT; reason++)
		if (mcdata_nl_put_drops(skb, reason, totals.drops[reason]))
			return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int mcdata_nl_reply_summary(struct mcdata_net *mn,
				   struct genl_info *info)
{
	struct sk_buff *skb;
	void *header = NULL;

	skb = genlmsg_new(MCDATA_NL_OBJECT_SIZE + MCDATA_NL_STATS_SIZE,
			  GFP_KERNEL);
	if (skb)
		header = genlmsg_put_reply(skb, info, &mcdata_nl_family, 0,
					   MCDATA_CMD_SUMMARY_GET);
	if (!header || mcdata_nl_put_summary(skb, mn)) {
		nlmsg_free(skb);
		return mcdata_no_memory(info->extack);
	}
	genlmsg_end(skb, header);
	return genlmsg_reply(skb, info);
}

int mcdata_nl_summary(struct sk_buff *skb, struct genl_info *info)
{
	return mcdata_nl_with_net(info, mcdata_nl_reply_summary);
}

/* If an event is lost, listeners see ENOBUFS and can read the state anew. */
static void mcdata_nl_announce(struct mcdata_object *object,
			       struct mcdata_report *report)
{
	struct net *net = object->mn->net;
	struct sk_buff *skb;

	if (!genl_has_listeners(&mcdata_nl_family, net, MCDATA_NL_EVENTS))
		return;
	do {
		skb = mcdata_nl_new(object, report);
		if (!skb ||
		    mcdata_nl_put_object(skb, 0, 0, 0, object, report)) {
			nlmsg_free(skb);
			genl_set_err(&mcdata_nl_family, net, 0,
				     MCDATA_NL_EVENTS, -ENOBUFS);
			return;
		}
		genlmsg_multicast_netns(&mcdata_nl_family, net, skb, 0,
					MCDATA_NL_EVENTS, GFP_KERNEL);
	} while (report->next_id);
}

void mcdata_nl_notify(struct mcdata_object *object, u8 cmd)
{
	struct mcdata_report report = { .cmd = cmd };

	mcdata_nl_announce(object, &report);
}

void mcdata_nl_notify_end(struct mcdata_object *object, u8 cmd,
			  enum mcdata_end_reason reason)
{
	struct mcdata_report report = {
		.cmd = cmd,
		.ended = true,
		.reason = reason,
	};

	mcdata_nl_announce(object, &report);
}

/* Report a relay with one leg or none. @reason is for a leg that leaves. */
void mcdata_nl_notify_leg(struct mcdata_relay *relay, u8 cmd,
			  struct mcdata_leg *leg, enum mcdata_end_reason reason)
{
	struct mcdata_report report = {
		.cmd = cmd,
		.ended = cmd == MCDATA_CMD_RELAY_LEAVE_NTF,
		.reason = reason,
		.one_leg = true,
		.leg = leg,
	};

	mcdata_nl_announce(&relay->object, &report);
}

/* Return whether anybody in the device's namespace got the event. */
bool mcdata_nl_notify_miss(struct net_device *dev,
			   const struct in6_addr *source,
			   const struct in6_addr *destination, bool v6)
{
	struct sk_buff *skb;
	void *header;

	/* Only a short cut, as it counts the listeners of all namespaces. */
	if (!genl_has_listeners(&mcdata_nl_family, dev_net(dev),
				MCDATA_NL_MISS))
		return false;
	skb = genlmsg_new(3 * nla_total_size(sizeof(*source)), GFP_ATOMIC);
	if (!skb)
		return false;
	header = genlmsg_put(skb, 0, 0, &mcdata_nl_family, 0,
			     MCDATA_CMD_MISS_NTF);
	if (!header || nla_put_u32(skb, MCDATA_A_MISS_IFINDEX, dev->ifindex) ||
	    mcdata_nl_put_addr(skb, MCDATA_A_MISS_SOURCE, source, v6) ||
	    mcdata_nl_put_addr(skb, MCDATA_A_MISS_DESTINATION, destination,
			       v6)) {
		nlmsg_free(skb);
		return false;
	}
	genlmsg_end(skb, header);
	return !genlmsg_multicast_netns(&mcdata_nl_family, dev_net(dev), skb, 0,
					MCDATA_NL_MISS, GFP_ATOMIC);
}
