// SPDX-License-Identifier: GPL-2.0-or-later
/* Passes requests to and from the holders of grants (RFC 4976, section 6.4). */
#include "daemon/dial.h"
#include "daemon/relay.h"
#include "daemon/stats.h"
#include "proto/msrp_uri.h"

#define ROUTES_MAX 1024
#define CLAIMS_MAX 128 /* of one connection, among them */

/* The way from a grant's holder to one next hop. */
struct route {
	struct span uri;
	struct grant *grant;
	struct conn_user user;
	struct msrp_flow flow;
	bool claimed; /* by whoever sent from this URI, with no check */

	TAILQ_ENTRY(route) entry;
};

/* A request on its way through. */
struct passage {
	struct msrp_out out;
	struct held *request;
	bool response_due;
	struct buf text; /* its From-Path, header lines and body */
};

static void route_free(struct route *route, int status, const char *why)
{
	struct grant *grant = route->grant;

	map_del(&grant->routes, &route->uri);
	TAILQ_REMOVE(&grant->route_list, route, entry);
	grant->route_count--;
	msrp_flow_close(&route->flow, status, why);
	conn_leave(&route->user);
	free((char *)route->uri.p);
	free(route);
}

void relay_drop_routes(struct grant *grant, const char *why)
{
	for (struct route *route = TAILQ_FIRST(&grant->route_list), *next;
	     route; route = next) {
		next = TAILQ_NEXT(route, entry);
		route_free(route, 481, why);
	}
}

static void route_down(struct conn_user *user, const char *why)
{
	route_free(container_of(user, struct route, user), 481, why);
}

static void route_up(struct conn_user *user)
{
	struct route *route = container_of(user, struct route, user);
	const char *error = conn_check_uri(user->conn, route->uri);

	if (error)
		route_free(route, 403, error);
	else
		msrp_flow_attach(&route->flow, &user->conn->link);
}

static struct route *route_find(struct grant *grant, struct span uri)
{
	struct route *route = map_get(&grant->routes, uri, struct route, uri);

	if (route && TAILQ_NEXT(route, entry)) {
		TAILQ_REMOVE(&grant->route_list, route, entry);
		TAILQ_INSERT_TAIL(&grant->route_list, route, entry);
	}
	return route;
}

static struct route *route_new(struct grant *grant, struct span uri,
			       struct conn *conn)
{
	struct route *route = xzalloc(sizeof(*route));

	route->uri = span_at(span_dup(uri), uri.n);
	route->grant = grant;
	route->user = (struct conn_user){ .up = route_up, .down = route_down };
	msrp_flow_init(&route->flow, config->relay_chunk_size);
	conn_join(conn, &route->user);
	if (conn->state == CONN_OPEN)
		msrp_flow_attach(&route->flow, &conn->link);
	map_add(&grant->routes, &route->uri);
	TAILQ_INSERT_TAIL(&grant->route_list, route, entry);
	if (++grant->route_count > ROUTES_MAX)
		route_free(TAILQ_FIRST(&grant->route_list), 413,
			   "Too many peers");
	return route;
}

static struct msrp_flow *outward(struct grant *grant, struct span to,
				 struct chunk *chunk)
{
	struct span next = msrp_path_first(to);
	struct route *route = route_find(grant, next);
	const char *error = NULL;
	struct msrp_uri uri;
	struct conn *conn;

	/* An endpoint's URI is a secret of its session, but a relay's is not. */
	if (route && route->claimed && next.n < to.n)
		route_free(route, 481, "The next hop is a relay");
	else if (route)
		return &route->flow;
	if (!msrp_uri_parse(next, &uri) || !span_is(uri.transport, "tcp")) {
		chunk_refuse(chunk, 400, "Malformed To-Path");
		return NULL;
	}
	conn = dial(uri.host, uri.port ? uri.port : MSRP_PORT, uri.tls, false);
	if (conn->state == CONN_OPEN)
		error = conn_check_uri(conn, next);
	if (error) {
		chunk_refuse(chunk, 403, error);
		return NULL;
	}
	return &route_new(grant, next, conn)->flow;
}

/* Any request but SEND is answered from the far end. */
static void pass_response(struct passage *p, const struct msrp_result *result)
{
	struct buf lines = {};

	if (result->head)
		msrp_put_other_fields(&lines, result->head);
	held_respond(p->request, result->status, result->reason,
		     buf_view(&lines));
	buf_free(&lines);
}

static void report_failure(struct passage *p, const struct msrp_result *result)
{
	const struct msrp_head *head = &p->request->head;

	if (head->method != MSRP_SEND ||
	    head->failure_report == MSRP_FAILURE_NO ||
	    p->request->conn->state != CONN_OPEN)
		return;
	msrp_put_report(conn_urgent(p->request->conn),
			&(struct msrp_report){
				.to = head->f[MSRP_FROM_PATH],
				.from = msrp_path_first(head->f[MSRP_TO_PATH]),
				.message_id = head->f[MSRP_MESSAGE_ID],
				.start = p->out.start,
				.end = p->out.start + p->out.len,
				.total = head->total,
				.status = result->status,
				.comment = result->reason,
			});
}

