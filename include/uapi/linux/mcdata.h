/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/* Made by "make uapi" from Documentation/netlink/mcdata.yaml,
 * which describes every command and attribute. Do not edit.
 */
#ifndef _UAPI_LINUX_MCDATA_H
#define _UAPI_LINUX_MCDATA_H

/* clang-format off */
#define MCDATA_FAMILY_NAME "mcdata"
#define MCDATA_FAMILY_VERSION 1
#define MCDATA_MCGRP_EVENTS "events"
#define MCDATA_MCGRP_MISS "miss"

#define MCDATA_NAME_MAX 63
#define MCDATA_OWNER_MAX 31
#define MCDATA_OBJECTS_MAX 1000000
#define MCDATA_LEGS_MAX 1000
#define MCDATA_PREFIXES_MAX 256
#define MCDATA_SUBCHANNELS_MAX 4096
#define MCDATA_KEYS_MAX 16
#define MCDATA_SSRCS_MAX 1024
#define MCDATA_PAYLOAD_MAX 65000
#define MCDATA_SALT_LEN 12
#define MCDATA_MTU_MIN 576
#define MCDATA_SECONDS_MAX 31536000
#define MCDATA_DEFAULT_MARK 1296253985
#define MCDATA_DEFAULT_PAYLOAD_TYPE 96
#define MCDATA_DEFAULT_TTL 64

enum mcdata_encap {
	/* keyed GRE in IP, as in Rel-16 */
	MCDATA_ENCAP_GRE,
	/* GRE in UDP, as from Rel-17 */
	MCDATA_ENCAP_UDP,

	__MCDATA_ENCAP_COUNT
};

enum mcdata_proto_type {
	/* send 0, as TS 24.582 13.4 asks */
	MCDATA_PROTO_TYPE_ZERO,
	/* send the EtherType of the inner packet */
	MCDATA_PROTO_TYPE_ETHERTYPE,

	__MCDATA_PROTO_TYPE_COUNT
};

enum mcdata_df {
	/* follow the inner packet, and report too big */
	MCDATA_DF_INHERIT,
	/* always fragment the outer packet instead */
	MCDATA_DF_NEVER,

	__MCDATA_DF_COUNT
};

enum mcdata_downlink {
	/* the member receives on its leg */
	MCDATA_DOWNLINK_UNICAST,
	/* the member receives what the relay feeds to MBMS */
	MCDATA_DOWNLINK_MBMS,

	__MCDATA_DOWNLINK_COUNT
};

enum mcdata_end_reason {
	/* a request removed it */
	MCDATA_END_REASON_REQUEST,
	/* a device that it used went away */
	MCDATA_END_REASON_DEVICE,
	/* the received volume reached its limit */
	MCDATA_END_REASON_RX_LIMIT,
	/* the sent volume reached its limit */
	MCDATA_END_REASON_TX_LIMIT,
	/* its time was up */
	MCDATA_END_REASON_TIME_LIMIT,
	/* it carried nothing for too long */
	MCDATA_END_REASON_IDLE_TIMEOUT,
	/* the module or the namespace went away */
	MCDATA_END_REASON_SHUTDOWN,

	__MCDATA_END_REASON_COUNT
};

