// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "proto/text.h"
#include "sip/verdict.h"

#define QUOTED_MAX 200
#define WARNING_FIRST 100
#define WARNING_LAST 299

bool refuse(struct refusal *r, int status, int warning, const char *fmt, ...)
{
	va_list ap;

	if (r->code)
		return false;
	r->code = "refused";
	r->status = status;
	r->warning = warning;
	va_start(ap, fmt);
	vsnprintf(r->text, sizeof(r->text), fmt, ap);
	va_end(ap);
	return false;
}

static int status_of_warning(int warning)
{
	switch (warning) {
	case WARN_UNKNOWN_USER:
	case WARN_NO_CONTROLLING:
	case WARN_NO_GROUP:
		return 404;
	case WARN_DECLINED:
	case WARN_DEFERRED:
		return 480;
	case WARN_BAD_MIKEY:
	case WARN_GROUP_LACKS_SDS:
	case WARN_GROUP_LACKS_FD:
		return 488;
	default:
		return 403;
	}
}

static int status_of_error(const char *error)
{
	static const struct {
		const char *error;
		int status;
	} known[] = {
		{ "bad-request", 400 }, { "forbidden", 403 },
		{ "wrong-role", 403 },	{ "not-found", 404 },
		{ "no-session", 480 },	{ "undelivered", 480 },
		{ "storage", 480 },	{ "in-use", 486 },
		{ "bad-sdp", 488 },	{ "no-key", 488 },
		{ "bad-key", 488 },	{ "limit", 503 },
		{ "unavailable", 503 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (span_is(span_of(error), known[i].error))
			return known[i].status;
	return 500;
}

bool reply_ok(const json_t *reply, struct refusal *r)
{
	int warning =
		(int)json_integer_value(json_object_get(reply, "warning"));
	const char *error = json_string_value(json_object_get(reply, "error"));
	const char *why = json_string_value(json_object_get(reply, "reason"));

	return json_is_true(json_object_get(reply, "ok")) ||
	       refuse(r,
		      warning ? status_of_warning(warning) :
				status_of_error(error),
		      warning, "%s", why ? why : "refused");
}

/*
 * Some answers are about one hop alone. Passed back, they would make a proxy
 * take this server for dead, or a client answer a stranger's challenge.
 */
void refusal_pass_back(struct refusal *r)
{
	static const int end_to_end[] = { 400, 403, 404, 410, 413, 415, 480,
					  486, 488, 600, 603, 604, 606 };

	for (size_t i = 0; i < ARRAY_SIZE(end_to_end); i++)
		if (r->status == end_to_end[i])
			return;
	r->status = 480;
}

void refusal_put(json_t *command, const struct refusal *r)
{
	struct buf text = {};

	text_repair(&text, span_of(r->text));
	json_object_set_new(command, "reason", json_string(buf_cstr(&text)));
	if (r->status)
		json_object_set_new(command, "status", json_integer(r->status));
	if (r->warning)
		json_object_set_new(command, "warning",
				    json_integer(r->warning));
	buf_free(&text);
}

void warning_parse(struct span text, int status, struct refusal *r)
{
	struct span rest = text;
	uint64_t code;

	if (span_u64(span_word(&rest), WARNING_LAST, &code) &&
	    code >= WARNING_FIRST)
		text = span_trim(rest);
	else
		code = 0;
	refuse(r, status, (int)code, "%.*s", (int)text.n, text.n ? text.p : "");
}

void quoted_put(struct buf *out, const char *text)
{
	buf_byte(out, '"');
	for (size_t i = 0; text[i] && i < QUOTED_MAX; i++) {
		unsigned char c = text[i];

		if (c == '"' || c == '\\')
			c = '\'';
		buf_byte(out, c >= ' ' && c <= '~' ? c : '?');
	}
	buf_byte(out, '"');
}

void warning_put(struct buf *headers, const char *agent,
		 const struct refusal *r)
{
	struct buf text = {};

	if (r->warning)
		buf_printf(&text, "%d ", r->warning);
	else if (r->text[0] >= '0' && r->text[0] <= '9')
		buf_str(&text, "refused: "); /* or it would pass for a code */
	buf_str(&text,
		r->warning == WARN_BAD_MIKEY ?
			"authentication of the MIKEY-SAKKE I_MESSAGE failed" :
			r->text);
	buf_printf(headers, "Warning: 399 %s ", agent);
	quoted_put(headers, buf_cstr(&text));
	buf_str(headers, "\r\n");
	buf_free(&text);
}
