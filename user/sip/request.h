/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A request of ours: its next hop, digest challenges, and the ACK. */
#ifndef SIP_REQUEST_H
#define SIP_REQUEST_H

#include <sofia-sip/auth_client.h>
#include <sys/queue.h>

#include "sip/envelope.h"
#include "sip/loop.h"
#include "sip/transport.h"

/* The longest session interval, in seconds. */
#define INTERVAL_MAX 86400

struct outcome {
	struct refusal refusal; /* with no code, and only a status, for a 2xx */
	const sip_t *sip; /* NULL if it was not sent */
	tport_t *connection;
	bool follows_route; /* so should those in the dialog that it began */
	const char *redirect; /* the user whom a 300 names */
};

struct request {
	/* For the caller to fill in. */
	struct buf headers;
	bool owns_leg;
	bool follows_route; /* and does not go to a configured hop */

	/* The session timer, in seconds; a 422 raises it. */
	unsigned long interval, min_interval;
	const char *refresher;

	/* private: */
	sip_method_t method;
	nta_leg_t *leg;
	char *party, *uri;
	struct buf type, body;
	nta_outgoing_t *orq;
	su_home_t *home;
	auth_client_t *auth;
	unsigned int challenges; /* a bit for each kind that was answered */
	unsigned int raises;
	struct timer failing;
	const char *failure;
	void (*done)(const struct outcome *outcome, void *arg);
	void *arg;

	LIST_ENTRY(request) entry;
};

/* From us, with a new tag and Call-ID. NULL if @to is no usable URI. */
nta_leg_t *leg_new(const char *to);

/*
 * @party is the SIP identity of the client or server at the other end. @uri
 * is the Request-URI, or NULL within a dialog. With a NULL @leg it will fail.
 */
struct request *request_new(sip_method_t method, nta_leg_t *leg,
			    const char *party, const char *uri);
/* One outside any dialog, for @party, with @to in its To. */
struct request *request_alone(sip_method_t method, const char *party,
			      const char *to);
/* @body and @done may be NULL. @done is called once and later. */
void request_send(struct request *request, const struct envelope *body,
		  void (*done)(const struct outcome *outcome, void *arg),
		  void *arg);
/* Its @done is not called. An INVITE is cancelled. */
void request_abandon(struct request *request);
/* Fails those that are left. */
void requests_stop(void);

/* The way to @party: which transport, and whether there is one. */
enum hop_transport way_transport(const char *party);
bool way_exists(const char *party);

#endif
