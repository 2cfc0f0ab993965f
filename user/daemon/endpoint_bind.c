// SPDX-License-Identifier: GPL-2.0-or-later
/* Ties a session to a connection (RFC 4975, section 5.4, and RFC 6135). */
#include "daemon/dial.h"
#include "daemon/loop.h"
#include "daemon/session.h"
#include "proto/msrp_uri.h"
#include "proto/text.h"

/* What an answerer may send before its answer has reached us. */
#define EARLY_SIZE_MAX (512 << 10)

struct early {
	struct held *request;
	struct chunk chunk;

	STAILQ_ENTRY(early) entry;
	char data[];
};

/* The empty SEND. It has a flow of its own, since all else must wait for it. */
struct binding {
	struct msrp_flow flow;
	struct msrp_out out;
	struct session *session;
	char lines[48];
};

static struct map by_token[TOKEN_BUCKETS];

static void connect_hop(struct session *session, bool fresh);

struct span endpoint_token(struct span uri)
{
	struct span start = span_cut(&uri, ';');

	return start.n < TOKEN_LEN ? NO_SPAN :
				     span_from(start, start.n - TOKEN_LEN);
}

struct session *endpoint_find(struct span uri)
{
	struct span token = endpoint_token(uri);
	struct session *session = map_get(&by_token[token_bucket(token)], token,
					  struct session, msrp.key);
	const struct endpoint *ep = session ? &session->msrp : NULL;

	if (ep &&
	    (msrp_uri_equal(uri, span_of(ep->uri)) ||
	     (ep->former_uri && msrp_uri_equal(uri, span_of(ep->former_uri)))))
		return session;
	return NULL;
}

static void stop_binding(struct endpoint *ep)
{
	struct binding *binding = ep->binding;

	if (!binding)
		return;
	ep->binding = NULL;
	binding->session = NULL;
	msrp_flow_close(&binding->flow, 481, NULL);
	free(binding);
}

static bool seeks_connection(const struct session *session)
{
	return session->state != SESSION_CLOSED && !session->msrp.former_uri &&
	       (session->state == SESSION_CONNECTING ||
		session->msrp.rebind_deadline);
}

static void bound(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	if (!seeks_connection(session))
		return;
	ep->rebind_deadline = 0;
	msrp_flow_attach(&ep->flow, &ep->first.conn->link);
	if (session->state == SESSION_CONNECTING)
		session_opened(session);
}

static void hop_failed(struct session *session, const char *why)
{
	struct endpoint *ep = &session->msrp;
	/* A shared connection may be one that the peer was just closing. */
	bool again = seeks_connection(session) && ep->reused;

	/* A peer that has heard of our move leaves the old connection. */
	if (!again && !ep->former_uri) {
		session_close(session, why);
		return;
	}
	stop_binding(ep);
	conn_leave(&ep->first);
	if (again)
		connect_hop(session, true);
}

static void binding_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct binding *binding = container_of(out, struct binding, out);
	struct session *session = binding->session;
	char why[300];

	if (!session)
		return;
	session->msrp.binding = NULL;
	free(binding);
	if (result->status == 200) {
		bound(session);
		return;
	}
	snprintf(why, sizeof(why), "binding failed: %d %s", result->status,
		 result->reason);
	hop_failed(session, why);
}

static void send_binding(struct session *session)
{
	struct binding *binding = xzalloc(sizeof(*binding));
	struct endpoint *ep = &session->msrp;
	char id[17];

	random_token(id, sizeof(id) - 1);
	snprintf(binding->lines, sizeof(binding->lines), "Message-ID: %s\r\n",
		 id);
	binding->session = session;
	binding->out = (struct msrp_out){
		.to_path = ep->flow.to_path,
		.from_path = ep->flow.from_path,
		.lines = span_of(binding->lines),
		.flag = MSRP_LAST,
		.done = binding_done,
	};
	ep->binding = binding;
	memcpy(ep->binding_id, id, sizeof(id));
	msrp_flow_init(&binding->flow, config->chunk_size);
	msrp_flow_attach(&binding->flow, &ep->first.conn->link);
	msrp_flow_send(&binding->flow, &binding->out);
}

