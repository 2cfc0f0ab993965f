// SPDX-License-Identifier: GPL-2.0-or-later
/* The INVITE, from either side. */
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_tag.h>
#include <stdlib.h>

#include "proto/text.h"
#include "sip/hops.h"
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/verdict.h"

#define TAG_LEN 16

static void put_common_headers(const struct dialog *d, struct buf *headers)
{
	buf_printf(headers, "Contact: <sip:%s@%s;transport=%s>",
		   is_client() ? "mcdata" : d->focus,
		   transport_authority(d->transport),
		   hop_transport_names[d->transport]);
	service_put_tags(headers, d->service);
	buf_str(headers, d->is_focus ? ";isfocus\r\n" : "\r\n");
	buf_str(headers, "Supported: timer\r\n" ALLOW);
}

static void identify(struct dialog *d, const sip_t *sip,
		     const sip_from_t *local, const sip_to_t *remote)
{
	d->call_id = xstrdup(sip->sip_call_id->i_id);
	d->local = must(url_as_string(NULL, local->a_url));
	d->remote = must(url_as_string(NULL, remote->a_url));
	d->takes_update = sip_is_allowed(sip->sip_allow, SIP_METHOD_UPDATE);
}

struct request *dialog_request(struct dialog *d, sip_method_t method)
{
	struct request *request = request_new(method, d->leg, d->party,
					      d->established ? NULL : d->party);

	request->follows_route = d->follows_route;
	request->interval = d->interval;
	request->min_interval = d->min_interval;
	if (request->min_interval > d->interval)
		request->min_interval = d->interval;
	if (d->established) {
		request->refresher = d->refreshes ? "refresher=uac" :
						    "refresher=uas";
		dialog_reserve_cseq(d);
	}
	put_common_headers(d, &request->headers);
	return request;
}

void dialog_request_done(struct dialog *d)
{
	d->interval = d->out->interval;
	d->min_interval = d->out->min_interval;
	d->out = NULL;
}

static void give_up_on_media(struct dialog *d, struct refusal *r)
{
	if (d->service == &service_ipcon && !d->farewell)
		d->farewell = xstrdup(
			"FAILURE_CAUSE;cause=1;text=\"Media bearer or QoS lost\"");
	r->status = 488;
	dialog_end(d, r);
}

static void on_accepted(const json_t *reply, void *arg)
{
	struct dialog *d = arg;
	struct refusal r = {};

	if (!reply_ok(reply, &r))
		give_up_on_media(d, &r);
	else if (!d->ended)
		role->accepted(d);
	dialog_put(d);
}

void dialog_accept(struct dialog *d, const sip_t *sip)
{
	struct refusal r = {};
	json_t *context = NULL;
	struct envelope body;

	if (envelope_of(&body, sip, &r) && !body.sdp.n)
		refuse(&r, 488, 0, "the answer has no SDP");
	if (r.code)
		give_up_on_media(d, &r);
	else
		context = dialog_context_or_end(d);
	if (context)
		media_ask("accept",
			  json_pack("{s:s,s:o,s:o}", "session", d->session.p,
				    "sdp", json_text(body.sdp), "context",
				    context),
			  on_accepted, dialog_get(d));
	envelope_free(&body);
}

static void on_answer(const struct outcome *outcome, void *arg)
{
	const sip_t *sip = outcome->sip;
	struct dialog *d = arg;

	dialog_request_done(d);
	if (outcome->refusal.code) {
		if (outcome->redirect && d->may_redirect)
			role->redirected(d, outcome->redirect);
		dialog_end(d, &outcome->refusal);
		return;
	}
	d->established = true;
	d->follows_route = outcome->follows_route;
	identify(d, sip, sip->sip_from, sip->sip_to);
	nta_leg_bind(d->leg, dialog_serve, (nta_leg_magic_t *)d);
	timer_take_answer(d, sip);
	timer_restart(d);
	dialog_accept(d, sip);
}

void dialog_dial(struct dialog *d, const char *to, const char *headers,
		 const struct envelope *body)
{
	d->dialled = true;
	d->leg = leg_new(to);
	d->transport = way_transport(d->party);
	d->out = dialog_request(d, sip_method_invite);
	service_put_headers(&d->out->headers, d->service, !is_client());
	buf_str(&d->out->headers, headers);
	request_send(d->out, body, on_answer, d);
}

