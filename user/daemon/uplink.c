// SPDX-License-Identifier: GPL-2.0-or-later
#include <inttypes.h>

#include "daemon/dial.h"
#include "daemon/listener.h"
#include "daemon/loop.h"
#include "daemon/uplink.h"
#include "proto/digest.h"
#include "proto/msrp_uri.h"
#include "proto/text.h"
#include "service/log.h"

#define RETRY_MIN 250
#define RETRY_MAX 30000
#define EXPIRES_DEFAULT 1800
/* Requests in one attempt: a challenge or two, and a refused interval. */
#define ROUNDS_MAX 4

static struct {
	struct conn_user user;
	struct msrp_flow flow;
	struct msrp_out auth;
	struct buf uri, lines;
	char proof[DIGEST_HEX_SIZE]; /* the rspauth that the relay owes us */
	char *relay, *path;
	struct event *timer;
	uint64_t retry, expires;
	unsigned int rounds;
} up;

static void drop(const char *why)
{
	free(up.path);
	up.path = NULL;
	up.rounds = 0;
	conn_leave(&up.user);
	msrp_flow_close(&up.flow, 481, why);
}

static void lost(struct conn_user *user, const char *why)
{
	log_at(LOG_WARNING, "relay: %s; trying again in %" PRIu64 " ms", why,
	       up.retry);
	drop(why);
	timer_set(up.timer, up.retry);
	up.retry = up.retry * 2 < RETRY_MAX ? up.retry * 2 : RETRY_MAX;
}

static bool add_credentials(struct span challenge)
{
	char cnonce[17], response[DIGEST_HEX_SIZE];
	struct digest d;

	if (!digest_parse(challenge, &d) || !d.nonce.p || !d.realm.p)
		return false;
	random_token(cnonce, sizeof(cnonce) - 1);
	d.username = span_of(config->relay.user);
	d.uri = span_of(config->relay.uri);
	d.qop = span_of("auth");
	d.nc = span_of("00000001");
	d.cnonce = span_of(cnonce);
	if (!digest_compute(&d, "AUTH", config->relay.password, response) ||
	    !digest_compute(&d, "", config->relay.password, up.proof))
		return false;
	d.response = span_of(response);
	digest_put_credentials(&up.lines, &d);
	return true;
}

static const char *take_path(const struct msrp_head *head)
{
	struct span info = head->f[MSRP_AUTHENTICATION_INFO];
	uint64_t expires = EXPIRES_DEFAULT;
	struct digest d;

	if (info.p && (!digest_parse(info, &d) ||
		       (d.rspauth.p && !span_eq(d.rspauth, span_of(up.proof)))))
		return "it does not know our password";
	if (!msrp_path_valid(head->f[MSRP_USE_PATH]))
		return "it gave no valid Use-Path";
	span_u64(head->f[MSRP_EXPIRES], UINT32_MAX, &expires);
	if (!up.path)
		log_at(LOG_INFO, "relay: logged in at %s", config->relay.uri);
	free(up.path);
	up.path = span_dup(head->f[MSRP_USE_PATH]);
	up.retry = RETRY_MIN;
	up.rounds = 0;
	timer_set(up.timer, expires ? expires * 500 : RETRY_MAX);
	return NULL;
}

static void send_auth(struct span challenge);

static void answered(struct msrp_out *out, const struct msrp_result *result)
{
	const struct msrp_head *head = result->head;
	const char *error = result->reason;

	if (!up.user.conn)
		return;
	if (result->status == 200) {
		error = take_path(head);
	} else if (head && head->status == 401 && up.rounds < ROUNDS_MAX &&
		   !up.proof[0]) {
		send_auth(head->f[MSRP_WWW_AUTHENTICATE]);
		return;
	} else if (head && head->status == 423 && up.rounds < ROUNDS_MAX) {
		span_u64(head->f[MSRP_MIN_EXPIRES], UINT32_MAX, &up.expires);
		span_u64(head->f[MSRP_MAX_EXPIRES], UINT32_MAX, &up.expires);
		send_auth(NO_SPAN);
		return;
	} else if (result->status == 401) {
		error = "it refuses our user or password";
	}
	if (error)
		conn_fail(up.user.conn, "%s", error);
}

static void send_auth(struct span challenge)
{
	up.lines.n = 0;
	up.proof[0] = '\0';
	up.rounds++;
	if (challenge.p && !add_credentials(challenge)) {
		conn_fail(up.user.conn, "its challenge is not MD5 Digest");
		return;
	}
	if (up.expires)
		buf_printf(&up.lines, "Expires: %" PRIu64 "\r\n", up.expires);
	up.auth = (struct msrp_out){
		.method = span_of("AUTH"),
		.to_path = span_of(up.relay),
		.from_path = buf_view(&up.uri),
		.lines = buf_view(&up.lines),
		.flag = MSRP_LAST,
		.done = answered,
	};
	msrp_flow_send(&up.flow, &up.auth);
}

static void connected(struct conn_user *user)
{
	const char *error = conn_check_uri(user->conn, span_of(up.relay));
	char token[21];

	if (error) {
		conn_fail(user->conn, "not trusted: %s", error);
		return;
	}
	random_token(token, sizeof(token) - 1);
	up.uri.n = 0;
	listener_put_uri(&up.uri, user->conn->tls, listener_host(), token);
	msrp_flow_init(&up.flow, config->relay_chunk_size);
	msrp_flow_attach(&up.flow, &user->conn->link);
	send_auth(NO_SPAN);
}

static void on_timer(int fd, short what, void *arg)
{
	struct msrp_uri uri;

	if (up.user.conn) {
		send_auth(NO_SPAN);
		return;
	}
	msrp_uri_parse(span_of(up.relay), &uri);
	conn_join(dial(uri.host, uri.port ? uri.port : MSRP_PORT, uri.tls,
		       true),
		  &up.user);
}

void uplink_start(void)
{
	if (!config->relay.uri)
		return;
	up.relay = xstrdup(config->relay.uri);
	up.user = (struct conn_user){ .up = connected, .down = lost };
	up.retry = RETRY_MIN;
	up.timer = timer_new(on_timer, NULL);
	msrp_flow_init(&up.flow, config->relay_chunk_size);
	timer_set(up.timer, 0);
}

void uplink_stop(void)
{
	if (!up.timer)
		return;
	drop("the daemon is stopping");
	event_free(up.timer);
	buf_free(&up.uri);
	buf_free(&up.lines);
	free(up.relay);
}

struct conn *uplink_conn(void)
{
	return up.path ? up.user.conn : NULL;
}

const char *uplink_path(void)
{
	return up.path;
}