static void first_up(struct conn_user *user)
{
	struct session *session = container_of(user, struct session,
					       msrp.first);
	struct endpoint *ep = &session->msrp;
	const char *error = conn_check(user->conn, ep->hop_tls, &ep->expected);
	char why[400];

	if (!error) {
		send_binding(session);
		return;
	}
	snprintf(why, sizeof(why), "%s is not trusted: %s", user->conn->name,
		 error);
	hop_failed(session, why);
}

static void first_down(struct conn_user *user, const char *why)
{
	hop_failed(container_of(user, struct session, msrp.first), why);
}

static void second_down(struct conn_user *user, const char *why)
{
}

static void connect_hop(struct session *session, bool fresh)
{
	struct endpoint *ep = &session->msrp;
	struct conn *conn = dial(span_of(ep->hop_host), ep->hop_port,
				 ep->hop_tls, fresh);

	ep->reused = conn->state == CONN_OPEN;
	conn_join(conn, &ep->first);
	if (ep->reused)
		first_up(&ep->first);
}

/* Makes @chunk's connection one of the session's, or refuses the chunk. */
static bool adopt(struct session *session, struct chunk *chunk)
{
	struct span from = msrp_path_last(chunk->head->f[MSRP_FROM_PATH]);
	struct endpoint *ep = &session->msrp;
	struct conn_user *user = ep->first.conn ? &ep->second : &ep->first;
	const char *error;

	if (chunk->head->method != MSRP_REPORT &&
	    !msrp_uri_equal(from, msrp_path_last(ep->flow.to_path))) {
		chunk_refuse(chunk, 481, "From-Path is not the one in the SDP");
		return false;
	}
	if ((chunk->conn == ep->first.conn &&
	     (ep->binding || ep->own_relay ||
	      session->state == SESSION_OPEN)) ||
	    chunk->conn == ep->second.conn)
		return true;
	if (ep->own_relay || user->conn ||
	    (user == &ep->second && !ep->active && !ep->peer_relay)) {
		chunk_refuse(chunk, 506, NULL);
		return false;
	}
	error = conn_check(chunk->conn, ep->hop_tls, &ep->expected);
	if (error) {
		chunk_refuse(chunk, 403, error);
		return false;
	}
	conn_join(chunk->conn, user);
	return true;
}

static void keep_early(struct endpoint *ep, struct chunk *chunk)
{
	size_t size = chunk->data.n + MSRP_HEAD_MAX;
	struct early *early;

	if (ep->early_size + size > EARLY_SIZE_MAX) {
		chunk_refuse(chunk, 481, "The SDP answer has not arrived yet");
		return;
	}
	ep->early_size += size;
	early = xmalloc(sizeof(*early) + chunk->data.n);
	early->request = held_new(chunk);
	early->chunk = *chunk;
	early->chunk.head = &early->request->head;
	early->chunk.data.p = memcpy(early->data, chunk->data.p, chunk->data.n);
	STAILQ_INSERT_TAIL(&ep->early, early, entry);
	chunk->status = 200;
}

static void replay_early(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	for (struct early *early; (early = STAILQ_FIRST(&ep->early));
	     free(early)) {
		STAILQ_REMOVE_HEAD(&ep->early, entry);
		if (session->state == SESSION_CLOSED)
			chunk_refuse(&early->chunk, 481, NULL);
		else if (early->chunk.conn->state == CONN_OPEN)
			endpoint_receive(session, &early->chunk);
		chunk_accept(&early->chunk);
		held_free(early->request);
	}
}

static void take_report(struct session *session, const struct msrp_head *head)
{
	struct endpoint *ep = &session->msrp;
	struct span comment = head->f[MSRP_COMMENT];
	char why[300];

	if (msrp_flow_report(&ep->flow, head, now_ms()))
		return;
	/* A relay's 200 said only that the binding had come that far. */
	if (head->status != 200 &&
	    span_eq(head->f[MSRP_MESSAGE_ID], span_of(ep->binding_id))) {
		snprintf(why, sizeof(why), "binding failed: %d %.*s",
			 head->status, (int)comment.n,
			 comment.p ? comment.p : "");
		session_close(session, why);
	} else if (session->ops->report) {
		session->ops->report(session, head);
	}
}

