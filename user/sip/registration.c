// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/sip_header.h>
#include <stdlib.h>
#include <time.h>

#include "proto/text.h"
#include "service/log.h"
#include "sip/hops.h"
#include "sip/identity.h"
#include "sip/registration.h"
#include "sip/role.h"
#include "sip/verdict.h"

#define RETRY_FIRST_MS 500
#define RETRY_LAST_MS 16000
#define MAX_EXPIRES 86400

static struct {
	nta_leg_t *leg; /* all our REGISTERs have one Call-ID */
	char *contact; /* the URI that is registered */
	struct request *request;
	struct timer timer;
	struct flow flow;
	uint64_t backoff, expires, renewal;
	unsigned int round; /* a reply from an earlier one is of no interest */
	bool ready;
} reg;

static void begin(void *arg);

static void report(const char *obstacle)
{
	char address[ADDRESS_SIZE];
	struct buf text = {};

	reg.ready = !obstacle;
	text_repair(&text, span_of(obstacle));
	media_tell("stack",
		   json_pack("{s:s,s:b,s:s*,s:s*}", "name", "mcdata-sipd",
			     "ready", reg.ready, "reason",
			     obstacle ? buf_cstr(&text) : NULL, "next-hop",
			     hop_address(hop_outbound(config), address)));
	buf_free(&text);
}

static void retry(const char *what, const struct refusal *r)
{
	char *text = r->status ?
			     xprintf("%s: %d %s", what, r->status, r->text) :
			     xprintf("%s: %s", what, r->text);

	log_at(LOG_WARNING, "%s", text);
	report(text);
	free(text);
	timer_set(&reg.timer, random_between(reg.backoff / 2, reg.backoff),
		  begin, &reg);
	if (reg.backoff < RETRY_LAST_MS)
		reg.backoff *= 2;
}

static void succeed(void)
{
	if (!reg.ready && config->sip.registers)
		log_at(LOG_NOTICE, "registered as %s", config->sip.public_id);
	if (!reg.ready)
		report(NULL);
	reg.backoff = RETRY_FIRST_MS;
	if (config->sip.registers)
		timer_set(&reg.timer, reg.renewal, begin, NULL);
}

static void on_published(const struct outcome *outcome, void *arg)
{
	const struct refusal *r = &outcome->refusal;
	char *server = r->code ? NULL : identity_asserted(outcome->sip);
	struct refusal stranger = {};

	reg.request = NULL;
	/* We would refuse all that it sends. */
	if (server && !is_server(server))
		refuse(&stranger, 0, 0, "it calls itself %s", server);
	free(server);
	if (stranger.code) {
		retry("the server is not that of [sip] server", &stranger);
		return;
	}
	if (r->code && config->sip.upload_csk) {
		retry("the server has not taken our CSK", r);
		return;
	}
	if (r->code)
		log_at(LOG_WARNING, "the server refuses our PUBLISH: %d %s",
		       r->status, r->text);
	succeed();
}

static void publish(struct span mikey)
{
	reg.request = request_alone(sip_method_publish, config->sip.server,
				    config->sip.server);
	buf_str(&reg.request->headers,
		"Event: poc-settings\r\nExpires: 4294967295\r\n");
	service_put_headers(&reg.request->headers, &service_general, false);
	request_send(reg.request,
		     &(struct envelope){ .request_uri = config->id,
					 .mikey = mikey },
		     on_published, NULL);
}

static void on_csk(const json_t *reply, void *arg)
{
	bool current = *(unsigned int *)arg == reg.round;
	struct refusal r = {};
	struct buf mikey = {};

	free(arg);
	if (current && reply_ok(reply, &r)) {
		publish(mikey_from_json(&mikey,
					json_object_get(reply, "mikey")));
	} else if (current) {
		r.status = 0;
		retry("there is no CSK to upload", &r);
	}
	buf_free(&mikey);
}