enum mcdata_drop_reason {
	/* shorter than its headers say */
	MCDATA_DROP_TRUNCATED,
	/* a forbidden value in GRE, RTP or RTCP */
	MCDATA_DROP_BAD_HEADER,
	/* a wrong or missing GRE or UDP checksum */
	MCDATA_DROP_BAD_CHECKSUM,
	/* the payload is not an IP packet */
	MCDATA_DROP_BAD_INNER,
	/* from a source or device that is not allowed */
	MCDATA_DROP_BAD_SOURCE,
	/* GRE in UDP from a peer that has no leg */
	MCDATA_DROP_NO_LEG,
	/* no tunnel has the destination */
	MCDATA_DROP_NO_TUNNEL,
	/* the relay has nobody to send it to */
	MCDATA_DROP_NO_MEMBER,
	/* no route to the peer or group */
	MCDATA_DROP_NO_ROUTE,
	/* an allocation failed */
	MCDATA_DROP_NO_MEMORY,
	/* no GRE sequence number on a numbered leg */
	MCDATA_DROP_SEQ_MISSING,
	/* a late or repeated GRE sequence number */
	MCDATA_DROP_SEQ_LATE,
	/* over the path MTU or the largest datagram */
	MCDATA_DROP_TOO_BIG,
	/* a routing loop, or the outer TTL ran out */
	MCDATA_DROP_LOOP,
	/* congestion was marked on a packet without ECN */
	MCDATA_DROP_ECN,
	/* refused by the inbound IPsec policy */
	MCDATA_DROP_IPSEC_POLICY,
	/* over the volume limit of the leg */
	MCDATA_DROP_VOLUME_LIMIT,
	/* the mcdata device is down or gone */
	MCDATA_DROP_DEVICE_DOWN,
	/* refused by the firewall, a queue or a driver */
	MCDATA_DROP_OUTPUT,
	/* no key has this MKI, or none is active */
	MCDATA_DROP_NO_KEY,
	/* the authentication tag is wrong */
	MCDATA_DROP_AUTH,
	/* seen before, or older than the replay window */
	MCDATA_DROP_REPLAY,
	/* a new sender, and the SSRC table is full */
	MCDATA_DROP_SSRC_LIMIT,
	/* the cipher is busy or failed */
	MCDATA_DROP_CIPHER,
	/* the sender has used up its packet index */
	MCDATA_DROP_INDEX_LIMIT,
	/* this member's own packet, back from MBMS */
	MCDATA_DROP_OWN_PACKET,

	__MCDATA_DROP_COUNT
};

enum {
	MCDATA_A_DROP_UNSPEC,
	MCDATA_A_DROP_REASON,	/* u32, enum mcdata_drop_reason */
	MCDATA_A_DROP_PACKETS,	/* u64 */
	MCDATA_A_DROP_PAD,	/* pad */

	__MCDATA_A_DROP_MAX,
	MCDATA_A_DROP_MAX = __MCDATA_A_DROP_MAX - 1
};

enum {
	MCDATA_A_STATS_UNSPEC,
	MCDATA_A_STATS_RX_PACKETS,	/* u64 */
	MCDATA_A_STATS_RX_BYTES,	/* u64 */
	MCDATA_A_STATS_TX_PACKETS,	/* u64 */
	MCDATA_A_STATS_TX_BYTES,	/* u64 */
	MCDATA_A_STATS_DROPS,	/* nest, MCDATA_A_DROP_*, repeated */
	MCDATA_A_STATS_PAD,	/* pad */

	__MCDATA_A_STATS_MAX,
	MCDATA_A_STATS_MAX = __MCDATA_A_STATS_MAX - 1
};

enum {
	MCDATA_A_LEG_UNSPEC,
	MCDATA_A_LEG_ID,	/* u32 */
	MCDATA_A_LEG_ENCAP,	/* u8, enum mcdata_encap */
	MCDATA_A_LEG_LOCAL,	/* binary */
	MCDATA_A_LEG_REMOTE,	/* binary */
	MCDATA_A_LEG_LOCAL_PORT,	/* u16, big-endian */
	MCDATA_A_LEG_REMOTE_PORT,	/* u16, big-endian */
	MCDATA_A_LEG_REMOTE_SPORT,	/* u16, big-endian */
	MCDATA_A_LEG_IKEY,	/* u32 */
	MCDATA_A_LEG_OKEY,	/* u32 */
	MCDATA_A_LEG_SEQ,	/* u8 */
	MCDATA_A_LEG_PROTO_TYPE,	/* u8, enum mcdata_proto_type */
	MCDATA_A_LEG_LINK,	/* u32 */
	MCDATA_A_LEG_MARK,	/* u32 */
	MCDATA_A_LEG_PRIORITY,	/* u32 */
	MCDATA_A_LEG_DSCP,	/* u8 */
	MCDATA_A_LEG_DSCP_INHERIT,	/* u8 */
	MCDATA_A_LEG_DF,	/* u8, enum mcdata_df */
	MCDATA_A_LEG_MTU,	/* u16 */
	MCDATA_A_LEG_RX_LIMIT,	/* u64 */
	MCDATA_A_LEG_TX_LIMIT,	/* u64 */
	MCDATA_A_LEG_TIME_LIMIT,	/* u32 */
	MCDATA_A_LEG_IDLE_TIMEOUT,	/* u32 */
	MCDATA_A_LEG_DOWNLINK,	/* u8, enum mcdata_downlink */
	MCDATA_A_LEG_AGE,	/* u32 */
	MCDATA_A_LEG_IDLE,	/* u32 */
	MCDATA_A_LEG_STATS,	/* nest, MCDATA_A_STATS_* */
	MCDATA_A_LEG_PAD,	/* pad */