static void passage_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct passage *p = container_of(out, struct passage, out);

	if (p->response_due && out->method.p) {
		pass_response(p, result);
	} else if (p->response_due) {
		held_respond(p->request, result->status, result->reason,
			     NO_SPAN);
	} else {
		if (result->status != 200)
			report_failure(p, result);
		held_free(p->request);
	}
	buf_free(&p->text);
	free(p);
}

/* The first @passed octets of the To-Path are URIs of ours. */
static void pass_on(struct chunk *chunk, struct msrp_flow *flow, size_t passed)
{
	struct passage *p = xmalloc(sizeof(*p));
	const struct msrp_head *head;
	size_t from_len, lines_len;
	bool send;

	p->request = held_new(chunk);
	head = &p->request->head;
	send = head->method == MSRP_SEND;
	p->text = (struct buf){};
	buf_room(&p->text, head->f[MSRP_RAW].n + chunk->data.n);
	msrp_path_put_reversed(&p->text,
			       span_at(head->f[MSRP_TO_PATH].p, passed));
	buf_span(&p->text, head->f[MSRP_FROM_PATH]);
	from_len = p->text.n;
	msrp_put_other_fields(&p->text, head);
	lines_len = p->text.n - from_len;
	buf_span(&p->text, chunk->data);
	p->out = (struct msrp_out){
		.method = send ? NO_SPAN : head->f[MSRP_METHOD],
		.to_path = span_from(head->f[MSRP_TO_PATH], passed),
		.from_path = span_at(p->text.p, from_len),
		.lines = span_at(p->text.p + from_len, lines_len),
		.data = p->text.p + from_len + lines_len,
		.start = send ? chunk->at : 0,
		.len = chunk->data.n,
		.ready = chunk->data.n,
		.total = head->total,
		.flag = chunk->flag,
		.has_body = head->has_body,
		.no_response = head->method == MSRP_REPORT ||
			       head->failure_report == MSRP_FAILURE_NO,
		.done = passage_done,
	};
	/* A late 200 is what slows a sender down. */
	p->response_due = chunk->last_piece && msrp_wants_response(head, 200) &&
			  (!send || flow->backlog > config->window);
	if (p->response_due)
		chunk->status = 200;
	stats.chunks_relayed++;
	msrp_flow_send(flow, &p->out);
}

/*
 * A peer with no name that we could check is reached on its own connection.
 * Its claims can push out only its own. A @uri that is a longer path matches
 * no next hop, and only keeps the connection of that relay open.
 */
static void claim(struct grant *grant, struct span uri, struct conn *conn)
{
	struct route *route, *oldest = NULL;
	size_t count = 0;

	TAILQ_FOREACH(route, &grant->route_list, entry)
		if (route->claimed && route->user.conn == conn && !count++)
			oldest = route;
	if (count >= CLAIMS_MAX)
		route_free(oldest, 413, "Too many peers");
	if (grant->route_count < ROUTES_MAX && msrp_path_valid(uri))
		route_new(grant, uri, conn)->claimed = true;
}

static struct msrp_flow *choose_flow(struct grant *grant, struct span *to,
				     struct chunk *chunk)
{
	struct span from = chunk->head->f[MSRP_FROM_PATH];
	struct grant *other;

	if (chunk->conn != grant->owner.conn) {
		if (!route_find(grant, from))
			claim(grant, from, chunk->conn);
		return &grant->inward;
	}
	other = grant_find(msrp_path_first(*to));
	if (!other)
		return outward(grant, *to, chunk);
	*to = msrp_path_rest(*to);
	return &other->inward;
}

void relay_receive(struct chunk *chunk)
{
	const struct msrp_head *head = chunk->head;
	struct span path = head->f[MSRP_TO_PATH];
	struct grant *grant = grant_find(msrp_path_first(path));
	struct span to = msrp_path_rest(path);
	struct msrp_flow *flow;

	if (!grant || !to.n) {
		if (head->method == MSRP_AUTH && !to.n)
			relay_authenticate(chunk);
		else if (head->method != MSRP_REPORT)
			chunk_refuse(chunk,
				     head->method == MSRP_OTHER ? 501 : 481,
				     NULL);
		return;
	}
	flow = choose_flow(grant, &to, chunk);
	if (!flow)
		return;
	if (!to.n)
		chunk_refuse(chunk, 481, NULL);
	else if (flow->backlog > config->queue_size)
		chunk_refuse(chunk, 413, "The queue for the next hop is full");
	else
		pass_on(chunk, flow, to.p - path.p);
}
