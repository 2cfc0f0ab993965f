// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_tag.h>
#include <stdlib.h>

#include "proto/text.h"
#include "sip/hops.h"
#include "sip/identity.h"
#include "sip/incoming.h"
#include "sip/registrar.h"
#include "sip/request.h"
#include "sip/verdict.h"

#define TAG_LEN 16
#define CALL_ID_LEN 24
#define RAISES_MAX 4

static LIST_HEAD(, request) requests;

static const struct hop *configured_hop(const char *party)
{
	const struct hop *hop = is_client() ? NULL : hop_of_server(party);

	return hop ? hop : hop_outbound(config);
}

enum hop_transport way_transport(const char *party)
{
	return registrar_find(party) ? HOP_TLS :
				       configured_hop(party)->transport;
}

static bool way_is_proxy(const char *party)
{
	return !registrar_find(party) &&
	       configured_hop(party) == &config->sip.proxy;
}

bool way_exists(const char *party)
{
	return registrar_find(party) || configured_hop(party)->host;
}

/* Our tags and Call-IDs cannot be guessed; the library's can. */
nta_leg_t *leg_new(const char *to)
{
	char tag[TAG_LEN + 1], call_id[CALL_ID_LEN + 1], *local, *remote;
	nta_leg_t *leg;

	if (!uri_fits(to))
		return NULL;
	random_token(tag, TAG_LEN);
	random_token(call_id, CALL_ID_LEN);
	local = xprintf("<%s>;tag=%s", config->sip.public_id, tag);
	remote = xprintf("<%s>", to);
	leg = nta_leg_tcreate(agent, NULL, NULL, SIPTAG_FROM_STR(local),
			      SIPTAG_TO_STR(remote),
			      SIPTAG_CALL_ID_STR(call_id), SIPTAG_CSEQ_STR("1"),
			      TAG_END());
	free(local);
	free(remote);
	return leg;
}

struct request *request_new(sip_method_t method, nta_leg_t *leg,
			    const char *party, const char *uri)
{
	struct request *request = xzalloc(sizeof(*request));

	request->method = method;
	request->leg = leg;
	request->party = xstrdup(party);
	request->uri = xstrdup(uri);
	if (method != sip_method_register)
		buf_printf(&request->headers, "P-%s-Identity: <%s>\r\n",
			   is_client() ? "Preferred" : "Asserted",
			   config->sip.public_id);
	LIST_INSERT_HEAD(&requests, request, entry);
	return request;
}

struct request *request_alone(sip_method_t method, const char *party,
			      const char *to)
{
	struct request *request = request_new(method, leg_new(to), party,
					      party);

	request->owns_leg = true;
	return request;
}

static void request_free(struct request *request)
{
	nta_outgoing_destroy(request->orq);
	if (request->owns_leg)
		nta_leg_destroy(request->leg);
	timer_stop(&request->failing);
	su_home_unref(request->home);
	buf_free(&request->headers);
	buf_free(&request->type);
	buf_free(&request->body);
	free(request->party);
	free(request->uri);
	free(request);
}

static void conclude(struct request *request, const struct outcome *outcome)
{
	LIST_REMOVE(request, entry);
	if (request->done)
		request->done(outcome, request->arg);
	request_free(request);
}

static void fail(void *arg)
{
	struct request *request = arg;
	struct outcome outcome = {};

	refuse(&outcome.refusal, 480, 0, "%s %s", request->party,
	       request->failure ? request->failure : "does not answer");
	conclude(request, &outcome);
}