	__MCDATA_A_LEG_MAX,
	MCDATA_A_LEG_MAX = __MCDATA_A_LEG_MAX - 1
};

enum {
	MCDATA_A_PREFIX_UNSPEC,
	MCDATA_A_PREFIX_ADDR,	/* binary */
	MCDATA_A_PREFIX_LEN,	/* u8 */

	__MCDATA_A_PREFIX_MAX,
	MCDATA_A_PREFIX_MAX = __MCDATA_A_PREFIX_MAX - 1
};

enum {
	MCDATA_A_TUNNEL_UNSPEC,
	MCDATA_A_TUNNEL_NAME,	/* string */
	MCDATA_A_TUNNEL_OWNER,	/* string */
	MCDATA_A_TUNNEL_IFINDEX,	/* u32 */
	MCDATA_A_TUNNEL_LEG,	/* nest, MCDATA_A_LEG_* */
	MCDATA_A_TUNNEL_ALLOW,	/* nest, MCDATA_A_PREFIX_*, repeated */
	MCDATA_A_TUNNEL_REASON,	/* u32, enum mcdata_end_reason */

	__MCDATA_A_TUNNEL_MAX,
	MCDATA_A_TUNNEL_MAX = __MCDATA_A_TUNNEL_MAX - 1
};

enum {
	MCDATA_A_RELAY_UNSPEC,
	MCDATA_A_RELAY_NAME,	/* string */
	MCDATA_A_RELAY_OWNER,	/* string */
	MCDATA_A_RELAY_LEG,	/* nest, MCDATA_A_LEG_*, repeated */
	MCDATA_A_RELAY_LEG_COUNT,	/* u32 */
	MCDATA_A_RELAY_FEED,	/* string */
	MCDATA_A_RELAY_PERSIST,	/* u8 */
	MCDATA_A_RELAY_LEG_ID,	/* u32 */
	MCDATA_A_RELAY_REASON,	/* u32, enum mcdata_end_reason */

	__MCDATA_A_RELAY_MAX,
	MCDATA_A_RELAY_MAX = __MCDATA_A_RELAY_MAX - 1
};

enum {
	MCDATA_A_KEY_UNSPEC,
	MCDATA_A_KEY_MKI,	/* binary */
	MCDATA_A_KEY_SECRET,	/* binary */
	MCDATA_A_KEY_ROC_INTERVAL,	/* u16 */
	MCDATA_A_KEY_START_ROC,	/* u32 */
	MCDATA_A_KEY_ACTIVE,	/* u8 */
	MCDATA_A_KEY_BITS,	/* u16 */
	MCDATA_A_KEY_DRIVER,	/* string */
	MCDATA_A_KEY_AGE,	/* u32 */

	__MCDATA_A_KEY_MAX,
	MCDATA_A_KEY_MAX = __MCDATA_A_KEY_MAX - 1
};

enum {
	MCDATA_A_MBMS_UNSPEC,
	MCDATA_A_MBMS_NAME,	/* string */
	MCDATA_A_MBMS_OWNER,	/* string */
	MCDATA_A_MBMS_GROUP,	/* binary */
	MCDATA_A_MBMS_PORT,	/* u16, big-endian */
	MCDATA_A_MBMS_IFINDEX,	/* u32 */
	MCDATA_A_MBMS_SOURCE,	/* binary */
	MCDATA_A_MBMS_SEND,	/* flag */
	MCDATA_A_MBMS_CONTROL,	/* flag */
	MCDATA_A_MBMS_PLAIN,	/* flag */
	MCDATA_A_MBMS_KEEP_RTP,	/* u8 */
	MCDATA_A_MBMS_MARK,	/* u32 */
	MCDATA_A_MBMS_TTL,	/* u8 */
	MCDATA_A_MBMS_DSCP,	/* u8 */
	MCDATA_A_MBMS_PAYLOAD_TYPE,	/* u8 */
	MCDATA_A_MBMS_DELIVER,	/* u32 */
	MCDATA_A_MBMS_MEMBER,	/* u32 */
	MCDATA_A_MBMS_SSRC,	/* u32 */
	MCDATA_A_MBMS_SSRC_COUNT,	/* u32 */
	MCDATA_A_MBMS_KEY,	/* nest, MCDATA_A_KEY_*, repeated */
	MCDATA_A_MBMS_PAYLOAD,	/* binary */
	MCDATA_A_MBMS_STATS,	/* nest, MCDATA_A_STATS_* */
	MCDATA_A_MBMS_REASON,	/* u32, enum mcdata_end_reason */