/* @sip is NULL if no ACK has come. */
static int on_ack_or_cancel(nta_incoming_magic_t *magic, nta_incoming_t *irq,
			    const sip_t *sip)
{
	struct dialog *d = dialog_get((struct dialog *)magic);
	bool has_answer = d->answer_in_ack, first = !d->established;

	if (sip && sip->sip_request->rq_method == sip_method_cancel) {
		if (first)
			dialog_end_because(d, 487, "cancelled by the caller");
	} else {
		d->answer_in_ack = false;
		dialog_settle(d);
		if (!sip)
			dialog_end_because(d, 408, "no ACK has come");
		else if (has_answer && !d->ended)
			dialog_accept(d, sip);
	}
	dialog_put(d);
	return 0;
}

void dialog_await(struct dialog *d, struct incoming *in)
{
	d->in = incoming_get(in);
	nta_incoming_bind(in->irq, on_ack_or_cancel, (nta_incoming_magic_t *)d);
}

static bool make_leg(struct dialog *d, const struct incoming *in)
{
	const sip_t *sip = in->sip;
	char tag[TAG_LEN + 1];

	random_token(tag, TAG_LEN);
	d->leg = nta_leg_tcreate(agent, dialog_serve, (nta_leg_magic_t *)d,
				 SIPTAG_CALL_ID(sip->sip_call_id),
				 SIPTAG_FROM(sip->sip_to),
				 SIPTAG_TO(sip->sip_from), SIPTAG_CSEQ_STR("1"),
				 NTATAG_REMOTE_CSEQ(sip->sip_cseq->cs_seq),
				 TAG_END());
	return d->leg && nta_leg_tag(d->leg, tag) &&
	       nta_incoming_tag(in->irq, tag) &&
	       !nta_leg_server_route(d->leg, sip->sip_record_route,
				     sip->sip_contact);
}

static void say_trying(void *arg)
{
	const struct dialog *d = arg;

	incoming_answer(d->in, 100, NULL, NULL);
}

struct dialog *dialog_ring(struct incoming *in, const char *party,
			   const char *peer, const char *group,
			   struct refusal *r)
{
	struct dialog *d = dialog_new(in->envelope.service, party, peer, group);
	const sip_t *sip = in->sip;

	d->transport = in->transport;
	d->follows_route = !is_client() && !in->direct &&
			   in->transport != HOP_TLS && !hop_of_server(party);
	identify(d, sip, sip->sip_to, sip->sip_from);
	if (!in->envelope.sdp.n)
		refuse(r, 488, 0, "the INVITE has no SDP");
	else if (!sip->sip_contact || !sip->sip_from->a_tag)
		refuse(r, 400, 0, "the INVITE has no Contact, or no From tag");
	else if (timer_take_request(d, sip, r) && !make_leg(d, in))
		refuse(r, 400, 0, "the INVITE cannot make a dialog");
	if (r->code) {
		dialog_end(d, r);
		return NULL;
	}
	dialog_await(d, in);
	/* RFC 3261, 17.2.1. The answer puts this timer to its proper use. */
	timer_set(&d->expiry, config->sip.t1 * 2 / 5, say_trying, d);
	return d;
}

void dialog_pick_up(struct dialog *d, const char *sdp)
{
	bool first = !d->established;
	struct buf headers = {};

	put_common_headers(d, &headers);
	timer_put_answer(d, d->in->sip, &headers);
	buf_printf(&headers, "P-%s-Identity: <%s>\r\n",
		   is_client() ? "Preferred" : "Asserted",
		   config->sip.public_id);
	incoming_answer(d->in, 200, buf_cstr(&headers),
			&(struct envelope){ .sdp = span_of(sdp) });
	buf_free(&headers);
	/* An UPDATE has no ACK, nor has a 200 that could not be sent. */
	if (!d->in->irq || nta_incoming_status(d->in->irq) != 200) {
		d->answer_in_ack = false;
		dialog_settle(d);
		if (first) {
			dialog_end_because(d, 480, "the 200 could not be sent");
			return;
		}
	}
	d->established = true;
	timer_restart(d);
}
