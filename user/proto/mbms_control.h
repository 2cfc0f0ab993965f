/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MBMS subchannel control messages (TS 24.582, clause 11). */
#ifndef PROTO_MBMS_CONTROL_H
#define PROTO_MBMS_CONTROL_H

#include "proto/buf.h"

#define TMGI_MAX 6
#define MBMS_TMGIS_MAX 16

/* A service ID of three octets, and perhaps three for its network. */
struct tmgi {
	uint8_t len;
	uint8_t octets[TMGI_MAX];
};

struct tmgi_text {
	char text[2 * TMGI_MAX + 1];
};

/* A multicast group and a port. Unused octets are zero. */
struct mbms_address {
	bool ipv6;
	uint8_t octets[16];
	uint16_t port;
};

enum mbms_subtype {
	MBMS_MAP,
	MBMS_UNMAP,
	MBMS_PAGING,
	MBMS_ANNOUNCEMENT
};
enum mbms_monitoring {
	MONITORING_ABSENT,
	MONITORING_OFF,
	MONITORING_ON
};

struct mbms_control {
	enum mbms_subtype subtype;
	bool has_ssrc; /* only a Bearer Announcement can be without */
	uint32_t ssrc;
	struct span group;
	/* A Bearer Announcement has alternatives after the first. */
	struct tmgi tmgis[MBMS_TMGIS_MAX];
	size_t tmgi_count;
	bool has_subchannel;
	uint8_t line;
	struct mbms_address address;
	enum mbms_monitoring monitoring;
};

/*
 * Takes the next message off @datagram, past any that 11.2.8 says to ignore.
 * False when none is left.
 */
bool mbms_control_next(struct span *datagram, struct mbms_control *message);
/* The group has at most 255 octets. */
void mbms_control_put(struct buf *out, const struct mbms_control *message);

bool tmgi_parse(struct span hex, struct tmgi *tmgi);
struct tmgi_text tmgi_format(const struct tmgi *tmgi);
bool tmgi_equal(const struct tmgi *a, const struct tmgi *b);

/* False unless @host is a multicast address and @port is not 0. */
bool mbms_address_set(struct mbms_address *address, struct span host,
		      uint16_t port);
bool mbms_address_equal(const struct mbms_address *a,
			const struct mbms_address *b);
/* Appends the group, without the port. */
void mbms_address_put(struct buf *out, const struct mbms_address *address);

#endif
