/* SPDX-License-Identifier: GPL-2.0-or-later */
/* At a server: whose request it is, and where it goes next. */
#ifndef SIP_ROUTE_H
#define SIP_ROUTE_H

#include <jansson.h>

#include "sip/incoming.h"

enum stage {
	STAGE_ORIGINATING, /* a participating function, towards the controlling */
	STAGE_CONTROLLING,
	STAGE_TERMINATING, /* a participating function, towards its client */
};

struct receiver {
	char *user; /* NULL for a group on its way to the controlling function */
	char *party; /* the SIP identity of the next client or server */
	bool is_server;
};

/* The strings are the request's, or its own; none is the configuration's. */
struct route {
	struct incoming *in;
	enum stage stage;
	bool from_server;
	bool notification;
	char *from;
	const char *to, *group; /* only a notification has both */
	char *redirect; /* the user for an alias; there are then no receivers */
	struct receiver *receivers;
	size_t count, room;
};

/* Needs route_free() even on failure. */
bool route_make(struct route *route, struct incoming *in,
		const struct service *service, struct refusal *r);
void route_free(struct route *route);
/* Adds a user, if it is known how to reach them. */
bool route_add(struct route *route, const char *user);

bool holds_alias(const char *user, const char *uri);

/* The members of mcdatad's "admit". */
json_t *route_admission(const struct route *route);
/* The bodies for @to, but for SDP and signalling; and more headers. */
void route_address(const struct route *route, const struct receiver *to,
		   struct envelope *body, struct buf *headers);
/* What goes in the To header. */
const char *route_addressee(const struct route *route,
			    const struct receiver *to);

static inline const char *side_name(bool is_server)
{
	return is_server ? "server" : "client";
}

/* The answer for the sender, when no receiver has taken the request. */
struct failure {
	struct refusal refusal;
	char *redirect;
};

void failure_note(struct failure *f, const struct refusal *r);
void failure_answer(struct failure *f, struct incoming *in);

#endif
