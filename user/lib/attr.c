// SPDX-License-Identifier: LGPL-2.1-or-later
#include "attr.h"

#include <errno.h>
#include <string.h>

enum kind {
	NONE,
	INTEGER,
	PORT,
	ADDRESS,
	MKI,
	STRING,
	FLAG,
};

struct member {
	uint8_t kind, size;
	uint16_t offset;
	bool optional, read_only;
	uint8_t has; /* offset of the flag of an optional member */
};

struct mcd_layout {
	const struct member *members; /* by attribute type */
	uint16_t count;
	uint8_t spare, n_spare; /* the flags that this version does not know */
};

#define SIZE(m) sizeof(((OBJECT *)0)->m)
#define MEMBER(k, m) .kind = (k), .size = SIZE(m), .offset = offsetof(OBJECT, m)
#define HAS(m) .optional = true, .has = offsetof(OBJECT, has.m)
#define PLAIN(k, m)          \
	{                    \
		MEMBER(k, m) \
	}
#define OPTIONAL(k, m)               \
	{                            \
		MEMBER(k, m), HAS(m) \
	}
#define REPORTED(k, m)                                  \
	{                                               \
		MEMBER(k, m), HAS(m), .read_only = true \
	}

#define OBJECT struct mcdata_leg
static const struct member leg_members[] = {
	[MCDATA_A_LEG_ID] = OPTIONAL(INTEGER, id),
	[MCDATA_A_LEG_ENCAP] = OPTIONAL(INTEGER, encap),
	[MCDATA_A_LEG_LOCAL] = OPTIONAL(ADDRESS, local),
	[MCDATA_A_LEG_REMOTE] = OPTIONAL(ADDRESS, remote),
	[MCDATA_A_LEG_LOCAL_PORT] = OPTIONAL(PORT, local_port),
	[MCDATA_A_LEG_REMOTE_PORT] = OPTIONAL(PORT, remote_port),
	[MCDATA_A_LEG_REMOTE_SPORT] = OPTIONAL(PORT, remote_sport),
	[MCDATA_A_LEG_IKEY] = OPTIONAL(INTEGER, ikey),
	[MCDATA_A_LEG_OKEY] = OPTIONAL(INTEGER, okey),
	[MCDATA_A_LEG_SEQ] = OPTIONAL(INTEGER, seq),
	[MCDATA_A_LEG_PROTO_TYPE] = OPTIONAL(INTEGER, proto_type),
	[MCDATA_A_LEG_LINK] = OPTIONAL(INTEGER, link),
	[MCDATA_A_LEG_MARK] = OPTIONAL(INTEGER, mark),
	[MCDATA_A_LEG_PRIORITY] = OPTIONAL(INTEGER, priority),
	[MCDATA_A_LEG_DSCP] = OPTIONAL(INTEGER, dscp),
	[MCDATA_A_LEG_DSCP_INHERIT] = OPTIONAL(INTEGER, dscp_inherit),
	[MCDATA_A_LEG_DF] = OPTIONAL(INTEGER, df),
	[MCDATA_A_LEG_MTU] = OPTIONAL(INTEGER, mtu),
	[MCDATA_A_LEG_RX_LIMIT] = OPTIONAL(INTEGER, rx_limit),
	[MCDATA_A_LEG_TX_LIMIT] = OPTIONAL(INTEGER, tx_limit),
	[MCDATA_A_LEG_TIME_LIMIT] = OPTIONAL(INTEGER, time_limit),
	[MCDATA_A_LEG_IDLE_TIMEOUT] = OPTIONAL(INTEGER, idle_timeout),
	[MCDATA_A_LEG_DOWNLINK] = OPTIONAL(INTEGER, downlink),
	[MCDATA_A_LEG_AGE] = REPORTED(INTEGER, age),
	[MCDATA_A_LEG_IDLE] = REPORTED(INTEGER, idle),
};

