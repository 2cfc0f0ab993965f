// SPDX-License-Identifier: LGPL-2.1-or-later
#include "reader.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "attr.h"

/* One more zeroed item, or NULL. */
static void *push(struct mcd_array *array, size_t size)
{
	if (array->count == array->room) {
		uint32_t room = array->room ? 2 * array->room : 4;
		void *items = reallocarray(array->items, room, size);

		if (!items)
			return NULL;
		array->items = items;
		array->room = room;
	}
	return memset((char *)array->items + array->count++ * size, 0, size);
}

static int push_nest(struct mcd_array *array, size_t size,
		     const struct mcd_layout *layout, const struct nlattr *nest)
{
	void *item = push(array, size);

	return item ? mcd_get_nest(nest, layout, item) : -ENOMEM;
}

static int read_drop(const struct nlattr *nest, struct mcdata_stats *stats)
{
	uint32_t reason = MCDATA_DROP_SLOTS;
	const struct nlattr *attr;
	uint64_t packets = 0;
	int err = 0;

	mnl_attr_for_each_nested(attr, nest) {
		if (mnl_attr_get_type(attr) == MCDATA_A_DROP_REASON)
			err = mcd_get(attr, &reason, sizeof(reason));
		else if (mnl_attr_get_type(attr) == MCDATA_A_DROP_PACKETS)
			err = mcd_get(attr, &packets, sizeof(packets));
		if (err)
			return err;
	}
	if (reason < MCDATA_DROP_SLOTS)
		stats->drops[reason] = packets;
	return 0;
}

int mcd_read_stats(const struct nlattr *nest, struct mcdata_stats *stats)
{
	const struct nlattr *attr;
	int err;

	mnl_attr_for_each_nested(attr, nest) {
		if (mnl_attr_get_type(attr) == MCDATA_A_STATS_DROPS)
			err = read_drop(attr, stats);
		else
			err = mcd_get_member(attr, &mcd_stats_layout, stats);
		if (err)
			return err;
	}
	return 0;
}

static int read_leg(const struct nlattr *nest, struct mcdata_leg *leg,
		    struct mcdata_stats *stats)
{
	const struct nlattr *attr;
	int err;

	mnl_attr_for_each_nested(attr, nest) {
		if (mnl_attr_get_type(attr) == MCDATA_A_LEG_STATS)
			err = mcd_read_stats(attr, stats);
		else
			err = mcd_get_member(attr, &mcd_leg_layout, leg);
		if (err)
			return err;
	}
	return 0;
}

static int read_reason(const struct nlattr *attr, struct mcdata_event *event)
{
	event->has.reason = true;
	return mcd_get(attr, &event->reason, sizeof(event->reason));
}

static int read_tunnel(struct mcd_reader *r, const struct nlmsghdr *nlh,
		       struct mcdata_event event)
{
	struct mcdata_stats stats = {};
	struct mcdata_tunnel tunnel = { .leg.stats = &stats };
	const struct nlattr *attr;
	int err;

	r->prefixes.count = 0;
	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		switch (mnl_attr_get_type(attr)) {
		case MCDATA_A_TUNNEL_LEG:
			err = read_leg(attr, &tunnel.leg, &stats);
			break;
		case MCDATA_A_TUNNEL_ALLOW:
			err = push_nest(&r->prefixes, sizeof(*tunnel.allow),
					&mcd_prefix_layout, attr);
			break;
		case MCDATA_A_TUNNEL_REASON:
			err = read_reason(attr, &event);
			break;
		default:
			err = mcd_get_member(attr, &mcd_tunnel_layout, &tunnel);
		}
		if (err)
			return err;
	}
	if (!tunnel.name)
		return -EBADMSG;
	tunnel.allow = r->prefixes.items;
	tunnel.n_allow = r->prefixes.count;
	event.tunnel = &tunnel;
	return r->fn(&event, r->arg);
}

static int read_mbms(struct mcd_reader *r, const struct nlmsghdr *nlh,
		     struct mcdata_event event)
{
	struct mcdata_stats stats = {};
	struct mcdata_mbms mbms = { .stats = &stats };
	const struct nlattr *attr;
	int err;

	r->keys.count = 0;
	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		switch (mnl_attr_get_type(attr)) {
		case MCDATA_A_MBMS_KEY:
			err = push_nest(&r->keys, sizeof(*mbms.keys),
					&mcd_key_layout, attr);
			break;
		case MCDATA_A_MBMS_STATS:
			err = mcd_read_stats(attr, &stats);
			break;
		case MCDATA_A_MBMS_REASON:
			err = read_reason(attr, &event);
			break;
		default:
			err = mcd_get_member(attr, &mcd_mbms_layout, &mbms);
		}
		if (err)
			return err;
	}
	if (!mbms.name)
		return -EBADMSG;
	mbms.keys = r->keys.items;
	mbms.n_keys = r->keys.count;
	event.mbms = &mbms;
	return r->fn(&event, r->arg);
}

static int read_miss(struct mcd_reader *r, const struct nlmsghdr *nlh,
		     struct mcdata_event event)
{
	struct mcdata_miss miss = {};
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (mcd_get_member(attr, &mcd_miss_layout, &miss))
			return -EBADMSG;
	}
	event.miss = &miss;
	return r->fn(&event, r->arg);
}

