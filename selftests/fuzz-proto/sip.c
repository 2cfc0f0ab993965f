// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A SIP message, through sofia-sip's parser and then ours. Bodies that are read
 * come back the same when written again, and a peer's text stays in one header.
 */
#include <sofia-sip/sip_header.h>

#include "sip/dialog.h"
#include "sip/identity.h"
#include "sip/verdict.h"
#include "fuzz.h"

static bool same(const char *a, const char *b)
{
	return span_eq(span_of(a), span_of(b));
}

static void write_and_read(const struct envelope *e)
{
	struct buf type = {}, body = {};
	struct refusal r = {};
	struct envelope again;

	envelope_build(e, &type, &body);
	if (envelope_parse(&again, buf_view(&type), buf_view(&body), &r)) {
		require(again.service == e->service);
		require(same(again.request_uri, e->request_uri));
		require(same(again.calling_user, e->calling_user));
		require(same(again.calling_group, e->calling_group));
		require(same(again.target, e->target));
		require(span_eq(again.sdp, e->sdp));
		require(span_eq(again.signalling, e->signalling));
		require(span_eq(again.payload, e->payload));
	} else {
		/* Escaping can make a long text too long. */
		require(e->application_data || e->priority || e->client_id);
	}
	envelope_free(&again);
	buf_free(&type);
	buf_free(&body);
}

static void pass_warning_on(const char *text)
{
	struct refusal r = {};
	struct buf line = {};

	warning_parse(span_of(text), 403, &r);
	warning_put(&line, "agent", &r);
	require(strcspn(buf_cstr(&line), "\r\n") == line.n - 2);
	require(strchr(strchr(line.p, '"') + 1, '"') == line.p + line.n - 3);
	buf_free(&line);
}

static void read_message(const sip_t *sip)
{
	struct refusal r = {};
	struct dialog d = {};
	struct envelope e;

	if (envelope_of(&e, sip, &r))
		write_and_read(&e);
	else
		require(r.status == 400 || r.status == 403);
	envelope_free(&e);
	service_is_asked(&service_ipcon, sip);
	if (timer_take_request(&d, sip, &r))
		require(d.interval >= 90 && d.interval <= INTERVAL_MAX);
	for (const sip_warning_t *w = sip->sip_warning; w; w = w->w_next)
		pass_warning_on(w->w_text);
	if (sip->sip_from)
		free(identity_of_url(sip->sip_from->a_url));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static msg_mclass_t *parser;
	msg_t *msg;

	if (!parser) {
		parser = sip_extend_mclass(NULL);
		config = config_new();
	}
	msg = size ? msg_make(parser, 0, data, (ssize_t)size) : NULL;
	if (msg)
		read_message(sip_object(msg));
	msg_destroy(msg);
	return 0;
}
