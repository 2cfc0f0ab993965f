// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A peer that dies sends no BYE. The session timer (RFC 4028) ends its dialogs
 * in time, and OPTIONS tells the owner of an IPcon session much sooner.
 */
#include <sofia-sip/sip_header.h>

#include "service/log.h"
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/verdict.h"

#define EXPIRY_MARGIN_MS 32000
#define RETRY_MAX_MS 5000

static bool is_redialled(const struct dialog *d)
{
	return is_client() && d->dialled && d->service == &service_ipcon;
}

static unsigned long at_least(unsigned long value, unsigned long least)
{
	return value < least ? least : value;
}

static unsigned long at_most(unsigned long value, unsigned long most)
{
	return value > most ? most : value;
}

bool timer_take_request(struct dialog *d, const sip_t *sip, struct refusal *r)
{
	const sip_session_expires_t *asked = sip->sip_session_expires;
	bool able = sip_has_feature(sip->sip_supported, "timer");
	unsigned long least = config->sip.min_session_expires / 1000;
	unsigned long interval = config->sip.session_expires / 1000;

	if (asked && able && asked->x_delta < least)
		return refuse(r, 422, 0, "the session interval is too small");
	if (sip->sip_min_se && sip->sip_min_se->min_delta > INTERVAL_MAX)
		return refuse(r, 400, 0, "Min-SE is more than a day");
	if (sip->sip_min_se)
		interval = at_least(interval, sip->sip_min_se->min_delta);
	if (asked)
		interval = at_least(at_most(interval, asked->x_delta), least);
	d->interval = interval;
	if (able && asked && asked->x_refresher)
		d->refreshes = strcasecmp(asked->x_refresher, "uac") != 0;
	else
		d->refreshes = !able || is_client();
	return true;
}

void timer_put_answer(const struct dialog *d, const sip_t *request,
		      struct buf *headers)
{
	buf_printf(headers, "Session-Expires: %lu;refresher=%s\r\n",
		   d->interval, d->refreshes ? "uas" : "uac");
	if (sip_has_feature(request->sip_supported, "timer"))
		buf_str(headers, "Require: timer\r\n");
}

/* If the party knows no session timer, we keep one alone. */
void timer_take_answer(struct dialog *d, const sip_t *sip)
{
	const sip_session_expires_t *agreed = sip->sip_session_expires;
	unsigned long least = config->sip.min_session_expires / 1000;

	if (agreed)
		d->interval = at_most(at_least(agreed->x_delta,
					       at_most(least, d->interval)),
				      INTERVAL_MAX);
	d->refreshes = !agreed || !agreed->x_refresher ||
		       strcasecmp(agreed->x_refresher, "uas") != 0;
}

static void on_expiry(void *arg)
{
	dialog_end_because(arg, 408, "the session timer has expired");
}

/* The session is left until the timer expires: its media may still flow. */
static void take_failure(struct dialog *d, const struct refusal *r)
{
	uint64_t retry = at_most(d->interval * 100, RETRY_MAX_MS);

	if (r->status == 491) {
		retry = d->dialled ? random_between(2100, 4000) :
				     random_between(0, 2000);
	} else if (r->status == 481 && is_redialled(d)) {
		client_redial(d);
	} else if (r->status == 481 || d->doubted ||
		   (r->status == 488 && d->moved)) {
		d->party_gone = r->status == 481;
		dialog_end(d, r);
		return;
	} else if (r->status == 405 || r->status == 501) {
		d->takes_update = false;
	}
	dialog_refresh(d, retry);
}

static void take_outcome(struct dialog *d, const struct outcome *outcome)
{
	dialog_request_done(d);
	if (outcome->refusal.code) {
		take_failure(d, &outcome->refusal);
		return;
	}
	timer_take_answer(d, outcome->sip);
	timer_restart(d);
}

static void on_update_done(const struct outcome *outcome, void *arg)
{
	struct dialog *d = arg;

	if (!outcome->refusal.code)
		dialog_retarget(d, outcome->sip->sip_contact);
	take_outcome(d, outcome);
}

static void on_reinvite_done(const struct outcome *outcome, void *arg)
{
	struct dialog *d = arg;

	d->moved |= outcome->refusal.code && d->offers_move;
	take_outcome(d, outcome);
	if (!outcome->refusal.code)
		dialog_accept(d, outcome->sip);
}

static void on_offer(const json_t *reply, void *arg)
{
	struct dialog *d = arg;
	struct refusal r = {};

	d->asking = false;
	if (!d->ended && reply_ok(reply, &r)) {
		d->out = dialog_request(d, sip_method_invite);
		request_send(d->out,
			     &(struct envelope){
				     .sdp = span_of(member_text(reply,
								"sdp")) },
			     on_reinvite_done, d);
	} else if (!d->ended) {
		d->moved |= d->offers_move;
		dialog_refresh(d, at_most(d->interval * 100, RETRY_MAX_MS));
	}
	dialog_put(d);
}

static void refresh(void *arg)
{
	struct dialog *d = arg;

	if (d->out || d->in || d->asking) {
		dialog_refresh(d, config->sip.t1);
	} else if (d->takes_update && !d->moved) {
		d->offers_move = false;
		d->out = dialog_request(d, sip_method_update);
		request_send(d->out, NULL, on_update_done, d);
	} else {
		d->asking = true;
		d->offers_move = d->moved;
		d->moved = false;
		media_ask("update", json_pack("{s:s}", "session", d->session.p),
			  on_offer, dialog_get(d));
	}
}

void dialog_refresh(struct dialog *d, uint64_t ms)
{
	timer_set(&d->refresh, ms, refresh, d);
}

static void on_pong(const struct outcome *outcome, void *arg)
{
	int status = outcome->refusal.status;
	struct dialog *d = arg;

	d->ping = NULL;
	/* Any other refusal shows that somebody is there. */
	if (status == 408 || status == 480 || status == 481 ||
	    (status >= 500 && status != 501))
		client_redial(d);
}

static void ping(void *arg)
{
	struct dialog *d = arg;

	if (d->ping) {
		request_abandon(d->ping);
		d->ping = NULL;
		client_redial(d);
	}
	if (!config->sip.ping_interval) {
		timer_stop(&d->pinger);
		return;
	}
	dialog_reserve_cseq(d);
	d->ping = request_new(sip_method_options, d->leg, d->party, NULL);
	request_send(d->ping, NULL, on_pong, d);
	timer_set(&d->pinger, config->sip.ping_interval, ping, d);
}

void timer_restart(struct dialog *d)
{
	uint64_t ms = d->interval * 1000;

	d->doubted = false;
	timer_set(&d->expiry,
		  d->refreshes ? ms : ms - at_most(ms / 3, EXPIRY_MARGIN_MS),
		  on_expiry, d);
	if (d->moved || d->refreshes)
		dialog_refresh(d, d->moved ? 0 : ms / 2);
	else
		timer_stop(&d->refresh);
	if (is_redialled(d) && !d->pinger.su && config->sip.ping_interval)
		timer_set(&d->pinger, config->sip.ping_interval, ping, d);
}

void dialogs_move(void)
{
	uint64_t delay = 0;
	struct dialog *d;

	TAILQ_FOREACH(d, &dialogs, entry) {
		d->moved = true;
		/* One a millisecond, so that no queue overflows. */
		if (d->established && !d->ended)
			dialog_refresh(d, delay++);
	}
}
