// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each packet on a bearer is one whole MSRP SEND. Short data and files take
 * turns, so that neither waits for the other.
 */
#include <time.h>

#include "daemon/loop.h"
#include "daemon/mbms_server.h"
#include "daemon/stats.h"
#include "proto/text.h"

#define TID_LEN 8
#define NOWHERE "msrp://" MBMS_HOST "/"
/* UDP, RTP, the GCM tag, the longer MKI and the ROC */
#define TRANSPORT_OVERHEAD (8 + 12 + 16 + 8 + 4)
/* How far ahead of its rate a bearer may get, to make up for late timers */
#define BURST_US 20000
#define PACKETS_PER_TURN 64

static uint64_t now_us(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000ULL + t.tv_nsec / 1000;
}

static size_t overhead(const struct mbms_group *group)
{
	return (group->media.address.ipv6 ? 40 : 20) + TRANSPORT_OVERHEAD;
}

uint64_t pace_time(const struct bearer *bearer, uint64_t octets)
{
	return octets * 8000 / bearer->settings.rate;
}

static void put_frame(struct buf *out, const struct frame *f, const char *tid,
		      struct span body, uint64_t end)
{
	char to[sizeof(NOWHERE ";tcp") + MBMS_TOKEN_LEN];

	snprintf(to, sizeof(to), NOWHERE "%s;tcp", f->to);
	msrp_put_request(out, span_of(tid), span_of("SEND"), span_of(to),
			 span_of(NOWHERE "0;tcp"));
	buf_str(out, "Message-ID: " MBMS_ID_PREFIX);
	buf_str(out, f->token);
	buf_str(out, "\r\nSuccess-Report: yes\r\n");
	msrp_put_range(out, f->start, end, f->total);
	msrp_put_field(out, "Content-Type", f->type);
	buf_str(out, "\r\n");
	buf_span(out, body);
	buf_str(out, "\r\n");
	msrp_put_end(out, span_of(tid),
		     end == f->total ? MSRP_LAST : MSRP_MORE);
}

size_t pace_room(const struct mbms_group *group, const struct frame *frame)
{
	struct buf empty = {};
	size_t used;

	put_frame(&empty, frame, "01234567", NO_SPAN, frame->total);
	used = empty.n + overhead(group);
	buf_free(&empty);
	return group->bearer->settings.mtu - used;
}

void pace_send(struct mbms_group *group, const struct frame *frame,
	       struct span body)
{
	struct bearer *b = group->bearer;
	struct buf packet = {};
	char tid[TID_LEN + 1];
	size_t octets;

	do
		random_token(tid, TID_LEN);
	while (msrp_find_end(body, span_of(tid)));
	put_frame(&packet, frame, tid, body, frame->start + body.n);
	octets = packet.n + overhead(group);
	/* If it fails, it is like any other packet that is lost. */
	if (channel_send(&group->media, buf_view(&packet))) {
		stats.mbms_packets_sent++;
		stats.mbms_octets_sent += packet.n;
	}
	b->free_at += (octets * 8000000 + b->settings.rate - 1) /
		      b->settings.rate;
	buf_free(&packet);
}

void pace_remove(struct stream *stream)
{
	if (stream->list)
		TAILQ_REMOVE(stream->list, stream, entry);
	stream->list = NULL;
}

void pace_add(struct stream *stream, struct stream_list *list)
{
	struct bearer *b = stream->group->bearer;

	if (stream->list)
		return;
	stream->list = list;
	TAILQ_INSERT_TAIL(list, stream, entry);
	if (!evtimer_pending(b->pacer, NULL))
		timer_set(b->pacer, 0);
}

static void on_pacer(int fd, short what, void *arg)
{
	uint64_t now = now_us();
	struct bearer *b = arg;

	if (b->free_at + BURST_US < now)
		b->free_at = now - BURST_US;
	for (int i = 0; i < PACKETS_PER_TURN && b->free_at <= now; i++) {
		struct stream *message = TAILQ_FIRST(&b->messages);
		struct stream *file = TAILQ_FIRST(&b->files);
		struct stream *next = !message || (file && b->file_next) ?
					      file :
					      message;

		if (!next)
			return;
		b->file_next = next == message;
		if (!next->send(next)) {
			pace_remove(next);
		} else if (next == file) {
			pace_remove(file);
			pace_add(file, &b->files);
		}
	}
	timer_set(b->pacer,
		  b->free_at > now ? (b->free_at - now + 999) / 1000 : 0);
}

void pace_start(struct bearer *bearer)
{
	TAILQ_INIT(&bearer->messages);
	TAILQ_INIT(&bearer->files);
	bearer->pacer = timer_new(on_pacer, bearer);
}
