// SPDX-License-Identifier: GPL-2.0-or-later
/* Frames from a bearer join those that come by unicast in the same session. */
#include <stdlib.h>

#include "daemon/loop.h"
#include "daemon/mbms_client.h"
#include "daemon/stats.h"
#include "proto/mime.h"
#include "proto/msrp_uri.h"
#include "proto/sds.h"

/* An unbroken run of a file is acknowledged this often in an ack-timeout. */
#define ACKS_PER_TIMEOUT 8

/* The run that has not been acknowledged yet. */
struct mbms_acks {
	struct receipt receipt;
	uint64_t start, end;
	struct event *timer;
};

static void flush_acks(struct session *session)
{
	struct mbms_acks *acks = session->mbms_acks;
	struct msrp_report report = {
		.message_id = span_of(acks->receipt.id),
		.start = acks->start,
		.end = acks->end,
		.total = acks->receipt.total,
		.status = 200,
	};

	if (acks->start < acks->end)
		endpoint_put_report(session, &report);
	acks->start = acks->end;
}

static void on_timer(int fd, short what, void *session)
{
	flush_acks(session);
}

void acks_free(struct session *session)
{
	event_free(session->mbms_acks->timer);
	free(session->mbms_acks);
	session->mbms_acks = NULL;
}

static void acknowledge(struct session *session, const struct msrp_head *head,
			size_t len)
{
	struct mbms_acks *acks = session->mbms_acks;

	if (!acks) {
		acks = xzalloc(sizeof(*acks));
		acks->timer = timer_new(on_timer, session);
		session->mbms_acks = acks;
	}
	if (head->start != acks->end) {
		flush_acks(session);
		acks->start = head->start;
	}
	acks->end = head->start + len;
	receipt_init(&acks->receipt, head, head->total);
	if (!evtimer_pending(acks->timer, NULL))
		timer_set(acks->timer,
			  config->mbms.ack_timeout / ACKS_PER_TIMEOUT);
}

/* A datagram is one whole SEND, or nothing. */
static bool read_frame(struct span in, struct msrp_head *head,
		       struct chunk *chunk)
{
	struct msrp_parser parser = {};
	struct msrp_event event;
	enum msrp_event_type type;

	if (msrp_parse(&parser, &in, &event) != MSRP_GOT_HEAD)
		return false;
	*head = event.head;
	*chunk = (struct chunk){ .head = head,
				 .at = head->start,
				 .data = span_at(in.p, 0),
				 .last_piece = true };
	while ((type = msrp_parse(&parser, &in, &event)) == MSRP_GOT_DATA)
		chunk->data = span_at(chunk->data.n ? chunk->data.p :
						      event.data.p,
				      chunk->data.n + event.data.n);
	chunk->flag = event.flag;
	return type == MSRP_GOT_END && !head->error &&
	       head->method == MSRP_SEND && head->has_body &&
	       (head->end == MSRP_UNKNOWN ||
		head->start + chunk->data.n <= head->end);
}

/*
 * Our servers say which sessions a frame is for. Another's leaves the path of
 * whichever member's copy it was, so it goes to the group's newest that fits.
 */
static struct span addressee(const struct msrp_head *head)
{
	struct msrp_uri uri;

	if (msrp_uri_parse(msrp_path_first(head->f[MSRP_TO_PATH]), &uri) &&
	    span_is(uri.host, MBMS_HOST))
		return uri.session;
	return NO_SPAN;
}

static bool is_for(const struct session *session, const char *group, bool file,
		   struct span to)
{
	if (session->state != SESSION_OPEN || !session->msrp.receives ||
	    !session->group || strcmp(session->group, group))
		return false;
	if (file)
		return session->file_sink &&
		       (!to.p || span_is(to, session->file_token));
	return (session->service == SERVICE_SDS ||
		session->service == SERVICE_SDS_SESSION) &&
	       (!to.p || span_is(to, service_names[session->service]));
}

static void give(struct session *session, struct chunk chunk, bool ranges)
{
	const struct msrp_head *head = chunk.head;
	struct msrp_head nameless = *head;
	struct receipt receipt;

	/* The file keeps the Message-ID that it has by unicast. */
	nameless.f[MSRP_MESSAGE_ID] = NO_SPAN;
	if (ranges)
		chunk.head = &nameless;
	endpoint_take(session, &chunk);
	if (chunk.status && chunk.status != 200) {
		receipt_init(&receipt, head,
			     head->total == MSRP_UNKNOWN ? 0 : head->total);
		endpoint_report(session, &receipt, chunk.status, NULL);
	} else if (ranges) {
		acknowledge(session, head, chunk.data.n);
	}
}

void receive_frame(const char *group, struct span datagram)
{
	struct session *session;
	struct msrp_head head;
	struct chunk chunk;
	struct span to;
	bool file;

	stats.mbms_packets_received++;
	if (!read_frame(datagram, &head, &chunk))
		return;
	to = addressee(&head);
	file = span_is(mime_type(head.f[MSRP_CONTENT_TYPE]), FD_FILE_TYPE);
	if (file && to.p && chunk.flag != MSRP_MORE)
		return;
	TAILQ_FOREACH_REVERSE(session, &sessions, session_list, entry) {
		if (!is_for(session, group, file, to))
			continue;
		give(session, chunk, file && to.p);
		if (!to.p)
			break;
	}
}
