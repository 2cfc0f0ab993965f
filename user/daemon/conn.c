// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <unistd.h>

#include "daemon/conn.h"
#include "daemon/dial.h"
#include "daemon/loop.h"
#include "daemon/stats.h"
#include "daemon/tls.h"
#include "proto/msrp_uri.h"
#include "service/log.h"

#define READ_SIZE (256 << 10)
#define GOAL_MIN (16 << 10)
#define GOAL_MAX (128 << 10)
/*
 * What waits in the socket cannot be overtaken, so keep it short. The socket
 * is writable when half of this is free, which is room for a whole write.
 */
#define SOCKET_BACKLOG (3 * GOAL_MAX)
/* Responses that a peer may leave unread before we stop reading from it. */
#define STRANGER_BACKLOG (16 << 10)
#define TLS_HANDSHAKE_RECORD 0x16

static LIST_HEAD(, conn) conns;
static struct msrp_limits limits;
/* Shared by all connections, since only one is served at a time. */
static struct buf plain, wire;
/*
 * Reads land on a page boundary. Just past one, where malloc() puts a large
 * block, the kernel's copy is several times slower on some AMD processors.
 */
static _Alignas(4096) char input[MSRP_HEAD_MAX + READ_SIZE];
static char *const landing = input + MSRP_HEAD_MAX;

static bool has_users(const struct conn *conn)
{
	return !LIST_EMPTY(&conn->users) || !LIST_EMPTY(&conn->waiting);
}

static void wake(struct conn *conn)
{
	if (conn->woken || conn->state == CONN_DEAD)
		return;
	conn->woken = true;
	event_active(conn->soon, EV_WRITE, 0);
}

static void wake_link(struct msrp_link *link)
{
	wake(container_of(link, struct conn, link));
}

struct buf *conn_urgent(struct conn *conn)
{
	wake(conn);
	return &conn->link.urgent;
}

void conn_fail(struct conn *conn, const char *fmt, ...)
{
	char text[256];
	va_list ap;

	if (conn->error || conn->state == CONN_DEAD)
		return;
	va_start(ap, fmt);
	vsnprintf(text, sizeof(text), fmt, ap);
	va_end(ap);
	conn->error = xprintf("%s: %s", conn->name, text);
	if (conn->state != CONN_CLOSING) {
		stats.connection_errors++;
		log_peer("%s", conn->error);
	}
	dial_forget(conn);
	wake(conn);
}

static void peer_closed(struct conn *conn)
{
	if (conn->error)
		return;
	conn->error = xprintf("%s: the peer closed the connection", conn->name);
	dial_forget(conn);
	wake(conn);
}

struct conn *conn_get(struct conn *conn)
{
	conn->refs++;
	return conn;
}

void conn_put(struct conn *conn)
{
	if (--conn->refs)
		return;
	buf_free(&conn->link.urgent);
	free(conn->error);
	free(conn->name);
	free(conn);
}

static void destroy(struct conn *conn)
{
	struct conn_user *user;

	conn->state = CONN_DEAD;
	dial_forget(conn);
	while ((user = LIST_FIRST(&conn->users)) ||
	       (user = LIST_FIRST(&conn->waiting))) {
		conn_leave(user);
		user->down(user, conn->error);
	}
	if (conn->fd >= 0) {
		event_free(conn->readable);
		event_free(conn->writable);
		close(conn->fd);
	}
	event_free(conn->soon);
	event_free(conn->timer);
	SSL_free(conn->tls);
	conn->tls = NULL;
	reader_free(&conn->reader);
	buf_free(&conn->unsent);
	LIST_REMOVE(conn, entry);
	stats.connections--;
	conn_put(conn);
}

/* Returns how much of @data the socket took. */
static size_t transmit(struct conn *conn, struct span data)
{
	ssize_t n = data.n ? send(conn->fd, data.p, data.n, MSG_NOSIGNAL) : 0;

	if (n < 0 && errno != EAGAIN) {
		/* Its last words may still wait to be read. */
		if (conn->reading && (errno == EPIPE || errno == ECONNRESET))
			return data.n;
		conn_fail(conn, "%m");
	}
	if (n > 0 || !conn->blocked)
		conn->write_at = now_ms();
	if (n < 0)
		n = 0;
	stats.octets_sent += n;
	conn->blocked = (size_t)n < data.n;
	if (conn->blocked) {
		conn->goal = GOAL_MIN;
		event_add(conn->writable, NULL);
	}
	return n;
}

