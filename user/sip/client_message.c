// SPDX-License-Identifier: GPL-2.0-or-later
/* Short data and notifications in SIP MESSAGE, at a client. */
#include <stdlib.h>

#include "service/log.h"
#include "sip/role.h"
#include "sip/verdict.h"

/* @arg is the token, if mcdatad wants to know. */
static void on_sent(const struct outcome *outcome, void *arg)
{
	json_t *result;

	if (outcome->refusal.code && !outcome->redirect)
		log_peer("a MESSAGE was refused with %d: %s",
			 outcome->refusal.status, outcome->refusal.text);
	if (!arg)
		return;
	result = json_pack("{s:o,s:i,s:s*}", "token", arg, "status",
			   outcome->refusal.status, "to", outcome->redirect);
	if (outcome->refusal.code)
		refusal_put(result, &outcome->refusal);
	media_tell("signal-result", result);
}

void client_on_signal(const json_t *event)
{
	const char *to = member_text(event, "to");
	const char *group = member_text(event, "group");
	bool is_file = service_by_name(member_text(event, "service")) ==
		       &service_fd;
	struct buf signalling = {}, payload = {};
	struct envelope body = {
		.signalling =
			octets_from_json(&signalling,
					 json_object_get(event, "signalling")),
		.payload = octets_from_json(&payload,
					    json_object_get(event, "payload")),
	};
	struct request *request =
		request_alone(sip_method_message, config->sip.server,
			      group && body.payload.p ? group : to);

	if (body.payload.p) {
		body.service = &service_sds;
		client_address(&body, to, group, member_text(event, "alias"));
	} else {
		body.target = to;
		body.calling_user = config->id;
		body.calling_group = group;
	}
	service_put_headers(&request->headers,
			    is_file ? &service_fd : &service_sds, false);
	home_put(&request->headers, group, body.payload.p ? config->id : to);
	request_send(request, &body, on_sent,
		     json_incref(json_object_get(event, "token")));
	buf_free(&signalling);
	buf_free(&payload);
}

static void on_delivered(const json_t *reply, void *arg)
{
	struct incoming *in = arg;
	struct refusal r = {};

	if (reply_ok(reply, &r))
		incoming_answer(in, 200, NULL, NULL);
	else
		incoming_refuse(in, &r);
	incoming_put(in);
}

void client_message(struct incoming *in, struct refusal *r)
{
	const struct envelope *e = &in->envelope;

	if (!client_admit(in, r))
		return;
	if (!e->calling_user || !envelope_is_message(e))
		refuse(r, 403, WARN_PART_MISSING,
		       "the sender, the signalling or the payload is missing");
	else if (!service_is_asked(&service_sds, in->sip) &&
		 !service_is_asked(&service_fd, in->sip))
		refuse(r, 403, 0, "Accept-Contact lacks the service");
	else
		media_ask("deliver",
			  json_pack("{s:s,s:s*,s:o,s:o*}", "from",
				    e->calling_user, "group", e->calling_group,
				    "signalling", json_octets(e->signalling),
				    "payload", json_octets(e->payload)),
			  on_delivered, incoming_get(in));
}
