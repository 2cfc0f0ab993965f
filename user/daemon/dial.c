// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <netdb.h>
#include <unistd.h>

#include "daemon/dial.h"
#include "daemon/loop.h"
#include "daemon/stats.h"
#include "daemon/tls.h"
#include "daemon/work.h"
#include "service/address.h"

/* How long one address of several may take, in ms. */
#define ATTEMPT_TIME 3000

struct attempt {
	struct work work;
	struct conn *conn; /* NULL once it has lost interest */
	char *host;
	char port[6];
	struct addrinfo *addresses, *next;
	int error; /* of getaddrinfo() */
	struct event *event;
	bool resolving;
};

static struct workers resolvers = { .limit = 8 };
static struct map shared;

static void drop_socket(struct attempt *a)
{
	int fd;

	if (!a->event)
		return;
	fd = event_get_fd(a->event);
	event_free(a->event);
	a->event = NULL;
	close(fd);
}

static void attempt_free(struct attempt *a)
{
	if (a->conn)
		a->conn->attempt = NULL;
	drop_socket(a);
	if (a->addresses)
		freeaddrinfo(a->addresses);
	free(a->host);
	free(a);
}

static void unshare_conn(struct conn *conn)
{
	if (!conn->key.p)
		return;
	map_del(&shared, &conn->key);
	free((char *)conn->key.p);
	conn->key = NO_SPAN;
}

void dial_forget(struct conn *conn)
{
	struct attempt *a = conn->attempt;

	unshare_conn(conn);
	if (a && !a->resolving) {
		attempt_free(a);
	} else if (a) {
		a->conn = NULL;
		conn->attempt = NULL;
	}
}

static void try_next(struct attempt *a, int error);

static void connected(int fd, short what, void *arg)
{
	struct attempt *a = arg;
	struct conn *conn = a->conn;
	socklen_t len = sizeof(int);
	int error = ETIMEDOUT;

	if (what & EV_WRITE)
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &len);
	if (error) {
		drop_socket(a);
		try_next(a, error);
		return;
	}
	event_free(a->event);
	a->event = NULL;
	attempt_free(a);
	conn_start(conn, fd, true);
}

static void try_next(struct attempt *a, int error)
{
	for (struct addrinfo *ai; (ai = a->next);) {
		int fd = socket(ai->ai_family,
				SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

		a->next = ai->ai_next;
		if (fd >= 0 && (!connect(fd, ai->ai_addr, ai->ai_addrlen) ||
				errno == EINPROGRESS)) {
			a->event = must(event_new(loop, fd, EV_WRITE, connected,
						  a));
			timer_set(a->event,
				  a->next ? ATTEMPT_TIME : config->timeout);
			return;
		}
		error = errno;
		if (fd >= 0)
			close(fd);
	}
	conn_fail(a->conn, "cannot connect: %s", strerror(error));
}

static void resolve(struct work *work)
{
	struct attempt *a = container_of(work, struct attempt, work);
	struct addrinfo hints = { .ai_socktype = SOCK_STREAM,
				  .ai_flags = AI_NUMERICSERV };

	a->error = getaddrinfo(a->host, a->port, &hints, &a->addresses);
}

static void resolved(struct work *work)
{
	struct attempt *a = container_of(work, struct attempt, work);

	a->resolving = false;
	a->next = a->addresses;
	if (!a->conn)
		attempt_free(a);
	else if (a->error)
		conn_fail(a->conn, "%s", gai_strerror(a->error));
	else
		try_next(a, 0);
}

static void start(struct conn *conn, struct span host, uint16_t port, bool tls)
{
	struct attempt *a = xzalloc(sizeof(*a));
	union address address;

	a->work = (struct work){ .run = resolve, .done = resolved };
	a->conn = conn;
	a->host = span_dup(host);
	a->resolving = true;
	snprintf(a->port, sizeof(a->port), "%u", port);
	conn->attempt = a;
	if (tls)
		conn->tls = tls_new(a->host);
	if (address_parse(host, port, &address)) {
		resolve(&a->work);
		resolved(&a->work);
	} else {
		work_submit(&resolvers, &a->work);
	}
}

struct conn *dial(struct span host, uint16_t port, bool tls, bool fresh)
{
	struct buf key = {};
	struct conn *conn;

	buf_str(&key, tls ? "tls " : "tcp ");
	authority_put(&key, host, port);
	conn = map_get(&shared, buf_view(&key), struct conn, key);
	if (conn && !fresh) {
		buf_free(&key);
		return conn;
	}
	if (conn)
		unshare_conn(conn);
	conn = conn_new(xstrdup(buf_cstr(&key) + strlen("tls ")));
	conn->key = buf_view(&key);
	map_add(&shared, &conn->key);
	if (!tls && !config->allow_plaintext)
		conn_fail(conn, "plain TCP needs --allow-plaintext");
	else if (stats.connections > config->max_connections)
		conn_fail(conn, "max-connections is reached");
	else
		start(conn, host, port, tls);
	return conn;
}
