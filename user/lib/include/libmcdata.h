/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * libmcdata: the generic netlink family "mcdata" as a C library.
 *
 * Functions return 0 or a negative errno unless they say otherwise, and
 * mcdata_strerror() gives the reason in words. A handle is for one thread at
 * a time, and stays in the network namespace where it was opened.
 *
 * Members are named after the netlink attributes, and are in host byte order.
 * Start from a zeroed structure. A member that has a flag in "has" counts only
 * while the flag is set, which MCDATA_SET() does; a pointer counts unless it
 * is NULL. Requests ignore the members marked read only.
 *
 * No structure will change its size or move a member: new members and flags
 * come out of the spare space.
 */
#ifndef LIBMCDATA_H
#define LIBMCDATA_H

#include <linux/mcdata.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Give a member a value and raise its flag. Evaluates @object twice. */
#define MCDATA_SET(object, member, value) \
	((object)->has.member = true, (object)->member = (value))

#define MCDATA_DROP_SLOTS 128
#define MCDATA_MKI_MAX 8

struct mcdata;
struct mcdata_events;

struct mcdata_addr {
	sa_family_t family; /* AF_INET or AF_INET6 */
	uint16_t spare;
	union {
		struct in_addr v4;
		struct in6_addr v6;
		uint8_t octets[16];
	};
};

struct mcdata_prefix {
	struct mcdata_addr addr;
	uint8_t len;
};

struct mcdata_mki {
	uint8_t len; /* 4 or 8 */
	uint8_t octets[MCDATA_MKI_MAX];
};

struct mcdata_stats {
	uint64_t rx_packets, rx_bytes, tx_packets, tx_bytes;
	uint64_t drops[MCDATA_DROP_SLOTS]; /* by enum mcdata_drop_reason */
	uint64_t spare[12];
};

struct mcdata_leg {
	struct {
		bool id, encap, local, remote, local_port, remote_port;
		bool remote_sport, ikey, okey, seq, proto_type, link, mark;
		bool priority, dscp, dscp_inherit, df, mtu, rx_limit, tx_limit;
		bool time_limit, idle_timeout, downlink, age, idle;
		bool spare[15];
	} has;
	uint64_t rx_limit, tx_limit;
	struct mcdata_addr local, remote;
	uint32_t id, ikey, okey, link, mark, priority;
	uint32_t time_limit, idle_timeout;
	uint16_t local_port, remote_port, remote_sport, mtu;
	uint8_t encap, seq, proto_type, dscp, dscp_inherit, df, downlink;
	/* Read only */
	uint32_t age, idle;
	const struct mcdata_stats *stats;
	uint64_t spare[8];
};

struct mcdata_tunnel {
	struct {
		bool ifindex;
		bool spare[15];
	} has;
	const char *name, *owner;
	struct mcdata_leg leg;
	const struct mcdata_prefix *allow;
	uint32_t n_allow;
	uint32_t ifindex;
	uint64_t spare[8];
};

struct mcdata_relay {
	struct {
		bool persist, leg_count;
		bool spare[14];
	} has;
	const char *name, *owner;
	const char *feed; /* "" takes it away; NULL in a reply if none */
	const struct mcdata_leg *legs;
	uint32_t n_legs;
	uint8_t persist;
	/* Read only: all its legs, where an event has only those it concerns */
	uint32_t leg_count;
	uint64_t spare[8];
};

struct mcdata_key {
	struct {
		bool mki, roc_interval, start_roc, active, bits, age;
		bool spare[10];
	} has;
	/* Write only: master key, then salt. The caller wipes its own copy. */
	const uint8_t *secret;
	uint32_t secret_len;
	uint32_t start_roc;
	uint16_t roc_interval;
	uint8_t active;
	struct mcdata_mki mki;
	/* Read only */
	uint16_t bits;
	uint32_t age;
	const char *driver;
	uint64_t spare[8];
};

struct mcdata_mbms {
	struct {
		bool group, port, ifindex, source, keep_rtp, mark, ttl, dscp;
		bool payload_type, deliver, member, ssrc, ssrc_count;
		bool spare[19];
	} has;
	const char *name, *owner;
	struct mcdata_addr group, source;
	uint32_t ifindex, mark, deliver, member;
	uint16_t port;
	bool send, control, plain;
	uint8_t keep_rtp, ttl, dscp, payload_type;
	/* Read only */
	uint32_t ssrc, ssrc_count;
	uint32_t n_keys;
	const struct mcdata_key *keys;
	const struct mcdata_stats *stats;
	uint64_t spare[12];
};

struct mcdata_miss {
	uint32_t ifindex;
	struct mcdata_addr source, destination;
	uint64_t spare[8];
};

struct mcdata_summary {
	uint32_t tunnels, relays, subchannels;
	uint64_t unclaimed;
	struct mcdata_stats stats;
	uint64_t spare[16];
};