const struct mcd_layout mcd_leg_layout = {
	.members = leg_members,
	.count = ARRAY_SIZE(leg_members),
	.spare = offsetof(OBJECT, has.spare),
	.n_spare = SIZE(has.spare),
};

#undef OBJECT

#define OBJECT struct mcdata_tunnel
static const struct member tunnel_members[] = {
	[MCDATA_A_TUNNEL_NAME] = PLAIN(STRING, name),
	[MCDATA_A_TUNNEL_OWNER] = PLAIN(STRING, owner),
	[MCDATA_A_TUNNEL_IFINDEX] = OPTIONAL(INTEGER, ifindex),
};

const struct mcd_layout mcd_tunnel_layout = {
	.members = tunnel_members,
	.count = ARRAY_SIZE(tunnel_members),
	.spare = offsetof(OBJECT, has.spare),
	.n_spare = SIZE(has.spare),
};

#undef OBJECT

#define OBJECT struct mcdata_relay
static const struct member relay_members[] = {
	[MCDATA_A_RELAY_NAME] = PLAIN(STRING, name),
	[MCDATA_A_RELAY_OWNER] = PLAIN(STRING, owner),
	[MCDATA_A_RELAY_LEG_COUNT] = REPORTED(INTEGER, leg_count),
	[MCDATA_A_RELAY_FEED] = PLAIN(STRING, feed),
	[MCDATA_A_RELAY_PERSIST] = OPTIONAL(INTEGER, persist),
};

const struct mcd_layout mcd_relay_layout = {
	.members = relay_members,
	.count = ARRAY_SIZE(relay_members),
	.spare = offsetof(OBJECT, has.spare),
	.n_spare = SIZE(has.spare),
};

#undef OBJECT

#define OBJECT struct mcdata_key
static const struct member key_members[] = {
	[MCDATA_A_KEY_MKI] = OPTIONAL(MKI, mki),
	[MCDATA_A_KEY_ROC_INTERVAL] = OPTIONAL(INTEGER, roc_interval),
	[MCDATA_A_KEY_START_ROC] = OPTIONAL(INTEGER, start_roc),
	[MCDATA_A_KEY_ACTIVE] = OPTIONAL(INTEGER, active),
	[MCDATA_A_KEY_BITS] = REPORTED(INTEGER, bits),
	[MCDATA_A_KEY_DRIVER] = { MEMBER(STRING, driver), .read_only = true },
	[MCDATA_A_KEY_AGE] = REPORTED(INTEGER, age),
};

const struct mcd_layout mcd_key_layout = {
	.members = key_members,
	.count = ARRAY_SIZE(key_members),
	.spare = offsetof(OBJECT, has.spare),
	.n_spare = SIZE(has.spare),
};

#undef OBJECT

#define OBJECT struct mcdata_mbms
static const struct member mbms_members[] = {
	[MCDATA_A_MBMS_NAME] = PLAIN(STRING, name),
	[MCDATA_A_MBMS_OWNER] = PLAIN(STRING, owner),
	[MCDATA_A_MBMS_GROUP] = OPTIONAL(ADDRESS, group),
	[MCDATA_A_MBMS_PORT] = OPTIONAL(PORT, port),
	[MCDATA_A_MBMS_IFINDEX] = OPTIONAL(INTEGER, ifindex),
	[MCDATA_A_MBMS_SOURCE] = OPTIONAL(ADDRESS, source),
	[MCDATA_A_MBMS_SEND] = PLAIN(FLAG, send),
	[MCDATA_A_MBMS_CONTROL] = PLAIN(FLAG, control),
	[MCDATA_A_MBMS_PLAIN] = PLAIN(FLAG, plain),
	[MCDATA_A_MBMS_KEEP_RTP] = OPTIONAL(INTEGER, keep_rtp),
	[MCDATA_A_MBMS_MARK] = OPTIONAL(INTEGER, mark),
	[MCDATA_A_MBMS_TTL] = OPTIONAL(INTEGER, ttl),
	[MCDATA_A_MBMS_DSCP] = OPTIONAL(INTEGER, dscp),
	[MCDATA_A_MBMS_PAYLOAD_TYPE] = OPTIONAL(INTEGER, payload_type),
	[MCDATA_A_MBMS_DELIVER] = OPTIONAL(INTEGER, deliver),
	[MCDATA_A_MBMS_MEMBER] = OPTIONAL(INTEGER, member),
	[MCDATA_A_MBMS_SSRC] = REPORTED(INTEGER, ssrc),
	[MCDATA_A_MBMS_SSRC_COUNT] = REPORTED(INTEGER, ssrc_count),
};

