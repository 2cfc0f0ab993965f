// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "daemon/conn.h"
#include "daemon/loop.h"
#include "daemon/relay.h"
#include "daemon/session.h"
#include "daemon/stats.h"
#include "proto/msrp_uri.h"

/* This much of an unfinished body is passed on without waiting for more. */
#define PIECE_SIZE (128 << 10)
#define STRANGER_PIECE_SIZE (16 << 10)
/* RFC 4975, section 7.1 */
#define OTHER_BODY_MAX 10240

static void dispatch(struct chunk *chunk)
{
	const struct msrp_head *head = chunk->head;
	struct span to = msrp_path_first(head->f[MSRP_TO_PATH]);
	struct session *session;

	if (head->error) {
		chunk_refuse(chunk, 400, head->error);
	} else if (head->method != MSRP_SEND &&
		   chunk->at - head->start + chunk->data.n > OTHER_BODY_MAX) {
		chunk_refuse(chunk, 400, "Body is too long");
	} else if (head->end != MSRP_UNKNOWN && head->method == MSRP_SEND &&
		   chunk->at + chunk->data.n > head->end) {
		chunk_refuse(chunk, 400, "Body is longer than its Byte-Range");
	} else {
		session = endpoint_find(to);
		if (session)
			endpoint_receive(session, chunk);
		else
			relay_receive(chunk);
	}
	chunk_accept(chunk);
}

/* Passes on what was kept of the body, and @data after it. @flag 0 is no end. */
static void pass_on(struct reader *r, struct conn *conn, struct span data,
		    char flag)
{
	struct chunk chunk = {
		.conn = conn,
		.head = &r->head,
		.at = r->at,
		.flag = flag ? flag : MSRP_MORE,
		.last_piece = flag,
	};

	if (r->body.n) {
		buf_span(&r->body, data);
		data = buf_view(&r->body);
	}
	chunk.data = data.p ? data : span_of("");
	if (r->head.method == MSRP_RESPONSE) {
		if (flag)
			msrp_link_response(&conn->link, &r->head, now_ms());
	} else if (!r->refused) {
		stats.chunks_received += chunk.last_piece;
		dispatch(&chunk);
		r->refused = chunk.status != 200;
	}
	r->at += data.n;
	if (r->body.p)
		buf_free(&r->body);
}

/* Saves what points into the input, which is about to be overwritten. */
static void suspend(struct reader *r, struct conn *conn, struct span data,
		    struct span rest)
{
	if (r->body.n + data.n >=
		    (conn->used ? PIECE_SIZE : STRANGER_PIECE_SIZE) ||
	    r->refused)
		pass_on(r, conn, data, 0);
	else
		buf_span(&r->body, data);
	if (r->parser.state != MSRP_IN_HEAD && !r->head_text) {
		struct msrp_head head = r->head;

		r->head_text = xmalloc(head.f[MSRP_RAW].n);
		msrp_head_copy(&r->head, r->head_text, &head);
	}
	buf_free(&r->rest);
	buf_span(&r->rest, rest);
}

const char *reader_feed(struct reader *r, struct conn *conn, struct span in)
{
	struct span data = NO_SPAN;
	struct msrp_event event;

	while (conn->state == CONN_OPEN && !conn->error) {
		switch (msrp_parse(&r->parser, &in, &event)) {
		case MSRP_GOT_HEAD:
			r->head = event.head;
			r->at = event.head.start;
			break;
		case MSRP_GOT_DATA:
			/* Pieces of one input are next to each other. */
			data = span_at(data.p ? data.p : event.data.p,
				       data.n + event.data.n);
			r->body_octets += event.data.n;
			r->progress += r->body_octets / 1024;
			r->body_octets %= 1024;
			break;
		case MSRP_GOT_END:
			pass_on(r, conn, data, event.flag);
			data = NO_SPAN;
			free(r->head_text);
			r->head_text = NULL;
			r->refused = false;
			r->progress++;
			break;
		case MSRP_NEED_MORE:
			suspend(r, conn, data, in);
			return NULL;
		case MSRP_BROKEN:
			return event.error;
		}
	}
	return NULL;
}

bool reader_in_frame(const struct reader *r)
{
	return r->rest.n || r->parser.state != MSRP_IN_HEAD;
}

void reader_free(struct reader *r)
{
	buf_free(&r->rest);
	buf_free(&r->body);
	free(r->head_text);
	r->head_text = NULL;
}
