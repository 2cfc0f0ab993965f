/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The MSRP relay of RFC 4976, which a participating function offers its users. */
#ifndef DAEMON_RELAY_H
#define DAEMON_RELAY_H

#include "daemon/conn.h"
#include "daemon/endpoint.h"

/* A path through this relay, held by the client on @owner. */
struct grant {
	struct span key;
	char token[TOKEN_LEN + 1];
	char *uri;
	char *login;
	uint8_t password_hash[32]; /* to notice a change */
	struct event *expiry;
	struct conn_user owner;
	struct msrp_flow inward;
	struct map routes;
	size_t route_count;

	TAILQ_HEAD(, route) route_list; /* least recently used first */
	LIST_ENTRY(grant) entry;
};

/* A request that is for none of our sessions. */
void relay_receive(struct chunk *chunk);
void relay_drop_routes(struct grant *grant, const char *why);

/* In relay_auth.c */
void relay_authenticate(struct chunk *chunk);
struct grant *grant_find(struct span uri);
/* Ends the grants of users that the configuration no longer has. */
void grants_review(void);

#endif
