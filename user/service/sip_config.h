/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings of SIP: [sip], [alias] and [server]. */
#ifndef SERVICE_SIP_CONFIG_H
#define SERVICE_SIP_CONFIG_H

#include "proto/map.h"
#include "service/address.h"
#include "service/refusal.h"

#define SIP_LISTEN_MAX 8

enum hop_transport {
	HOP_UDP,
	HOP_TCP,
	HOP_TLS
};

extern const char *const hop_transport_names[];

/* Where SIP is sent or received. A host has no brackets, and is NULL if unset. */
struct hop {
	enum hop_transport transport;
	const char *host;
	uint16_t port;
};

/* A proxy is known by the name in its certificate, or else by its address. */
struct trust {
	const char *name;
	union address address; /* port 0 is any */
	unsigned int prefix_len;
	struct trust *next;
};

struct alias_user {
	const char *user;
	struct alias_user *next;
};

struct alias {
	struct span uri;
	struct alias_user *users;
};

/* Another MCData server. */
struct server {
	struct span uri;
	struct hop address;
};

/* Times are in milliseconds. */
struct sip_settings {
	struct hop listen[SIP_LISTEN_MAX];
	size_t listen_count;
	struct hop proxy, server_address;
	struct trust *trusted;
	const char *server, *controlling;
	const char *public_id, *user, *password, *alias;
	const char *certificate, *private_key, *ca_file;
	int registers; /* -1 until it is set */
	bool upload_csk;
	uint64_t max_message_size, max_pending;
	uint64_t session_expires, min_session_expires, register_expires;
	uint64_t ping_interval, t1;

	struct map aliases, servers;
	struct map public_ids; /* of the users who have one of their own */
};

struct config;

void sip_config_init(struct config *c);
bool sip_config_finish(struct config *c, struct refusal *r);

#endif
