// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_tag.h>
#include <stdlib.h>

#include "service/log.h"
#include "sip/identity.h"
#include "sip/incoming.h"
#include "sip/loop.h"
#include "sip/verdict.h"

static size_t pending;

bool envelope_of(struct envelope *e, const sip_t *sip, struct refusal *r)
{
	const sip_content_type_t *type = sip->sip_content_type;
	const sip_payload_t *body = sip->sip_payload;
	struct buf text = {};
	bool ok;

	if (type && type->c_type) {
		const char *boundary = msg_params_find(type->c_params,
						       "boundary");

		buf_str(&text, type->c_type);
		if (boundary)
			buf_printf(&text, ";boundary=%s", boundary);
	}
	ok = envelope_parse(e, buf_view(&text),
			    body ? span_at(body->pl_data, body->pl_len) :
				   NO_SPAN,
			    r);
	buf_free(&text);
	return ok;
}

struct incoming *incoming_new(nta_incoming_t *irq, bool in_dialog,
			      struct refusal *r)
{
	tport_t *connection = nta_incoming_transport(agent, irq, NULL);
	struct incoming *in = xzalloc(sizeof(*in));

	in->irq = irq;
	in->refs = 1;
	in->msg = nta_incoming_getrequest(irq);
	in->sip = sip_object(in->msg);
	in->transport = transport_of(connection);
	tport_unref(connection);
	if (!in_dialog)
		in->identity = identity_of_sender(irq, &in->direct, r);
	if (++pending > config->sip.max_pending)
		refuse(r, 503, 0, "more requests are waiting than max-pending");
	if (!r->code)
		envelope_of(&in->envelope, in->sip, r);
	return in;
}

struct incoming *incoming_get(struct incoming *in)
{
	in->refs++;
	return in;
}

void incoming_finish(struct incoming *in)
{
	nta_incoming_destroy(in->irq);
	in->irq = NULL;
}

void incoming_put(struct incoming *in)
{
	if (!in || --in->refs)
		return;
	incoming_finish(in);
	envelope_free(&in->envelope);
	msg_destroy(in->msg);
	free(in->identity);
	free(in);
	pending--;
}

static bool is_open(const struct incoming *in)
{
	return in->irq && nta_incoming_status(in->irq) < 200;
}

void incoming_answer(struct incoming *in, int status, const char *headers,
		     const struct envelope *body)
{
	struct buf type = {}, octets = {};
	sip_payload_t payload;

	if (!is_open(in))
		return;
	if (body)
		envelope_build(body, &type, &octets);
	sip_payload_init(&payload);
	payload.pl_data = octets.p;
	payload.pl_len = octets.n;
	nta_incoming_treply(in->irq, status, NULL,
			    TAG_IF(headers && *headers,
				   SIPTAG_HEADER_STR(headers)),
			    TAG_IF(type.n,
				   SIPTAG_CONTENT_TYPE_STR(buf_cstr(&type))),
			    TAG_IF(type.n, SIPTAG_PAYLOAD(&payload)),
			    TAG_END());
	if (status >= 300 || (status >= 200 && nta_incoming_method(in->irq) !=
						       sip_method_invite))
		incoming_finish(in);
	buf_free(&type);
	buf_free(&octets);
}

void incoming_refuse(struct incoming *in, const struct refusal *r)
{
	struct buf headers = {};

	if (!is_open(in))
		return;
	log_peer("%s from %s refused with %d: %s",
		 in->sip->sip_request->rq_method_name,
		 in->identity ? in->identity : "a peer", r->status, r->text);
	warning_put(&headers, transport_authority(in->transport), r);
	if (r->status == 422)
		buf_printf(&headers, "Min-SE: %ju\r\n",
			   (uintmax_t)config->sip.min_session_expires / 1000);
	if (r->status == 500)
		buf_printf(&headers, "Retry-After: %ju\r\n",
			   (uintmax_t)random_between(1, 10));
	if (r->status == 405)
		buf_str(&headers, ALLOW);
	incoming_answer(in, r->status, buf_cstr(&headers), NULL);
	buf_free(&headers);
}

void incoming_redirect(struct incoming *in, const char *user)
{
	char *contact = xprintf("Contact: <%s>\r\n", user);

	incoming_answer(in, 300, contact,
			&(struct envelope){ .request_uri = user });
	free(contact);
}