static msg_t *compose(struct request *request, sip_method_t method,
		      const sip_cseq_t *cseq)
{
	bool whole = method == request->method;
	msg_t *msg = must(nta_msg_create(agent, 0));
	sip_t *sip = sip_object(msg);
	bool has_body = whole && request->type.n;
	msg_param_t params[] = { request->refresher, NULL };
	bool timed = whole && request->interval;
	sip_session_expires_t expires;
	sip_payload_t payload;
	sip_min_se_t least;

	sip_session_expires_init(&expires)->x_delta = request->interval;
	expires.x_params = params;
	sip_min_se_init(&least)->min_delta = request->min_interval;
	sip_payload_init(&payload);
	payload.pl_data = request->body.p;
	payload.pl_len = request->body.n;
	if (sip_add_tl(msg, sip, SIPTAG_CSEQ(cseq),
		       TAG_IF(timed, SIPTAG_SESSION_EXPIRES(&expires)),
		       TAG_IF(timed, SIPTAG_MIN_SE(&least)),
		       TAG_IF(whole && request->headers.n,
			      SIPTAG_HEADER_STR(buf_cstr(&request->headers))),
		       TAG_IF(has_body, SIPTAG_CONTENT_TYPE_STR(
						buf_cstr(&request->type))),
		       TAG_IF(has_body, SIPTAG_PAYLOAD(&payload)),
		       TAG_END()) < 0 ||
	    nta_msg_request_complete(msg, request->leg, method, NULL,
				     URL_STRING_MAKE(request->uri)) < 0 ||
	    (whole && request->auth &&
	     auc_authorization(&request->auth, msg, (msg_pub_t *)sip,
			       sip->sip_request->rq_method_name,
			       sip->sip_request->rq_url,
			       sip->sip_payload) < 0)) {
		msg_destroy(msg);
		return NULL;
	}
	return msg;
}

/* Returns NULL, or what is wrong with the party. Takes @msg. */
static const char *launch(struct request *request, msg_t *msg,
			  nta_response_f *on_response, nta_outgoing_t **orq)
{
	tport_t *connection = registrar_find(request->party);
	const char *failure = NULL;
	char *url = NULL;

	*orq = NULL;
	if (!msg)
		return "is not a URI that SIP can carry";
	if (!transport_is_up()) {
		failure = "cannot be reached: there is no network";
	} else if (!connection && !request->follows_route) {
		url = hop_url(configured_hop(request->party));
		if (!url)
			failure =
				way_exists(request->party) ?
					"has a next hop whose name is unknown" :
					"is not registered";
	}
	if (!failure)
		*orq = nta_outgoing_mcreate(agent, on_response,
					    (nta_outgoing_magic_t *)request,
					    URL_STRING_MAKE(url), msg,
					    NTATAG_TPORT(connection),
					    TAG_END());
	free(url);
	if (*orq)
		return NULL;
	msg_destroy(msg);
	return failure ? failure : "cannot be reached by SIP";
}

static void acknowledge(struct request *request, const sip_t *sip)
{
	bool initial = !nta_leg_get_rtag(request->leg);
	nta_outgoing_t *ack;
	sip_cseq_t cseq;

	if (initial && sip->sip_to->a_tag)
		nta_leg_rtag(request->leg, sip->sip_to->a_tag);
	nta_leg_client_reroute(request->leg,
			       initial ? sip->sip_record_route : NULL,
			       sip->sip_contact, initial);
	if (initial)
		request->follows_route = !is_client() &&
					 way_is_proxy(request->party) &&
					 config->sip.proxy.transport != HOP_TLS;
	sip_cseq_init(&cseq);
	cseq.cs_seq = sip->sip_cseq->cs_seq;
	cseq.cs_method = sip_method_ack;
	cseq.cs_method_name = "ACK";
	launch(request, compose(request, sip_method_ack, &cseq), NULL, &ack);
	nta_outgoing_destroy(ack);
}

/*
 * Each kind of challenge is answered once, and 401 only for a registrar: what
 * comes from further on must not learn a digest of the password.
 */
static bool take_challenge(struct request *request, const sip_t *sip)
{
	bool proxy = sip->sip_status->st_status == 407;
	struct span name = span_of(config->sip.public_id);
	char *user;
	bool ok;

	if (!config->sip.password || (request->challenges & 1U << proxy) ||
	    !way_is_proxy(request->party) ||
	    (!proxy && request->method != sip_method_register))
		return false;
	request->challenges |= 1U << proxy;
	if (!request->home)
		request->home = must(su_home_new(sizeof(*request->home)));
	span_cut(&name, ':');
	user = span_dup(config->sip.user ? span_of(config->sip.user) :
					   span_cut(&name, '@'));
	ok = auc_challenge(&request->auth, request->home,
			   proxy ? sip->sip_proxy_authenticate :
				   sip->sip_www_authenticate,
			   proxy ? sip_proxy_authorization_class :
				   sip_authorization_class) > 0 &&
	     auc_all_credentials(&request->auth, "Digest", NULL, user,
				 config->sip.password) > 0;
	free(user);
	return ok;
}