const struct mcd_layout mcd_mbms_layout = {
	.members = mbms_members,
	.count = ARRAY_SIZE(mbms_members),
	.spare = offsetof(OBJECT, has.spare),
	.n_spare = SIZE(has.spare),
};

#undef OBJECT

#define OBJECT struct mcdata_prefix
static const struct member prefix_members[] = {
	[MCDATA_A_PREFIX_ADDR] = PLAIN(ADDRESS, addr),
	[MCDATA_A_PREFIX_LEN] = PLAIN(INTEGER, len),
};

const struct mcd_layout mcd_prefix_layout = {
	.members = prefix_members,
	.count = ARRAY_SIZE(prefix_members),
};

#undef OBJECT

#define OBJECT struct mcdata_stats
static const struct member stats_members[] = {
	[MCDATA_A_STATS_RX_PACKETS] = PLAIN(INTEGER, rx_packets),
	[MCDATA_A_STATS_RX_BYTES] = PLAIN(INTEGER, rx_bytes),
	[MCDATA_A_STATS_TX_PACKETS] = PLAIN(INTEGER, tx_packets),
	[MCDATA_A_STATS_TX_BYTES] = PLAIN(INTEGER, tx_bytes),
};

const struct mcd_layout mcd_stats_layout = {
	.members = stats_members,
	.count = ARRAY_SIZE(stats_members),
};

#undef OBJECT

#define OBJECT struct mcdata_miss
static const struct member miss_members[] = {
	[MCDATA_A_MISS_IFINDEX] = PLAIN(INTEGER, ifindex),
	[MCDATA_A_MISS_SOURCE] = PLAIN(ADDRESS, source),
	[MCDATA_A_MISS_DESTINATION] = PLAIN(ADDRESS, destination),
};

const struct mcd_layout mcd_miss_layout = {
	.members = miss_members,
	.count = ARRAY_SIZE(miss_members),
};

#undef OBJECT

#define OBJECT struct mcdata_summary
static const struct member summary_members[] = {
	[MCDATA_A_SUMMARY_TUNNELS] = PLAIN(INTEGER, tunnels),
	[MCDATA_A_SUMMARY_RELAYS] = PLAIN(INTEGER, relays),
	[MCDATA_A_SUMMARY_SUBCHANNELS] = PLAIN(INTEGER, subchannels),
	[MCDATA_A_SUMMARY_UNCLAIMED] = PLAIN(INTEGER, unclaimed),
};

const struct mcd_layout mcd_summary_layout = {
	.members = summary_members,
	.count = ARRAY_SIZE(summary_members),
};

#undef OBJECT

static void put_address(struct mcdata *m, uint16_t type,
			const struct mcdata_addr *addr)
{
	if (addr->family == AF_INET)
		mcd_put(m, type, &addr->v4, sizeof(addr->v4));
	else if (addr->family == AF_INET6)
		mcd_put(m, type, &addr->v6, sizeof(addr->v6));
	else
		mcd_fail(m, -EAFNOSUPPORT,
			 "an address is neither IPv4 nor IPv6");
}

