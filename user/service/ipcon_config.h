/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings of IP connectivity: [ipcon], [peer], and a [user]'s limits. */
#ifndef SERVICE_IPCON_CONFIG_H
#define SERVICE_IPCON_CONFIG_H

#include "proto/map.h"
#include "service/prefix.h"
#include "service/refusal.h"

#define INNER_ADDRESSES_MAX 16

struct port_range {
	uint16_t first, last;
};

struct prefix_item {
	struct mcdata_prefix prefix;
	const char *text;
	const struct peer *peer; /* in its "allow" */
	struct prefix_item *next;
};

struct prefix_list {
	struct prefix_item *first, *last;
	size_t count;
};

/* In octets and milliseconds, as the user sees them. 0 is no limit. */
struct ip_limits {
	uint64_t tx, rx, time, idle;
};

/* Minutes of the local day. If they are equal, it is the whole day. */
struct hours {
	unsigned int from, to;
};

struct peer {
	struct span uri;
	struct prefix_list allow;
	bool on_demand;
	struct ip_limits limits;
	struct peer *next;
};

struct ipcon_settings {
	const char *device, *address;
	struct port_range ports;
	int encap;
	struct prefix_list inner;
	uint64_t holdoff;
	struct map barred, peers;
	struct peer *peer_list;
	/* Of all peers, in order. No two overlap. */
	struct prefix_item *prefixes;
	size_t prefix_count;
};

struct config;

void ipcon_config_init(struct config *c);
bool ipcon_config_finish(struct config *c, struct refusal *r);

/* In the configuration in force, or NULL. So may @name be. */
const struct peer *peer_named(const char *name);
const struct peer *peer_owning(const struct mcdata_addr *addr);

#endif