static void introduce(void)
{
	if (reg.ready || !is_client()) {
		succeed();
	} else if (config->sip.upload_csk) {
		unsigned int *round = xmalloc(sizeof(*round));

		*round = reg.round;
		media_ask("key-make",
			  json_pack("{s:s,s:s,s:b}", "type", "csk", "to",
				    config->keys.server, "current", true),
			  on_csk, round);
	} else if (config->sip.registers) {
		publish(NO_SPAN);
	} else {
		succeed();
	}
}

static void on_broken(struct flow *flow)
{
	request_abandon(reg.request);
	reg.request = NULL;
	reg.round++;
	retry("not registered",
	      &(struct refusal){ .text = "the connection has ended" });
}

/* What the registrar grants to our contact, in seconds. */
static uint64_t granted(const sip_t *sip)
{
	url_t *ours = must(url_make(NULL, reg.contact));
	const sip_contact_t *contact = sip->sip_contact;

	while (contact && url_cmp(contact->m_url, ours))
		contact = contact->m_next;
	free(ours);
	return sip_contact_expires(contact, sip->sip_expires, NULL, reg.expires,
				   time(NULL));
}

static void on_registered(const struct outcome *outcome, void *arg)
{
	const sip_t *sip = outcome->sip;
	uint64_t seconds;

	reg.request = NULL;
	if (sip && sip->sip_min_expires &&
	    sip->sip_min_expires->me_delta <= MAX_EXPIRES &&
	    sip->sip_min_expires->me_delta > reg.expires)
		reg.expires = sip->sip_min_expires->me_delta;
	if (!sip || outcome->refusal.code) {
		retry("not registered", &outcome->refusal);
		return;
	}
	seconds = granted(sip);
	reg.renewal = seconds && seconds < reg.expires ? seconds * 500 :
							 reg.expires * 500;
	flow_hold(&reg.flow, outcome->connection, on_broken);
	introduce();
}

static void send_register(void)
{
	enum hop_transport transport = hop_outbound(config)->transport;
	struct span domain = span_of(config->sip.public_id);
	struct span user = span_cut(&domain, '@');
	char *uri = domain.p ? xprintf("sip:%s", domain.p) : span_dup(user);
	struct buf *headers;

	if (!reg.leg)
		reg.leg = leg_new(config->sip.public_id);
	free(reg.contact);
	reg.contact = xprintf("sip:mcdata@%s;transport=%s",
			      transport_authority(transport),
			      hop_transport_names[transport]);
	reg.request = request_new(sip_method_register, reg.leg, uri, uri);
	headers = &reg.request->headers;
	/* The instance makes a registrar drop our earlier address. */
	buf_printf(headers, "Contact: <%s>;+sip.instance=\"<%s>\"", reg.contact,
		   identity_instance());
	service_put_tags(headers, &service_general);
	buf_printf(headers, "\r\nExpires: %ju\r\nSupported: path\r\n",
		   (uintmax_t)reg.expires);
	request_send(reg.request, NULL, on_registered, NULL);
	free(uri);
}

/* With @arg it follows a failure, and the next hop may have moved. */
static void begin(void *arg)
{
	if (arg)
		hops_resolve();
	if (!transport_is_up())
		retry("not ready",
		      &(struct refusal){
			      .text = "there is no route to the next hop" });
	else if (config->sip.registers)
		send_register();
	else
		introduce();
}

/* Not cause enough to give the REGISTER up: it may be a stranger's. */
static void on_distrust(const char *why)
{
	char *text;

	if (!is_client() || reg.ready || !reg.request)
		return;
	text = xprintf("not registered: a certificate is refused: %s", why);
	report(text);
	free(text);
}

void registration_start(void)
{
	registration_stop();
	transport_on_distrust(on_distrust);
	reg.backoff = RETRY_FIRST_MS;
	reg.expires = config->sip.register_expires / 1000;
	report("registering");
	begin(NULL);
}

void registration_stop(void)
{
	request_abandon(reg.request);
	flow_release(&reg.flow);
	timer_stop(&reg.timer);
	nta_leg_destroy(reg.leg);
	free(reg.contact);
	reg = (typeof(reg)){ .round = reg.round + 1 };
}
