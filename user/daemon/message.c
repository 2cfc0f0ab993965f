// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <time.h>

#include "daemon/message.h"
#include "proto/mime.h"
#include "proto/protect.h"
#include "proto/text.h"
#include "service/config.h"

/* What a message may have beside its data, without it counting as data. */
#define ENVELOPE_MAX 2048
#define LINES_FIXED \
	sizeof("Message-ID: \r\nSuccess-Report: yes\r\nContent-Type: \r\n")

static struct span append(char **end, struct span text)
{
	struct span copy = span_at(*end, text.n);

	if (text.n)
		*end = mempcpy(*end, text.p, text.n);
	return copy;
}

struct message *message_new(struct span id, struct span type, struct span body,
			    bool wants_report)
{
	struct message *m =
		xmalloc(sizeof(*m) + LINES_FIXED + id.n + type.n + body.n);
	char *end = m->data;

	m->refs = 1;
	m->wants_report = wants_report && config->success_reports;
	append(&end, span_of("Message-ID: "));
	m->id = append(&end, id);
	if (m->wants_report)
		append(&end, span_of("\r\nSuccess-Report: yes"));
	append(&end, span_of("\r\nContent-Type: "));
	m->type = append(&end, type);
	append(&end, span_of("\r\n"));
	m->lines = span_at(m->data, end - m->data);
	m->body = append(&end, body);
	return m;
}

struct message *message_build(struct span signalling, struct span payload,
			      bool wants_report)
{
	const struct mime_part parts[] = {
		{ span_of(SDS_SIGNALLING_TYPE), signalling, NULL },
		{ span_of(SDS_PAYLOAD_TYPE), payload, NULL },
	};
	struct buf type = {}, body = {};
	struct message *message;
	char id[21];

	random_token(id, sizeof(id) - 1);
	mime_build(&type, &body, parts, payload.p ? 2 : 1);
	message = message_new(span_of(id), buf_view(&type), buf_view(&body),
			      wants_report);
	buf_free(&type);
	buf_free(&body);
	return message;
}

struct message *message_get(struct message *message)
{
	message->refs++;
	return message;
}

void message_put(struct message *message)
{
	if (!--message->refs)
		free(message);
}

void message_prepare(const struct message *message, struct msrp_out *out)
{
	*out = (struct msrp_out){
		.lines = message->lines,
		.id = message->id,
		.data = message->body.p,
		.len = message->body.n,
		.ready = message->body.n,
		.total = message->body.n,
		.flag = MSRP_LAST,
		.has_body = true,
		.wants_report = message->wants_report,
	};
}

char *file_lines(const char *id, bool wants_report)
{
	return xprintf("Message-ID: %s\r\n%sContent-Type: " FD_FILE_TYPE "\r\n",
		       id, wants_report ? "Success-Report: yes\r\n" : "");
}

static const char *measure(struct sds_body *body)
{
	struct sds_data data;
	const char *error;

	/* Only the far end can look into a protected payload. */
	if (body->payload.n && (body->payload.p[0] & SDS_PROTECTION_BITS)) {
		body->size = body->payload.n;
		return NULL;
	}
	error = sds_data_parse(body->payload, &data);
	for (size_t i = 0; !error && i < data.count; i++)
		body->size += data.payloads[i].data.n;
	return error;
}

const char *sds_body_open(struct message *message, struct sds_body *body)
{
	struct mime_part parts[MIME_PARTS_MAX];
	const char *error;
	size_t count;

	*body = (struct sds_body){ .message = message };
	error = mime_parse(message->type, message->body, parts, &count);
	for (size_t i = 0; !error && i < count; i++) {
		struct span *part = &body->signalling;

		if (span_is(parts[i].type, SDS_PAYLOAD_TYPE))
			part = &body->payload;
		else if (!span_is(parts[i].type, SDS_SIGNALLING_TYPE))
			continue;
		if (part->p)
			return "Repeated MIME part";
		*part = parts[i].body;
	}
	if (error || (!body->signalling.p && !body->payload.p))
		return error ? error : "No MCData part";
	body->sealed = protect_is_applied(body->signalling);
	if (body->sealed)
		return "The signalling is protected";
	if (body->signalling.p)
		error = sds_signal_parse(body->signalling, &body->signal);
	if (error || body->signal.type == FD_SIGNALLING)
		return error ? error :
			       "FD signalling belongs in the invitation";
	/* Notifications pass no limits, so they must not carry anything. */
	if (sds_is_notification(&body->signal) &&
	    (count > 1 || message->body.n > ENVELOPE_MAX))
		return "Notification with other content";
	error = body->payload.p ? measure(body) : NULL;
	if (body->size + ENVELOPE_MAX < message->body.n)
		body->size = message->body.n - ENVELOPE_MAX;
	return error;
}

void notification_put(struct buf *out, const struct sds_signal *about,
		      uint8_t disposition, const char *user)
{
	struct sds_signal s = {
		.type = about->type == FD_SIGNALLING ? FD_NOTIFICATION :
						       SDS_NOTIFICATION,
		.disposition = disposition,
		.time = time(NULL),
		.has_application = about->has_application,
		.application = about->application,
		.extended_application = about->extended_application,
		.sender = span_of(user),
	};

	memcpy(s.conversation, about->conversation, SDS_UUID_LEN);
	memcpy(s.message, about->message, SDS_UUID_LEN);
	sds_signal_put(out, &s);
}
