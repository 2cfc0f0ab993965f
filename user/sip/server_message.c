// SPDX-License-Identifier: GPL-2.0-or-later
/* MESSAGE and PUBLISH at a server. */
#include <stdlib.h>

#include "proto/text.h"
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/route.h"
#include "sip/verdict.h"

#define ETAG_LEN 16

/* The sender hears of success when one receiver has the message. */
struct relaying {
	struct route route;
	const struct service *service;
	size_t waiting;
	struct failure failure;
};

static void count_off(struct relaying *m)
{
	if (--m->waiting)
		return;
	failure_answer(&m->failure, m->route.in);
	free(m->failure.redirect);
	route_free(&m->route);
	free(m);
}

static void on_relayed(const struct outcome *outcome, void *arg)
{
	struct relaying *m = arg;
	const struct route *route = &m->route;
	int status = outcome->refusal.status;

	if (route->stage == STAGE_CONTROLLING &&
	    (route->group || route->notification))
		status = 202;
	if (outcome->refusal.code)
		failure_note(&m->failure, &outcome->refusal);
	else
		incoming_answer(route->in, status == 202 ? 202 : 200, NULL,
				NULL);
	if (route->stage == STAGE_ORIGINATING)
		m->failure.redirect = xstrdup(outcome->redirect);
	count_off(m);
}

static void relay_to(struct relaying *m, const struct receiver *to,
		     const json_t *copy)
{
	struct request *request = request_alone(sip_method_message, to->party,
						route_addressee(&m->route, to));
	struct buf signalling = {};
	struct envelope body = {
		.signalling = octets_from_json(&signalling, copy),
		.payload = m->route.in->envelope.payload,
	};

	service_put_headers(&request->headers, m->service, true);
	route_address(&m->route, to, &body, &request->headers);
	m->waiting++;
	request_send(request, &body, on_relayed, m);
	buf_free(&signalling);
}

static void on_admitted(const json_t *reply, void *arg)
{
	const json_t *copies = json_object_get(reply, "copies");
	struct span kind = span_of(member_text(reply, "kind"));
	struct relaying *m = arg;
	struct refusal *r = &m->failure.refusal;

	if (reply_ok(reply, r) &&
	    !span_is(kind, m->route.notification ? "notification" : "message"))
		refuse(r, 403, WARN_PART_MISSING,
		       "the bodies are neither short data nor a notification");
	for (size_t i = 0; !r->code && i < m->route.count; i++)
		if (json_is_string(json_array_get(copies, i)))
			relay_to(m, &m->route.receivers[i],
				 json_array_get(copies, i));
	count_off(m);
}

void server_message(struct incoming *in, struct refusal *r)
{
	const struct envelope *e = &in->envelope;
	struct relaying *m = xzalloc(sizeof(*m));

	m->waiting = 1;
	m->service = !e->payload.p && service_is_asked(&service_fd, in->sip) ?
			     &service_fd :
			     &service_sds;
	r = &m->failure.refusal;
	if (route_make(&m->route, in, m->service, r) && e->payload.p &&
	    e->service != &service_sds)
		refuse(r, 403, 0, "a MESSAGE carries only standalone SDS");
	if (r->code || m->route.redirect) {
		m->failure.redirect = r->code ? NULL :
						xstrdup(m->route.redirect);
		count_off(m);
		return;
	}
	media_ask("admit", route_admission(&m->route), on_admitted, m);
}

static void on_published(const json_t *reply, void *arg)
{
	struct incoming *in = arg;
	const char *user = user_by_identity(in->identity);
	char etag[ETAG_LEN + 1], *headers;
	struct refusal r = {};

	if (reply && !reply_ok(reply, &r)) {
		incoming_refuse(in, &r);
	} else {
		random_token(etag, ETAG_LEN);
		headers = xprintf(
			"SIP-ETag: %s\r\nExpires: 4294967295\r\nP-Asserted-Identity: <%s>\r\n",
			etag, config->sip.public_id);
		incoming_answer(in, 200, headers, NULL);
		free(headers);
	}
	if (user && !r.code) {
		media_tell("registered", json_pack("{s:s}", "user", user));
		server_invite_late(user);
	}
	incoming_put(in);
}

/* A client says that it has started, and may bring its CSK. */
void server_publish(struct incoming *in, struct refusal *r)
{
	const char *user = user_by_identity(in->identity);
	const char *claim = in->envelope.request_uri;
	const sip_event_t *event = in->sip->sip_event;

	if (!event || !span_is(span_of(event->o_type), "poc-settings"))
		refuse(r, 489, 0, "only poc-settings can be published");
	else if (!user)
		refuse(r, 404, WARN_UNKNOWN_USER, "%s is not a known user",
		       in->identity);
	else if (claim && strcmp(claim, user) != 0)
		refuse(r, 403, 0, "%s cannot publish as %s", user, claim);
	else if (in->envelope.mikey.n)
		media_ask("key-import",
			  json_pack("{s:o,s:s}", "mikey",
				    json_mikey(in->envelope.mikey), "from",
				    user),
			  on_published, incoming_get(in));
	else
		on_published(NULL, incoming_get(in));
}
