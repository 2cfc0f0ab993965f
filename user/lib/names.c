// SPDX-License-Identifier: LGPL-2.1-or-later
/* The names that the netlink specification gives to values. */
#include <assert.h>
#include <libmcdata.h>

#include "common/util.h"

static const char *const events[] = {
	[MCDATA_CMD_TUNNEL_ADD_NTF] = "tunnel-add",
	[MCDATA_CMD_TUNNEL_SET_NTF] = "tunnel-set",
	[MCDATA_CMD_TUNNEL_DEL_NTF] = "tunnel-del",
	[MCDATA_CMD_RELAY_ADD_NTF] = "relay-add",
	[MCDATA_CMD_RELAY_SET_NTF] = "relay-set",
	[MCDATA_CMD_RELAY_DEL_NTF] = "relay-del",
	[MCDATA_CMD_RELAY_JOIN_NTF] = "relay-join",
	[MCDATA_CMD_RELAY_LEAVE_NTF] = "relay-leave",
	[MCDATA_CMD_MBMS_ADD_NTF] = "mbms-add",
	[MCDATA_CMD_MBMS_SET_NTF] = "mbms-set",
	[MCDATA_CMD_MBMS_DEL_NTF] = "mbms-del",
	[MCDATA_CMD_MISS_NTF] = "miss",
};

static const char *const end_reasons[] = {
	[MCDATA_END_REASON_REQUEST] = "request",
	[MCDATA_END_REASON_DEVICE] = "device",
	[MCDATA_END_REASON_RX_LIMIT] = "rx-limit",
	[MCDATA_END_REASON_TX_LIMIT] = "tx-limit",
	[MCDATA_END_REASON_TIME_LIMIT] = "time-limit",
	[MCDATA_END_REASON_IDLE_TIMEOUT] = "idle-timeout",
	[MCDATA_END_REASON_SHUTDOWN] = "shutdown",
};

static const char *const drop_reasons[] = {
	[MCDATA_DROP_TRUNCATED] = "truncated",
	[MCDATA_DROP_BAD_HEADER] = "bad-header",
	[MCDATA_DROP_BAD_CHECKSUM] = "bad-checksum",
	[MCDATA_DROP_BAD_INNER] = "bad-inner",
	[MCDATA_DROP_BAD_SOURCE] = "bad-source",
	[MCDATA_DROP_NO_LEG] = "no-leg",
	[MCDATA_DROP_NO_TUNNEL] = "no-tunnel",
	[MCDATA_DROP_NO_MEMBER] = "no-member",
	[MCDATA_DROP_NO_ROUTE] = "no-route",
	[MCDATA_DROP_NO_MEMORY] = "no-memory",
	[MCDATA_DROP_SEQ_MISSING] = "seq-missing",
	[MCDATA_DROP_SEQ_LATE] = "seq-late",
	[MCDATA_DROP_TOO_BIG] = "too-big",
	[MCDATA_DROP_LOOP] = "loop",
	[MCDATA_DROP_ECN] = "ecn",
	[MCDATA_DROP_IPSEC_POLICY] = "ipsec-policy",
	[MCDATA_DROP_VOLUME_LIMIT] = "volume-limit",
	[MCDATA_DROP_DEVICE_DOWN] = "device-down",
	[MCDATA_DROP_OUTPUT] = "output",
	[MCDATA_DROP_NO_KEY] = "no-key",
	[MCDATA_DROP_AUTH] = "auth",
	[MCDATA_DROP_REPLAY] = "replay",
	[MCDATA_DROP_SSRC_LIMIT] = "ssrc-limit",
	[MCDATA_DROP_CIPHER] = "cipher",
	[MCDATA_DROP_INDEX_LIMIT] = "index-limit",
	[MCDATA_DROP_OWN_PACKET] = "own-packet",
};

static_assert(ARRAY_SIZE(end_reasons) == __MCDATA_END_REASON_COUNT,
	      "an end reason has no name");
static_assert(ARRAY_SIZE(drop_reasons) == __MCDATA_DROP_COUNT,
	      "a drop reason has no name");

const char *mcdata_event_name(uint32_t type)
{
	return type < ARRAY_SIZE(events) ? events[type] : NULL;
}

const char *mcdata_end_reason_name(uint32_t reason)
{
	return reason < ARRAY_SIZE(end_reasons) ? end_reasons[reason] : NULL;
}

const char *mcdata_drop_reason_name(uint32_t reason)
{
	return reason < ARRAY_SIZE(drop_reasons) ? drop_reasons[reason] : NULL;
}
