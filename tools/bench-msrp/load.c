// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: msrp-load COUNT WINDOW TO-PATH FROM-PATH SENDER RECEIVER...
 *
 * Sends COUNT short data messages of 1,000 octets on the socket SENDER, with
 * at most WINDOW that some RECEIVER still lacks. Checks and answers every
 * copy, and prints the median and 99th percentile of the delay, in us.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#include "proto/mime.h"
#include "proto/msrp.h"
#include "proto/sds.h"

#define BODY_SIZE 1000
#define READ_SIZE 65536
#define PATIENCE_MS 60000

struct end {
	int fd;
	struct buf in;
};

struct flight {
	uint64_t sent_at, delay;
	size_t copies;
};

static struct buf type, body;
static struct flight *flights;
static uint64_t count, sent, arrived, answered;
static size_t receivers;

static uint64_t now_ns(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000ULL + t.tv_nsec;
}

static uint64_t parse_number(struct span text, uint64_t max)
{
	uint64_t value;

	if (!span_u64(text, max, &value))
		errx(1, "bad number \"%.*s\"", (int)text.n, text.p);
	return value;
}

static void make_body(void)
{
	static char text[BODY_SIZE];
	struct sds_data data = { 1, { { SDS_TEXT, { text, 0 } } } };
	struct buf signalling = {}, payload = {};

	memset(text, 'x', sizeof(text));
	sds_signal_put(&signalling,
		       &(struct sds_signal){
			       .type = SDS_SIGNALLING,
			       .sender = span_of("sip:a@example.org") });
	while (body.n < BODY_SIZE) {
		data.payloads[0].data.n++;
		payload.n = 0;
		type.n = 0;
		body.n = 0;
		sds_data_put(&payload, &data);
		mime_build(&type, &body,
			   (struct mime_part[]){ { span_of(SDS_SIGNALLING_TYPE),
						   buf_view(&signalling),
						   NULL },
						 { span_of(SDS_PAYLOAD_TYPE),
						   buf_view(&payload), NULL } },
			   2);
	}
	buf_free(&signalling);
	buf_free(&payload);
}

static void put(int fd, struct buf *out)
{
	if (out->n && write(fd, out->p, out->n) != (ssize_t)out->n)
		err(1, "write");
	out->n = 0;
}

/* Each has a write of its own, as from an application. */
static void send_one(int fd, struct span to, struct span from)
{
	static struct buf out;
	char id[24];

	snprintf(id, sizeof(id), "%08llu", (unsigned long long)sent);
	msrp_put_request(&out, span_of(id), span_of("SEND"), to, from);
	msrp_put_field(&out, "Message-ID", span_of(id));
	msrp_put_range(&out, 0, body.n, body.n);
	msrp_put_field(&out, "Content-Type", buf_view(&type));
	buf_str(&out, "\r\n");
	buf_span(&out, buf_view(&body));
	buf_str(&out, "\r\n");
	msrp_put_end(&out, span_of(id), MSRP_LAST);
	flights[sent++].sent_at = now_ns();
	put(fd, &out);
}

static void take_frame(const struct msrp_head *head, struct span data,
		       struct buf *out)
{
	struct flight *flight;

	if (head->method != MSRP_SEND) {
		if (head->status != 200)
			errx(1, "refused with %d", head->status);
		answered++;
		return;
	}
	if (!span_eq(data, buf_view(&body)))
		errx(1, "a body was changed");
	flight = &flights[parse_number(head->f[MSRP_MESSAGE_ID], count - 1)];
	if (++flight->copies == receivers) {
		flight->delay = now_ns() - flight->sent_at;
		arrived++;
	}
	msrp_put_response(out, head, 200, NULL, NO_SPAN);
}

/* Takes a frame off @in, if it is all there. */
static bool next_frame(struct span *in, struct buf *out)
{
	struct span rest = *in, data = NO_SPAN;
	struct msrp_parser parser = {};
	enum msrp_event_type kind;
	struct msrp_event event;

	while ((kind = msrp_parse(&parser, &rest, &event)) != MSRP_GOT_END) {
		if (kind == MSRP_BROKEN)
			errx(1, "%s", event.error);
		if (kind == MSRP_NEED_MORE)
			return false;
		if (kind == MSRP_GOT_DATA)
			data = event.data;
	}
	take_frame(&event.head, data, out);
	*in = rest;
	return true;
}

static void receive(struct end *end)
{
	static struct buf in, out;
	struct span rest;
	ssize_t n;

	in.n = 0;
	buf_span(&in, buf_view(&end->in));
	n = read(end->fd, buf_room(&in, READ_SIZE), READ_SIZE);
	if (n <= 0)
		errx(1, "a connection was closed");
	in.n += n;
	rest = buf_view(&in);
	while (next_frame(&rest, &out))
		;
	end->in.n = 0;
	buf_span(&end->in, rest);
	put(end->fd, &out);
}

static int by_delay(const void *left, const void *right)
{
	const struct flight *a = left, *b = right;

	return (a->delay > b->delay) - (a->delay < b->delay);
}

int main(int argc, char **argv)
{
	static struct end *ends;
	struct epoll_event events[256];
	int poller = epoll_create1(0);
	uint64_t window, median, tail;

	if (argc < 7)
		errx(2, "usage: COUNT WINDOW TO FROM SENDER RECEIVER...");
	count = parse_number(span_of(argv[1]), UINT32_MAX);
	window = parse_number(span_of(argv[2]), UINT32_MAX);
	receivers = argc - 6;
	flights = xzalloc(count * sizeof(*flights));
	ends = xzalloc((receivers + 1) * sizeof(*ends));
	for (size_t i = 0; i <= receivers; i++) {
		struct epoll_event wanted = { EPOLLIN, { .ptr = &ends[i] } };

		ends[i].fd = (int)parse_number(span_of(argv[5 + i]), INT32_MAX);
		if (epoll_ctl(poller, EPOLL_CTL_ADD, ends[i].fd, &wanted))
			err(1, "epoll_ctl");
	}
	make_body();
	while (arrived < count || answered < count) {
		int n;

		while (sent < count && sent - arrived < window)
			send_one(ends[0].fd, span_of(argv[3]),
				 span_of(argv[4]));
		n = epoll_wait(poller, events, ARRAY_SIZE(events), PATIENCE_MS);
		if (n <= 0)
			errx(1, "a message was lost");
		while (n--)
			receive(events[n].data.ptr);
	}
	qsort(flights, count, sizeof(*flights), by_delay);
	median = count / 2;
	tail = count * 99 / 100;
	printf("%.0f %.0f\n", (double)flights[median].delay / 1e3,
	       (double)flights[tail].delay / 1e3);
	return 0;
}