static void send_frames(struct conn *conn)
{
	struct span out;

	plain.n = 0;
	wire.n = 0;
	msrp_link_fill(&conn->link, &plain, conn->goal, now_ms());
	if (plain.n >= conn->goal && conn->goal < GOAL_MAX)
		conn->goal *= 2;
	if (conn->tls) {
		const char *error = tls_encrypt(conn->tls, buf_view(&plain),
						&wire);

		if (error)
			conn_fail(conn, "TLS: %s", error);
	}
	out = buf_view(conn->tls ? &wire : &plain);
	buf_span(&conn->unsent, span_from(out, transmit(conn, out)));
	/*
	 * One write a turn, so that other connections get theirs. Waiting for
	 * room keeps the rest in its message, not in a buffer for each receiver.
	 */
	if (!conn->blocked && msrp_link_has_output(&conn->link)) {
		conn->blocked = true;
		event_add(conn->writable, NULL);
	}
}

/* Closing at once could answer the peer's last frames with a reset. */
static void shut_down(struct conn *conn)
{
	conn->state = CONN_CLOSING;
	dial_forget(conn);
	if (conn->tls) {
		wire.n = 0;
		tls_shutdown(conn->tls, &wire);
		transmit(conn, buf_view(&wire));
	}
	shutdown(conn->fd, SHUT_WR);
}

static void flush(struct conn *conn)
{
	conn->blocked &= conn->unsent.n > 0;
	if (conn->unsent.n)
		buf_drop(&conn->unsent,
			 transmit(conn, buf_view(&conn->unsent)));
	if (conn->state != CONN_OPEN || conn->unsent.n)
		return;
	if (msrp_link_has_output(&conn->link))
		send_frames(conn);
	if (conn->used && !has_users(conn) && !conn->unsent.n &&
	    !msrp_link_has_output(&conn->link))
		shut_down(conn);
}

static void update_reading(struct conn *conn)
{
	size_t backlog = conn->used ? config->queue_size : STRANGER_BACKLOG;
	bool wanted = conn->fd >= 0 && conn->link.urgent.n < backlog;

	if (wanted == conn->reading)
		return;
	conn->reading = wanted;
	conn->read_at = now_ms();
	if (wanted)
		event_add(conn->readable, NULL);
	else
		event_del(conn->readable);
}

/* Fails what is overdue. True while anything could become so. */
static bool check_timers(struct conn *conn)
{
	bool reading = conn->reading && reader_in_frame(&conn->reader);
	bool idle = !has_users(conn) || conn->state != CONN_OPEN;
	uint64_t now = now_ms();

	if (idle && now - conn->idle_since >= limits.timeout)
		conn_fail(conn, conn->state == CONN_OPEN ?
					"no session was named in time" :
					"timed out");
	else if (reading && now - conn->read_at >= limits.timeout)
		conn_fail(conn, "stalled within a frame");
	else if (conn->blocked && now - conn->write_at >= limits.timeout)
		conn_fail(conn, "the peer does not read");
	return msrp_link_expire(&conn->link, now) || idle || reading ||
	       conn->blocked;
}

/* Every change ends here, after the events that caused it. */
static void service(int fd, short what, void *arg)
{
	struct conn *conn = arg;
	bool busy = true;

	conn->woken = false;
	if (what & EV_TIMEOUT) {
		conn->ticking = false;
		busy = check_timers(conn);
	}
	if (conn->fd >= 0 && conn->state != CONN_CLOSING &&
	    (!conn->blocked || fd >= 0))
		flush(conn);
	if (conn->error ||
	    (conn->used && conn->state < CONN_OPEN && !has_users(conn))) {
		destroy(conn);
		return;
	}
	update_reading(conn);
	if ((busy || (what & EV_WRITE)) && !conn->ticking) {
		conn->ticking = true;
		timer_set(conn->timer,
			  limits.timeout < 4000 ? limits.timeout / 4 : 1000);
	}
}

static void opened(struct conn *conn)
{
	struct conn_user *user;

	conn->state = CONN_OPEN;
	while ((user = LIST_FIRST(&conn->waiting))) {
		LIST_REMOVE(user, entry);
		LIST_INSERT_HEAD(&conn->users, user, entry);
		if (user->up)
			user->up(user);
	}
}

static void receive_tls(struct conn *conn, struct span in, bool *ended)
{
	const char *error = tls_decrypt(conn->tls, in, &plain, &conn->unsent,
					ended);

	if (error)
		conn_fail(conn, "TLS: %s", error);
	else if (conn->unsent.n > config->queue_size)
		conn_fail(conn, "the peer does not read");
	else if (conn->state == CONN_HANDSHAKE &&
		 SSL_is_init_finished(conn->tls))
		opened(conn);
}

static void choose_transport(struct conn *conn)
{
	char first;

	if (recv(conn->fd, &first, 1, MSG_PEEK) != 1)
		return;
	if (first == TLS_HANDSHAKE_RECORD) {
		conn->tls = tls_new(NULL);
		conn->state = CONN_HANDSHAKE;
	} else if (config->allow_plaintext) {
		opened(conn);
	} else {
		conn_fail(conn, "not TLS, and --allow-plaintext was not given");
	}
}