	__MCDATA_A_MBMS_MAX,
	MCDATA_A_MBMS_MAX = __MCDATA_A_MBMS_MAX - 1
};

enum {
	MCDATA_A_MISS_UNSPEC,
	MCDATA_A_MISS_IFINDEX,	/* u32 */
	MCDATA_A_MISS_SOURCE,	/* binary */
	MCDATA_A_MISS_DESTINATION,	/* binary */

	__MCDATA_A_MISS_MAX,
	MCDATA_A_MISS_MAX = __MCDATA_A_MISS_MAX - 1
};

enum {
	MCDATA_A_SUMMARY_UNSPEC,
	MCDATA_A_SUMMARY_TUNNELS,	/* u32 */
	MCDATA_A_SUMMARY_RELAYS,	/* u32 */
	MCDATA_A_SUMMARY_SUBCHANNELS,	/* u32 */
	MCDATA_A_SUMMARY_UNCLAIMED,	/* u64 */
	MCDATA_A_SUMMARY_STATS,	/* nest, MCDATA_A_STATS_* */
	MCDATA_A_SUMMARY_PAD,	/* pad */

	__MCDATA_A_SUMMARY_MAX,
	MCDATA_A_SUMMARY_MAX = __MCDATA_A_SUMMARY_MAX - 1
};

enum {
	MCDATA_CMD_UNSPEC,
	MCDATA_CMD_TUNNEL_ADD,
	MCDATA_CMD_TUNNEL_SET,
	MCDATA_CMD_TUNNEL_DEL,
	MCDATA_CMD_TUNNEL_GET,
	MCDATA_CMD_TUNNEL_ADD_NTF,
	MCDATA_CMD_TUNNEL_SET_NTF,
	MCDATA_CMD_TUNNEL_DEL_NTF,
	MCDATA_CMD_RELAY_ADD,
	MCDATA_CMD_RELAY_SET,
	MCDATA_CMD_RELAY_DEL,
	MCDATA_CMD_RELAY_GET,
	MCDATA_CMD_RELAY_JOIN,
	MCDATA_CMD_RELAY_LEAVE,
	MCDATA_CMD_RELAY_ADD_NTF,
	MCDATA_CMD_RELAY_SET_NTF,
	MCDATA_CMD_RELAY_DEL_NTF,
	MCDATA_CMD_RELAY_JOIN_NTF,
	MCDATA_CMD_RELAY_LEAVE_NTF,
	MCDATA_CMD_MBMS_ADD,
	MCDATA_CMD_MBMS_SET,
	MCDATA_CMD_MBMS_DEL,
	MCDATA_CMD_MBMS_GET,
	MCDATA_CMD_MBMS_KEY_ADD,
	MCDATA_CMD_MBMS_KEY_USE,
	MCDATA_CMD_MBMS_KEY_DEL,
	MCDATA_CMD_MBMS_FORGET,
	MCDATA_CMD_MBMS_SEND,
	MCDATA_CMD_MBMS_ADD_NTF,
	MCDATA_CMD_MBMS_SET_NTF,
	MCDATA_CMD_MBMS_DEL_NTF,
	MCDATA_CMD_MISS_NTF,
	MCDATA_CMD_SUMMARY_GET,

	__MCDATA_CMD_MAX,
	MCDATA_CMD_MAX = __MCDATA_CMD_MAX - 1
};

/* clang-format on */
#endif /* _UAPI_LINUX_MCDATA_H */