int mcd_reader_flush(struct mcd_reader *r)
{
	struct mcdata_stats *stats = r->leg_stats.items;
	struct mcdata_event event = r->relay_event;
	struct mcdata_leg *legs = r->legs.items;
	struct mcdata_relay relay = r->relay;

	if (!relay.name)
		return 0;
	r->relay.name = NULL;
	for (uint32_t i = 0; i < r->legs.count; i++)
		legs[i].stats = &stats[i];
	relay.legs = legs;
	relay.n_legs = r->legs.count;
	event.relay = &relay;
	return r->fn(&event, r->arg);
}

static const char *keep(char *copy, size_t size, const char *string)
{
	size_t len = string ? strnlen(string, size - 1) : 0;

	if (!len)
		return NULL;
	copy[len] = '\0';
	return memcpy(copy, string, len);
}

static void start_relay(struct mcd_reader *r, const struct mcdata_relay *head,
			const struct mcdata_event *event)
{
	r->relay_event = *event;
	r->relay = *head;
	r->relay.name = keep(r->name, sizeof(r->name), head->name);
	r->relay.owner = keep(r->owner, sizeof(r->owner), head->owner);
	r->relay.feed = keep(r->feed, sizeof(r->feed), head->feed);
	r->legs.count = 0;
	r->leg_stats.count = 0;
}

static int add_legs(struct mcd_reader *r, const struct nlmsghdr *nlh)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		struct mcdata_stats *stats;
		struct mcdata_leg *leg;
		int err;

		if (mnl_attr_get_type(attr) != MCDATA_A_RELAY_LEG)
			continue;
		leg = push(&r->legs, sizeof(*leg));
		stats = push(&r->leg_stats, sizeof(*stats));
		err = leg && stats ? read_leg(attr, leg, stats) : -ENOMEM;
		if (err) {
			r->relay.name = NULL;
			return err;
		}
	}
	return 0;
}

/*
 * In a dump, legs may come and go between messages, so only the next name ends
 * a relay. An event is whole when it has all the legs that it announced; one
 * that an overrun cut short is dropped like those lost whole.
 */
static int read_relay(struct mcd_reader *r, const struct nlmsghdr *nlh,
		      struct mcdata_event event)
{
	struct mcdata_relay head = {};
	const struct nlattr *attr;
	int err;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		if (mnl_attr_get_type(attr) == MCDATA_A_RELAY_REASON)
			err = read_reason(attr, &event);
		else
			err = mcd_get_member(attr, &mcd_relay_layout, &head);
		if (err)
			return err;
	}
	if (!head.name)
		return -EBADMSG;

	if (!r->relay.name || strcmp(r->relay.name, head.name) ||
	    r->relay_event.type != event.type) {
		err = r->dumping ? mcd_reader_flush(r) : 0;
		if (err)
			return err;
		start_relay(r, &head, &event);
	}
	err = add_legs(r, nlh);
	if (err || r->dumping)
		return err;
	if ((event.type == MCDATA_CMD_RELAY_ADD_NTF ||
	     event.type == MCDATA_CMD_RELAY_DEL_NTF) &&
	    r->legs.count < r->relay.leg_count)
		return 0;
	return mcd_reader_flush(r);
}

static enum mcd_object object_of(uint8_t cmd)
{
	switch (cmd) {
	case MCDATA_CMD_TUNNEL_ADD_NTF:
	case MCDATA_CMD_TUNNEL_SET_NTF:
	case MCDATA_CMD_TUNNEL_DEL_NTF:
		return MCD_TUNNEL;
	case MCDATA_CMD_RELAY_ADD_NTF:
	case MCDATA_CMD_RELAY_SET_NTF:
	case MCDATA_CMD_RELAY_DEL_NTF:
	case MCDATA_CMD_RELAY_JOIN_NTF:
	case MCDATA_CMD_RELAY_LEAVE_NTF:
		return MCD_RELAY;
	case MCDATA_CMD_MBMS_ADD_NTF:
	case MCDATA_CMD_MBMS_SET_NTF:
	case MCDATA_CMD_MBMS_DEL_NTF:
		return MCD_MBMS;
	case MCDATA_CMD_MISS_NTF:
		return MCD_MISS;
	default:
		return MCD_UNKNOWN;
	}
}

int mcd_reader_feed(const struct nlmsghdr *nlh, void *reader)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	struct mcdata_event event = { .type = genl->cmd };
	struct mcd_reader *r = reader;

	switch (r->dumping ? r->dumping : object_of(genl->cmd)) {
	case MCD_TUNNEL:
		return read_tunnel(r, nlh, event);
	case MCD_RELAY:
		return read_relay(r, nlh, event);
	case MCD_MBMS:
		return read_mbms(r, nlh, event);
	case MCD_MISS:
		return read_miss(r, nlh, event);
	default:
		return 0;
	}
}

void mcd_reader_free(struct mcd_reader *r)
{
	free(r->prefixes.items);
	free(r->keys.items);
	free(r->legs.items);
	free(r->leg_stats.items);
}
