/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The MSRP side of a session: its connection, and what comes and goes on it. */
#ifndef DAEMON_ENDPOINT_H
#define DAEMON_ENDPOINT_H

#include "daemon/assembly.h"
#include "daemon/conn.h"

#define TOKEN_LEN 24

struct session;

struct endpoint {
	struct span key;
	char token[TOKEN_LEN + 1]; /* in our URI; whoever knows it can bind */
	char *host; /* that we advertise */
	char *uri;
	char *former_uri; /* from our offer of a new one, until that is taken */
	uint64_t rebind_deadline; /* 0 unless it is changing its connection */
	char *relay_path; /* our Use-Path, when the session began */
	char *to_path; /* NULL until the peer's SDP is known */
	bool tls;
	bool sends, receives;
	bool active; /* we connect, and send first */
	bool own_relay, peer_relay;
	uint64_t peer_max_size;

	/* The next hop */
	char *hop_host;
	uint16_t hop_port;
	bool hop_tls;
	struct expectation expected;

	struct msrp_flow flow;
	struct assembly assembly;

	/* private: */
	struct conn_user first;
	struct conn_user
		second; /* on which a relay, or an active peer, sends */
	struct binding *binding;
	char binding_id[17];
	bool reused;
	size_t early_size;

	STAILQ_HEAD(, early) early;
};

/* What a REPORT about a received message needs. */
struct receipt {
	char id[65];
	uint64_t total;
	bool success, failure; /* which the sender wants to hear of */
};

void endpoint_init(struct session *session);
/* Both descriptions are known: connect, or wait for the peer. */
void endpoint_start(struct session *session);
/* Our URI is about to change: sends nothing more, and gives up ep->uri. */
void endpoint_move(struct session *session);
/* Leaves the connection. What has not arrived will go again on the next. */
void endpoint_unbind(struct session *session);
/* Frees what the peer's SDP said. */
void endpoint_forget_peer(struct endpoint *ep);
void endpoint_close(struct session *session, const char *why);
/* Drops all that belongs to a communication, and keeps the connection. */
void endpoint_reset(struct session *session);
void endpoint_free(struct endpoint *ep);

/* Where a URI of ours has its token. */
struct span endpoint_token(struct span uri);
/* The session that @uri names, or NULL. */
struct session *endpoint_find(struct span uri);
/* A request from a connection, whose right to the session is checked here. */
void endpoint_receive(struct session *session, struct chunk *chunk);
/* A SEND from a source that is trusted already. */
void endpoint_take(struct session *session, struct chunk *chunk);
/* Queues @out. Its @done is called exactly once, and at once if it is refused. */
void endpoint_send(struct session *session, struct msrp_out *out);
/* Has more queued than the next hop should be made to wait for? */
bool endpoint_congested(const struct session *session);

void receipt_init(struct receipt *receipt, const struct msrp_head *head,
		  uint64_t total);
/* Reports on the whole message, if its sender asked for that. */
void endpoint_report(struct session *session, const struct receipt *receipt,
		     int status, const char *comment);
/* Fills in the paths of @report, and sends it. */
void endpoint_put_report(struct session *session, struct msrp_report *report);
/* Tells the sender of a failure: in the response if that is still @held. */
void endpoint_fail(struct session *session, const struct receipt *receipt,
		   struct held *held, int status, const char *comment);

#endif