static void put_member(struct mcdata *m, uint16_t type,
		       const struct member *member, const void *value)
{
	const struct mcdata_mki *mki;
	uint16_t port;

	switch (member->kind) {
	case INTEGER:
		mcd_put(m, type, value, member->size);
		break;
	case PORT:
		port = htons(*(const uint16_t *)value);
		mcd_put(m, type, &port, sizeof(port));
		break;
	case ADDRESS:
		put_address(m, type, value);
		break;
	case MKI:
		mki = value;
		if (mki->len > sizeof(mki->octets))
			mcd_fail(m, -EINVAL, "an MKI has 4 or 8 octets");
		mcd_put(m, type, mki->octets, mki->len);
		break;
	case STRING:
		mcd_put_string(m, type, *(const char *const *)value);
		break;
	case FLAG:
		if (*(const bool *)value)
			mcd_put(m, type, NULL, 0);
		break;
	}
}

void mcd_put_members(struct mcdata *m, const struct mcd_layout *layout,
		     const void *object)
{
	const uint8_t *base = object;

	if (memchr(base + layout->spare, true, layout->n_spare))
		mcd_fail(m, -EOPNOTSUPP, "the request needs a newer libmcdata");
	for (uint16_t type = 1; type < layout->count && !m->err; type++) {
		const struct member *member = &layout->members[type];

		if (!member->read_only &&
		    (!member->optional || base[member->has]))
			put_member(m, type, member, base + member->offset);
	}
}

void mcd_put_nest(struct mcdata *m, uint16_t type,
		  const struct mcd_layout *layout, const void *object)
{
	struct nlattr *nest = mcd_nest_start(m, type);

	mcd_put_members(m, layout, object);
	mcd_nest_end(m, nest);
}

int mcd_get(const struct nlattr *attr, void *value, size_t len)
{
	if (mnl_attr_get_payload_len(attr) != len)
		return -EBADMSG;
	memcpy(value, mnl_attr_get_payload(attr), len);
	return 0;
}

bool mcd_is_string(const struct nlattr *attr)
{
	return memchr(mnl_attr_get_payload(attr), '\0',
		      mnl_attr_get_payload_len(attr));
}

static int get_address(const struct nlattr *attr, struct mcdata_addr *addr)
{
	memset(addr, 0, sizeof(*addr));
	addr->family = AF_INET;
	if (!mcd_get(attr, &addr->v4, sizeof(addr->v4)))
		return 0;
	addr->family = AF_INET6;
	return mcd_get(attr, &addr->v6, sizeof(addr->v6));
}

static int get_mki(const struct nlattr *attr, struct mcdata_mki *mki)
{
	if (mnl_attr_get_payload_len(attr) > sizeof(mki->octets))
		return -EBADMSG;
	mki->len = mnl_attr_get_payload_len(attr);
	return mcd_get(attr, mki->octets, mki->len);
}

int mcd_get_member(const struct nlattr *attr, const struct mcd_layout *layout,
		   void *object)
{
	uint16_t type = mnl_attr_get_type(attr), port;
	const struct member *member;
	void *value;

	if (type >= layout->count)
		return 0;
	member = &layout->members[type];
	value = (char *)object + member->offset;
	if (member->optional)
		((bool *)object)[member->has] = true;

	switch (member->kind) {
	case INTEGER:
		return mcd_get(attr, value, member->size);
	case PORT:
		if (mcd_get(attr, &port, sizeof(port)))
			return -EBADMSG;
		*(uint16_t *)value = ntohs(port);
		break;
	case ADDRESS:
		return get_address(attr, value);
	case MKI:
		return get_mki(attr, value);
	case STRING:
		if (!mcd_is_string(attr))
			return -EBADMSG;
		*(const char **)value = mnl_attr_get_str(attr);
		break;
	case FLAG:
		*(bool *)value = true;
		break;
	}
	return 0;
}

int mcd_get_nest(const struct nlattr *nest, const struct mcd_layout *layout,
		 void *object)
{
	const struct nlattr *attr;

	mnl_attr_for_each_nested(attr, nest) {
		if (mcd_get_member(attr, layout, object))
			return -EBADMSG;
	}
	return 0;
}