static bool may_bind(struct session *session, const struct msrp_head *head)
{
	struct endpoint *ep = &session->msrp;

	/* The peer can follow our move before its answer is here. */
	if (ep->former_uri &&
	    msrp_uri_equal(head->f[MSRP_TO_PATH], span_of(ep->uri)))
		endpoint_unbind(session);
	/* A late REPORT must not tie the session to its old connection again. */
	return head->method == MSRP_SEND || ep->first.conn ||
	       !ep->rebind_deadline;
}

void endpoint_receive(struct session *session, struct chunk *chunk)
{
	struct endpoint *ep = &session->msrp;
	const struct msrp_head *head = chunk->head;

	if (head->method != MSRP_SEND && head->method != MSRP_REPORT) {
		chunk_refuse(chunk, 501, NULL);
	} else if (msrp_path_rest(head->f[MSRP_TO_PATH]).n) {
		chunk_refuse(chunk, 481, "To-Path leads further");
	} else if (session->state == SESSION_OFFERED) {
		keep_early(ep, chunk);
	} else if (may_bind(session, head) && adopt(session, chunk)) {
		if (chunk->conn == ep->first.conn)
			bound(session);
		if (session->state == SESSION_CLOSED)
			chunk_refuse(chunk, 481, NULL);
		else if (head->method == MSRP_SEND)
			endpoint_take(session, chunk);
		else if (chunk->last_piece)
			take_report(session, head);
	}
}

void endpoint_init(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	random_token(ep->token, TOKEN_LEN);
	ep->key = span_of(ep->token);
	ep->first = (struct conn_user){ .up = first_up, .down = first_down };
	ep->second = (struct conn_user){ .down = second_down };
	STAILQ_INIT(&ep->early);
	msrp_flow_init(&ep->flow, config->relay_chunk_size);
	map_add(&by_token[token_bucket(ep->key)], &ep->key);
}

void endpoint_start(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	if (ep->own_relay && ep->active)
		send_binding(session);
	else if (ep->active)
		connect_hop(session, false);
	replay_early(session);
}

static void stop_sending(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	stop_binding(ep);
	msrp_flow_detach(&ep->flow, session->service == SERVICE_FD);
	ep->rebind_deadline = now_ms() + config->setup_timeout;
	session_watch(session);
}

void endpoint_move(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	stop_sending(session);
	if (ep->former_uri)
		free(ep->uri);
	else
		ep->former_uri = ep->uri;
	ep->uri = NULL;
}

void endpoint_unbind(struct session *session)
{
	struct endpoint *ep = &session->msrp;

	stop_sending(session);
	free(ep->former_uri);
	ep->former_uri = NULL;
	ep->flow.from_path = span_of(ep->uri);
	ep->reused = false;
	conn_leave(&ep->second);
	if (ep->own_relay)
		return;
	if (ep->first.conn && ep->first.conn->state == CONN_OPEN)
		dial_forget(ep->first.conn);
	conn_leave(&ep->first);
}

void endpoint_close(struct session *session, const char *why)
{
	struct endpoint *ep = &session->msrp;

	map_del(&by_token[token_bucket(ep->key)], &ep->key);
	stop_binding(ep);
	replay_early(session);
	/* A server passes the reason on, so must keep addresses out of it. */
	msrp_flow_close(&ep->flow, 481,
			config->roles == ROLE_CLIENT ? why :
						       "The receiver has left");
	assembly_free(&ep->assembly);
	conn_leave(&ep->first);
	conn_leave(&ep->second);
}

void endpoint_reset(struct session *session)
{
	struct endpoint *ep = &session->msrp;
	struct msrp_link *link = ep->flow.link;

	msrp_flow_close(&ep->flow, 481, "The communication has ended");
	msrp_flow_attach(&ep->flow, link);
	assembly_free(&ep->assembly);
}

void endpoint_forget_peer(struct endpoint *ep)
{
	free(ep->to_path);
	free(ep->hop_host);
	free(ep->expected.name);
	free(ep->expected.fingerprints);
	ep->expected = (struct expectation){};
}

void endpoint_free(struct endpoint *ep)
{
	free(ep->host);
	free(ep->uri);
	free(ep->former_uri);
	free(ep->relay_path);
	endpoint_forget_peer(ep);
}