static bool raise_interval(struct request *request, const sip_t *sip)
{
	unsigned long least = sip->sip_min_se ? sip->sip_min_se->min_delta : 0;

	if (!request->interval || least <= request->interval ||
	    least > INTERVAL_MAX || ++request->raises > RAISES_MAX)
		return false;
	request->interval = least;
	request->min_interval = least;
	return true;
}

static bool can_try_again(struct request *request, const sip_t *sip)
{
	int status = sip->sip_status->st_status;

	if (status == 401 || status == 407)
		return take_challenge(request, sip);
	return status == 422 && raise_interval(request, sip);
}

static void explain(const struct request *request, const sip_t *sip,
		    struct refusal *r)
{
	int status = sip->sip_status->st_status;
	const char *phrase = sip->sip_status->st_phrase;

	for (const sip_warning_t *w = sip->sip_warning; w; w = w->w_next)
		if (w->w_code == 399)
			warning_parse(span_of(w->w_text), status, r);
	if (status == 401 || status == 407)
		refuse(r, status, 0, "%s",
		       config->sip.password ?
			       "the SIP core does not accept our user and password" :
			       "the SIP core wants a password, and [sip] has none");
	if (nta_sip_is_internal(sip))
		transport_explain(way_transport(request->party), status == 408,
				  r);
	refuse(r, status, 0, "%s", phrase && *phrase ? phrase : "refused");
}

static void transmit(struct request *request);

static int on_response(nta_outgoing_magic_t *magic, nta_outgoing_t *orq,
		       const sip_t *sip)
{
	struct request *request = (struct request *)magic;
	int status = sip ? sip->sip_status->st_status :
			   nta_outgoing_status(orq);
	struct outcome outcome = { .refusal.status = status, .sip = sip };
	struct refusal ignored = {};
	struct envelope body = {};

	if (status < 200)
		return 0;
	if (sip && can_try_again(request, sip)) {
		nta_outgoing_destroy(orq);
		transmit(request);
		return 0;
	}
	if (!sip)
		transport_explain(way_transport(request->party), true,
				  &outcome.refusal);
	else if (status >= 300)
		explain(request, sip, &outcome.refusal);
	else if (request->method == sip_method_invite)
		acknowledge(request, sip);
	if (sip && status == 300 && envelope_of(&body, sip, &ignored))
		outcome.redirect = body.request_uri;
	outcome.follows_route = request->follows_route;
	outcome.connection = nta_outgoing_transport(orq);
	conclude(request, &outcome);
	tport_unref(outcome.connection);
	envelope_free(&body);
	return 0;
}

static void transmit(struct request *request)
{
	bool fits = request->leg && (!request->uri || uri_fits(request->uri));

	request->failure =
		launch(request,
		       fits ? compose(request, request->method, NULL) : NULL,
		       on_response, &request->orq);
	if (request->failure)
		timer_set(&request->failing, 0, fail, request);
	/* After a 100, the library would wait for ever. */
	else if (request->method == sip_method_invite && !request->uri)
		timer_set(&request->failing, 64 * config->sip.t1, fail,
			  request);
}

void request_send(struct request *request, const struct envelope *body,
		  void (*done)(const struct outcome *outcome, void *arg),
		  void *arg)
{
	request->done = done;
	request->arg = arg;
	if (body)
		envelope_build(body, &request->type, &request->body);
	transmit(request);
}

/* The library answers a 2xx that crosses the CANCEL with ACK and BYE. */
void request_abandon(struct request *request)
{
	if (!request)
		return;
	if (request->orq && request->method == sip_method_invite)
		nta_outgoing_cancel(request->orq);
	LIST_REMOVE(request, entry);
	request_free(request);
}

void requests_stop(void)
{
	struct request *request;

	while ((request = LIST_FIRST(&requests))) {
		request->failure = "was not reached before we stopped";
		fail(request);
	}
}
