// SPDX-License-Identifier: GPL-2.0-or-later
/* The MESSAGE requests of TS 24.282, clause 19. mcdatad makes the bodies. */
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/verdict.h"

/* @arg is mcdatad's name for the message, if it wants to know. */
static void on_sent(const struct outcome *outcome, void *arg)
{
	if (arg)
		media_tell("mbms-result",
			   json_pack("{s:o,s:i}", "message", arg, "status",
				     outcome->refusal.status));
}

void mbms_on_message(const json_t *event)
{
	const char *to = member_text(event, "to");
	const char *party = is_client() ? to : identity_of_user(to);
	struct buf mikey = {};
	struct envelope body = {
		.request_uri = is_client() ? config->id : to,
		.usage = span_of(member_text(event, "usage")),
		.sdp = span_of(member_text(event, "sdp")),
		.mikey = mikey_from_json(&mikey,
					 json_object_get(event, "mikey")),
	};
	struct request *request = request_alone(sip_method_message, party,
						party);

	service_put_headers(&request->headers, &service_general, !is_client());
	request_send(request, &body, on_sent,
		     json_incref(json_object_get(event, "message")));
	buf_free(&mikey);
}

static void on_received(const json_t *reply, void *arg)
{
	int status = (int)json_integer_value(json_object_get(reply, "status"));
	struct incoming *in = arg;
	struct refusal r = {};

	if (reply_ok(reply, &r)) {
		incoming_answer(in, 200, NULL, NULL);
	} else {
		r.status = status ? status : r.status;
		incoming_refuse(in, &r);
	}
	incoming_put(in);
}

void mbms_take(struct incoming *in, struct refusal *r)
{
	const struct envelope *e = &in->envelope;
	const char *from = is_client() ? in->identity :
					 user_by_identity(in->identity);

	/* A client's mcdatad knows the one identity that may announce. */
	if (is_client() && e->request_uri &&
	    strcmp(e->request_uri, config->id) != 0)
		refuse(r, 404, 0, "%s is not this user", e->request_uri);
	else if (!from)
		refuse(r, 403, 0, "%s is not a known user", in->identity);
	else if (!is_client() &&
		 (!e->request_uri || strcmp(e->request_uri, from) != 0))
		refuse(r, 403, 0, "mcdata-request-uri is not the sender");
	else
		media_ask("mbms-receive",
			  json_pack("{s:s,s:o,s:o*,s:o*}", "from", from,
				    "usage", json_text(e->usage), "sdp",
				    json_text(e->sdp), "mikey",
				    json_mikey(e->mikey)),
			  on_received, incoming_get(in));
}
