/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An MSRP connection, over TCP or TLS. It lives while it has users, and ends
 * only from the event loop, so no call here pulls it from under its caller.
 * An idle one owns no buffers.
 */
#ifndef DAEMON_CONN_H
#define DAEMON_CONN_H

#include "daemon/credentials.h"
#include "daemon/reader.h"
#include "proto/msrp_sender.h"

enum conn_state {
	CONN_DIALING,
	CONN_ACCEPTED, /* its first octet will tell TLS from TCP */
	CONN_HANDSHAKE,
	CONN_OPEN,
	CONN_CLOSING, /* our side is shut */
	CONN_DEAD,
};

/* Something that needs the connection. It has left when @down is called. */
struct conn_user {
	struct conn *conn;
	void (*up)(struct conn_user *user); /* may be NULL */
	void (*down)(struct conn_user *user, const char *why);

	LIST_ENTRY(conn_user) entry;
};

struct conn {
	enum conn_state state;
	char *name; /* the peer, for people */
	SSL *tls;
	struct msrp_link link;
	char *error; /* why it is about to end */
	struct span key; /* under which a dialled one can be found again */
	struct attempt *attempt; /* while it is being dialled */
	char nonce[27]; /* of the relay's last challenge */
	unsigned int failed_logins;

	/* private: */
	int fd;
	struct event *readable, *writable, *soon, *timer;
	struct reader reader;
	struct buf unsent;
	size_t goal; /* how much to prepare for one write */
	unsigned int refs;
	bool reading, ticking, woken, blocked, used;
	uint64_t idle_since, read_at, write_at;

	LIST_ENTRY(conn) entry;
	LIST_HEAD(, conn_user) users;
	LIST_HEAD(, conn_user) waiting;
};

/* A connection without a socket. Takes over @name. */
struct conn *conn_new(char *name);
/* Gives it a connected socket. With tls NULL, @dialled means plain TCP. */
void conn_start(struct conn *conn, int fd, bool dialled);
__printf(2, 3) void conn_fail(struct conn *conn, const char *fmt, ...);

/* References keep the memory, not the connection. */
struct conn *conn_get(struct conn *conn);
void conn_put(struct conn *conn);

/* @up follows only if the connection is not open yet. */
void conn_join(struct conn *conn, struct conn_user *user);
/* Does nothing if @user has no connection. */
void conn_leave(struct conn_user *user);

/* Where to write a whole frame that goes before any chunk. */
struct buf *conn_urgent(struct conn *conn);
/* Returns NULL, or why this is not the right transport or peer. */
const char *conn_check(const struct conn *conn, bool tls,
		       const struct expectation *expected);

/* The same for a peer known only by its valid MSRP URI. */
const char *conn_check_uri(const struct conn *conn, struct span uri);

/* Our address has changed, so no new session may use a connection that is open. */
void conns_unshare(void);
void conns_configure(void);
/* Sends what can be sent at once, and ends them all. */
void conns_stop(void);

#endif
