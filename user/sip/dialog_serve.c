// SPDX-License-Identifier: GPL-2.0-or-later
/* Requests within a dialog: BYE, OPTIONS, re-INVITE and UPDATE. */
#include <stdlib.h>

#include "sip/identity.h"
#include "sip/role.h"
#include "sip/verdict.h"

#define CAUSE_MAX 699

/* Keeps the party's reason, in a form that is safe to pass on. */
static void take_bye(struct dialog *d, const sip_reason_t *reason)
{
	struct span text = span_of("the other party has left");
	struct buf farewell = {};
	struct refusal why = {};
	uint64_t cause;

	if (reason && reason->re_text)
		text = span_unquote(span_of(reason->re_text));
	refuse(&why, 0, 0, "%.*s", (int)text.n, text.p);
	if (!d->ended && reason &&
	    span_made_of(span_of(reason->re_protocol), "._") &&
	    span_u64(span_of(reason->re_cause), CAUSE_MAX, &cause)) {
		buf_printf(&farewell,
			   "%.20s;cause=%d;text=", reason->re_protocol,
			   (int)cause);
		quoted_put(&farewell, why.text);
		free(d->farewell);
		d->farewell = buf_cstr(&farewell);
	}
	d->party_gone = true;
	if (!d->established)
		why.status = 487;
	if (d->ended)
		dialog_settle(d);
	else
		dialog_end(d, &why);
}

/* Is @in still to be answered? It may have been cancelled. */
static bool is_waiting(const struct incoming *in)
{
	return in && in->irq && nta_incoming_status(in->irq) < 200;
}

static void on_updated(const json_t *reply, void *arg)
{
	struct dialog *d = arg;
	struct refusal r = {};

	d->asking = false;
	if (d->ended) {
		/* Its request has had 487. */
	} else if (is_waiting(d->in) && reply_ok(reply, &r)) {
		d->answer_in_ack = !d->in->envelope.sdp.n;
		dialog_pick_up(d, member_text(reply, "sdp"));
	} else {
		if (r.code)
			incoming_refuse(d->in, &r);
		dialog_settle(d);
	}
	dialog_put(d);
}

/*
 * The party's old socket is closed, so its Contact counts even if its request
 * is refused, and one of ours that went there will never be answered.
 */
static void follow(struct dialog *d, const sip_contact_t *contact)
{
	if (!d->established || !dialog_retarget(d, contact) || !d->out ||
	    is_client())
		return;
	request_abandon(d->out);
	d->out = NULL;
	d->moved |= d->offers_move;
	dialog_refresh(d, config->sip.t1);
}

static void take_refresh(struct dialog *d, nta_incoming_t *irq)
{
	bool invite = nta_incoming_method(irq) == sip_method_invite;
	struct refusal r = {};
	struct incoming *in = incoming_new(irq, true, &r);
	bool has_offer = invite || in->envelope.sdp.n;

	follow(d, in->sip->sip_contact);
	if (!d->established || is_waiting(d->in) || d->answer_in_ack)
		refuse(&r, 500, 0, "an earlier request is still pending");
	else if (d->asking || (d->out && has_offer))
		refuse(&r, 491, 0, "our own request is pending");
	if (r.code || !timer_take_request(d, in->sip, &r)) {
		incoming_refuse(in, &r);
		incoming_put(in);
		return;
	}
	/* This request shows that our last 200 has arrived. */
	dialog_settle(d);
	dialog_await(d, in);
	d->asking = has_offer;
	if (has_offer)
		media_ask("update",
			  json_pack("{s:s,s:o*}", "session", d->session.p,
				    "sdp", json_text(in->envelope.sdp)),
			  on_updated, dialog_get(d));
	else
		dialog_pick_up(d, NULL);
	incoming_put(in);
}

int dialog_serve(nta_leg_magic_t *magic, nta_leg_t *leg, nta_incoming_t *irq,
		 const sip_t *sip)
{
	sip_method_t method = sip->sip_request->rq_method;
	struct dialog *d = (struct dialog *)magic;

	if (!sip->sip_to->a_tag)
		return 482;
	if (!identity_matches(irq, d->party))
		return 403;
	if (method == sip_method_bye) {
		take_bye(d, sip->sip_reason);
		return 200;
	}
	if (d->ended || method == sip_method_cancel)
		return 481;
	if (method == sip_method_options || method == sip_method_ack)
		return 200;
	if (method != sip_method_invite && method != sip_method_update)
		return 405;
	take_refresh(d, irq);
	return 0;
}