/* The MSRP in the @len octets just read, with the reader's rest before it. */
static struct span unwrap(struct conn *conn, size_t len, bool *ended)
{
	struct span rest = buf_view(&conn->reader.rest);

	if (!conn->tls) {
		if (rest.n)
			memcpy(landing - rest.n, rest.p, rest.n);
		return span_at(landing - rest.n, rest.n + len);
	}
	plain.n = 0;
	buf_span(&plain, rest);
	receive_tls(conn, span_at(landing, len), ended);
	return buf_view(&plain);
}

static void receive(int fd, short what, void *arg)
{
	struct conn *conn = arg;
	bool in_frame = reader_in_frame(&conn->reader), ended = false;
	uint64_t progress = conn->reader.progress;
	const char *error;
	ssize_t n;

	if (conn->state == CONN_ACCEPTED)
		choose_transport(conn);
	n = recv(fd, landing, READ_SIZE, 0);
	if (n < 0 && errno != EAGAIN)
		conn_fail(conn, "%m");
	if (n < 0 || (n && (conn->state == CONN_CLOSING ||
			    conn->state == CONN_ACCEPTED)))
		return;
	stats.octets_received += n;
	error = n ? reader_feed(&conn->reader, conn, unwrap(conn, n, &ended)) :
		    NULL;
	if (error)
		conn_fail(conn, "%s", error);
	if (!n || ended)
		peer_closed(conn);
	if (!in_frame || progress != conn->reader.progress)
		conn->read_at = now_ms();
	wake(conn);
}

struct conn *conn_new(char *name)
{
	struct conn *conn = xzalloc(sizeof(*conn));

	conn->name = name;
	conn->fd = -1;
	conn->refs = 1;
	conn->goal = GOAL_MIN;
	conn->idle_since = now_ms();
	conn->soon = timer_new(service, conn);
	conn->timer = timer_new(service, conn);
	msrp_link_init(&conn->link, &limits, wake_link);
	LIST_INSERT_HEAD(&conns, conn, entry);
	stats.connections++;
	wake(conn);
	return conn;
}

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

void conn_start(struct conn *conn, int fd, bool dialled)
{
	bool ended;

	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, SOCKET_BACKLOG);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, 60);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 10);
	set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, 6);
	conn->fd = fd;
	conn->readable =
		must(event_new(loop, fd, EV_READ | EV_PERSIST, receive, conn));
	conn->writable = must(event_new(loop, fd, EV_WRITE, service, conn));
	conn->state = dialled ? CONN_HANDSHAKE : CONN_ACCEPTED;
	if (conn->tls)
		receive_tls(conn, NO_SPAN, &ended);
	else if (dialled)
		opened(conn);
	wake(conn);
}

void conn_join(struct conn *conn, struct conn_user *user)
{
	user->conn = conn;
	conn->used = true;
	if (conn->state == CONN_OPEN)
		LIST_INSERT_HEAD(&conn->users, user, entry);
	else
		LIST_INSERT_HEAD(&conn->waiting, user, entry);
}

void conn_leave(struct conn_user *user)
{
	struct conn *conn = user->conn;

	if (!conn)
		return;
	LIST_REMOVE(user, entry);
	user->conn = NULL;
	if (!has_users(conn)) {
		conn->idle_since = now_ms();
		wake(conn);
	}
}

const char *conn_check(const struct conn *conn, bool tls,
		       const struct expectation *expected)
{
	if (tls != !!conn->tls)
		return tls ? "TLS is required" : "TLS was not agreed";
	return tls ? credentials_check(conn->tls, expected) : NULL;
}

const char *conn_check_uri(const struct conn *conn, struct span uri)
{
	struct expectation expected = {};
	struct msrp_uri parts;
	const char *error;

	msrp_uri_parse(uri, &parts);
	expected.name = span_dup(parts.host);
	error = conn_check(conn, parts.tls, &expected);
	free(expected.name);
	return error;
}

void conns_unshare(void)
{
	struct conn *conn;

	LIST_FOREACH(conn, &conns, entry)
		if (conn->state == CONN_OPEN)
			dial_forget(conn);
}

void conns_configure(void)
{
	limits = (struct msrp_limits){
		.window = config->window,
		.timeout = config->timeout,
		.report_timeout = config->report_timeout,
	};
}

void conns_stop(void)
{
	for (struct conn *conn; (conn = LIST_FIRST(&conns));) {
		if (!conn->error)
			conn->error = xstrdup("the daemon is stopping");
		service(-1, 0, conn);
	}
	buf_free(&plain);
	buf_free(&wire);
}
