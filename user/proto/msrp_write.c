// SPDX-License-Identifier: GPL-2.0-or-later
/* Writes MSRP frames. */
#include "proto/msrp.h"
#include "proto/msrp_uri.h"
#include "proto/text.h"

#define COMMENT_MAX 200

const char *msrp_status_text(int status)
{
	switch (status) {
	case 200:
		return "OK";
	case 400:
		return "Bad Request";
	case 401:
		return "Unauthorized";
	case 403:
		return "Forbidden";
	case 408:
		return "Request Timeout";
	case 413:
		return "Stop Sending Message";
	case 415:
		return "Unsupported Media Type";
	case 423:
		return "Interval Out-of-Bounds";
	case 481:
		return "No Such Session";
	case 501:
		return "Not Implemented";
	case 506:
		return "Session Already Bound";
	default:
		return "Failed";
	}
}

void msrp_put_field(struct buf *out, const char *name, struct span value)
{
	buf_str(out, name);
	buf_str(out, ": ");
	buf_span(out, value);
	buf_str(out, "\r\n");
}

static void put_start(struct buf *out, struct span tid)
{
	buf_str(out, "MSRP ");
	buf_span(out, tid);
	buf_byte(out, ' ');
}

static void put_paths(struct buf *out, struct span to, struct span from)
{
	buf_str(out, "To-Path: ");
	buf_span(out, to);
	buf_str(out, "\r\nFrom-Path: ");
	buf_span(out, from);
	buf_str(out, "\r\n");
}

static void put_status(struct buf *out, int status, const char *comment)
{
	struct span text;

	text = span_of(comment ? comment : msrp_status_text(status));
	buf_u64(out, status);
	buf_byte(out, ' ');
	for (size_t i = 0; i < text.n && i < COMMENT_MAX; i++) {
		unsigned char c = text.p[i];

		buf_byte(out, c < ' ' || c > '~' ? '?' : c);
	}
	buf_str(out, "\r\n");
}

void msrp_put_request(struct buf *out, struct span tid, struct span method,
		      struct span to, struct span from)
{
	put_start(out, tid);
	buf_span(out, method);
	buf_str(out, "\r\n");
	put_paths(out, to, from);
}

static void put_position(struct buf *out, uint64_t value)
{
	if (value == MSRP_UNKNOWN)
		buf_byte(out, '*');
	else
		buf_u64(out, value);
}

void msrp_put_range(struct buf *out, uint64_t start, uint64_t end,
		    uint64_t total)
{
	buf_str(out, "Byte-Range: ");
	buf_u64(out, start + 1);
	buf_byte(out, '-');
	put_position(out, end);
	buf_byte(out, '/');
	put_position(out, total);
	buf_str(out, "\r\n");
}

void msrp_put_end(struct buf *out, struct span tid, char flag)
{
	buf_str(out, "-------");
	buf_span(out, tid);
	buf_byte(out, flag);
	buf_str(out, "\r\n");
}

static bool is_line_of(struct span line, struct span value)
{
	return value.p && value.p > line.p && value.p <= line.p + line.n;
}

void msrp_put_other_fields(struct buf *out, const struct msrp_head *head)
{
	struct span lines = head->f[MSRP_LINES];

	while (lines.n) {
		struct span line = span_cut(&lines, '\n');

		if (is_line_of(line, head->f[MSRP_TO_PATH]) ||
		    is_line_of(line, head->f[MSRP_FROM_PATH]))
			continue;
		/* The sender of a chunk writes these two anew. */
		if (head->method == MSRP_SEND &&
		    (is_line_of(line, head->f[MSRP_BYTE_RANGE]) ||
		     is_line_of(line, head->f[MSRP_FAILURE_REPORT])))
			continue;
		buf_add(out, line.p, line.n + 1);
	}
}

bool msrp_wants_response(const struct msrp_head *request, int status)
{
	if (request->method == MSRP_REPORT || request->method == MSRP_RESPONSE)
		return false;
	if (request->failure_report == MSRP_FAILURE_PARTIAL)
		return status != 200;
	return request->failure_report == MSRP_FAILURE_YES;
}

void msrp_put_response(struct buf *out, const struct msrp_head *request,
		       int status, const char *comment, struct span lines)
{
	struct span to = request->f[MSRP_FROM_PATH];
	struct span from = msrp_path_first(request->f[MSRP_TO_PATH]);

	/* The response to a SEND goes one hop; any other goes all the way. */
	if (request->method == MSRP_SEND)
		to = msrp_path_first(to);
	put_start(out, request->f[MSRP_TID]);
	put_status(out, status, comment);
	put_paths(out, to, from);
	buf_span(out, lines);
	msrp_put_end(out, request->f[MSRP_TID], MSRP_LAST);
}

void msrp_put_report(struct buf *out, const struct msrp_report *report)
{
	char tid[17];

	random_token(tid, sizeof(tid) - 1);
	msrp_put_request(out, span_of(tid), span_of("REPORT"), report->to,
			 report->from);
	msrp_put_field(out, "Message-ID", report->message_id);
	msrp_put_range(out, report->start, report->end, report->total);
	buf_str(out, "Status: 000 ");
	put_status(out, report->status, report->comment);
	msrp_put_end(out, span_of(tid), MSRP_LAST);
}