/* Exactly one of the four pointers is set. */
struct mcdata_event {
	struct {
		bool reason;
		bool spare[7];
	} has;
	uint32_t type; /* MCDATA_CMD_*_NTF */
	uint32_t reason; /* enum mcdata_end_reason */
	const struct mcdata_tunnel *tunnel;
	const struct mcdata_relay *relay;
	const struct mcdata_mbms *mbms;
	const struct mcdata_miss *miss;
	uint64_t spare[8];
};

/*
 * What a callback is given lives until it returns. It returns 0 to go on;
 * anything else stops the walk and is returned to the caller.
 */
typedef int (*mcdata_tunnel_fn)(const struct mcdata_tunnel *tunnel, void *arg);
typedef int (*mcdata_relay_fn)(const struct mcdata_relay *relay, void *arg);
typedef int (*mcdata_mbms_fn)(const struct mcdata_mbms *mbms, void *arg);
typedef int (*mcdata_event_fn)(const struct mcdata_event *event, void *arg);

/* -EPROTONOSUPPORT if the module is not loaded. */
int mcdata_open(struct mcdata **handle);
void mcdata_close(struct mcdata *m);

/*
 * Why the last call on @m returned @err: the kernel's own text if it gave one.
 * @m may be NULL. The text lives until the next call on @m.
 */
const char *mcdata_strerror(const struct mcdata *m, int err);

/*
 * A "set" changes only the members that count. A "dump" calls @fn for each
 * object, or for the one called @name (-ENOENT if there is none); @fn cannot
 * make requests on the same handle (-EBUSY).
 */
int mcdata_tunnel_add(struct mcdata *m, const struct mcdata_tunnel *tunnel);
int mcdata_tunnel_set(struct mcdata *m, const struct mcdata_tunnel *tunnel);
int mcdata_tunnel_del(struct mcdata *m, const char *name);
int mcdata_tunnel_dump(struct mcdata *m, const char *name, mcdata_tunnel_fn fn,
		       void *arg);

int mcdata_relay_add(struct mcdata *m, const struct mcdata_relay *relay);
int mcdata_relay_set(struct mcdata *m, const struct mcdata_relay *relay);
int mcdata_relay_del(struct mcdata *m, const char *name);
int mcdata_relay_dump(struct mcdata *m, const char *name, mcdata_relay_fn fn,
		      void *arg);
/* @id, unless NULL, gets the id of the new leg. */
int mcdata_relay_join(struct mcdata *m, const char *name,
		      const struct mcdata_leg *leg, uint32_t *id);
int mcdata_relay_leave(struct mcdata *m, const char *name, uint32_t id);

int mcdata_mbms_add(struct mcdata *m, const struct mcdata_mbms *mbms);
int mcdata_mbms_set(struct mcdata *m, const struct mcdata_mbms *mbms);
int mcdata_mbms_del(struct mcdata *m, const char *name);
int mcdata_mbms_dump(struct mcdata *m, const char *name, mcdata_mbms_fn fn,
		     void *arg);
int mcdata_mbms_key_add(struct mcdata *m, const char *name,
			const struct mcdata_key *key);
int mcdata_mbms_key_use(struct mcdata *m, const char *name,
			const struct mcdata_mki *mki);
int mcdata_mbms_key_del(struct mcdata *m, const char *name,
			const struct mcdata_mki *mki);
int mcdata_mbms_forget(struct mcdata *m, const char *name, uint32_t ssrc);
int mcdata_mbms_send(struct mcdata *m, const char *name, const void *payload,
		     size_t len);

/*
 * Returns a blocking, close-on-exec UDP socket that has joined the group of a
 * receiving subchannel. Unless the subchannel is plain, the socket accepts
 * only datagrams with its present mark, so nothing forged gets in even after
 * the subchannel has gone. -ENOKEY if it is protected and its mark is 0.
 */
int mcdata_mbms_socket(struct mcdata *m, const char *name);

int mcdata_summary_get(struct mcdata *m, struct mcdata_summary *summary);

#define MCDATA_LISTEN_EVENTS 0x1U
#define MCDATA_LISTEN_MISS 0x2U

/* @groups is a set of MCDATA_LISTEN_*. The listener may outlive @m. */
int mcdata_events_open(struct mcdata *m, unsigned int groups,
		       struct mcdata_events **listener);
void mcdata_events_close(struct mcdata_events *events);
/* The descriptor to poll for POLLIN, level-triggered. */
int mcdata_events_fd(const struct mcdata_events *events);
/*
 * Calls @fn for a bounded number of waiting events, and never blocks.
 * -ENOBUFS: events were lost, and so are those that were waiting. Dump the
 * state again; the listener goes on.
 * -EPROTONOSUPPORT: the module was unloaded. Close every handle.
 */
int mcdata_events_read(struct mcdata_events *events, mcdata_event_fn fn,
		       void *arg);

/* Names as in the netlink specification, or NULL for an unknown value. */
const char *mcdata_event_name(uint32_t type); /* without "-ntf" */
const char *mcdata_end_reason_name(uint32_t reason);
const char *mcdata_drop_reason_name(uint32_t reason);

#ifdef __cplusplus
}
#endif

#endif /* LIBMCDATA_H */
