// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds MSRP frames in a stream, without copying and however it is cut. */
#include <wchar.h>

#include "proto/msrp.h"
#include "proto/msrp_uri.h"

#define DASHES 7
#define FOUR_DASHES 0x2d2d2d2d
#define NAME(text)                     \
	{                              \
		text, sizeof(text) - 1 \
	}

static const struct span field_names[] = {
	[MSRP_TO_PATH] = NAME("To-Path"),
	[MSRP_FROM_PATH] = NAME("From-Path"),
	[MSRP_MESSAGE_ID] = NAME("Message-ID"),
	[MSRP_BYTE_RANGE] = NAME("Byte-Range"),
	[MSRP_CONTENT_TYPE] = NAME("Content-Type"),
	[MSRP_SUCCESS_REPORT] = NAME("Success-Report"),
	[MSRP_FAILURE_REPORT] = NAME("Failure-Report"),
	[MSRP_STATUS] = NAME("Status"),
	[MSRP_AUTHORIZATION] = NAME("Authorization"),
	[MSRP_WWW_AUTHENTICATE] = NAME("WWW-Authenticate"),
	[MSRP_AUTHENTICATION_INFO] = NAME("Authentication-Info"),
	[MSRP_USE_PATH] = NAME("Use-Path"),
	[MSRP_EXPIRES] = NAME("Expires"),
	[MSRP_MIN_EXPIRES] = NAME("Min-Expires"),
	[MSRP_MAX_EXPIRES] = NAME("Max-Expires"),
};

/* Seven dashes always cover an aligned word, so look for that word. */
const char *msrp_find_end(struct span data, struct span tid)
{
	size_t at = 0;

	_Static_assert(sizeof(wchar_t) == 4, "wmemchr() must find four octets");
	while (data.n - at >= DASHES + tid.n) {
		const wchar_t *word;

		at += -(uintptr_t)(data.p + at) % 4;
		word = wmemchr((const void *)(data.p + at), FOUR_DASHES,
			       (data.n - at) / 4);
		if (!word)
			break;
		at = (const char *)word - data.p;
		while (at < data.n && data.p[at] == '-')
			at++;
		if (at >= DASHES && data.n - at >= tid.n &&
		    !memcmp(data.p + at, tid.p, tid.n) &&
		    !memcmp(data.p + at - DASHES, "-------", DASHES))
			return data.p + at - DASHES;
	}
	return NULL;
}

static bool is_ident(struct span s)
{
	return s.n && s.n <= MSRP_IDENT_MAX &&
	       span_made_of(span_at(s.p, 1), "") && span_made_of(s, ".-+%=");
}

/* Controls could end a line early for the next hop, or for a log. */
static bool has_control(struct span s)
{
	const uint64_t ones = 0x0101010101010101;
	size_t i = 0;

	for (uint64_t word; i + sizeof(word) <= s.n; i += sizeof(word)) {
		memcpy(&word, s.p + i, sizeof(word));
		if ((word - ones * ' ') & ~word & ones * 0x80)
			break;
	}
	for (; i < s.n; i++)
		if ((unsigned char)s.p[i] < ' ' && s.p[i] != '\t')
			return true;
	return false;
}

static bool parse_status(struct span text, struct msrp_head *head)
{
	struct span code = span_cut(&text, ' ');
	uint64_t status;

	if (code.n != 3 || !span_u64(code, 999, &status) || status < 100)
		return false;
	head->status = (int)status;
	head->f[MSRP_COMMENT] = text;
	return true;
}

static bool parse_start_line(struct span line, struct msrp_head *head)
{
	line = span_from(line, strlen("MSRP "));
	head->f[MSRP_TID] = span_cut(&line, ' ');
	if (!is_ident(head->f[MSRP_TID]) || !line.n || has_control(line))
		return false;
	if (parse_status(line, head))
		return true;
	for (size_t i = 0; i < line.n; i++)
		if (line.p[i] < 'A' || line.p[i] > 'Z')
			return false;
	head->f[MSRP_METHOD] = line;
	if (span_is(line, "SEND"))
		head->method = MSRP_SEND;
	else if (span_is(line, "REPORT"))
		head->method = MSRP_REPORT;
	else if (span_is(line, "AUTH"))
		head->method = MSRP_AUTH;
	else
		head->method = MSRP_OTHER;
	return true;
}

static const char *parse_field(struct span line, struct msrp_head *head)
{
	struct span name;

	if (has_control(line))
		return "Control character in a header";
	name = span_cut(&line, ':');
	if (!line.p)
		return "Malformed header line";
	for (size_t i = 0; i < ARRAY_SIZE(field_names); i++) {
		if (name.n != field_names[i].n ||
		    !span_caseeq(name, field_names[i]))
			continue;
		if (head->f[i].p)
			return "Repeated header";
		head->f[i] = span_trim(line);
		return NULL;
	}
	if (!name.n || !span_made_of(name, "-.!%*_+`'~"))
		return "Malformed header name";
	return NULL;
}

static bool parse_position(struct span text, uint64_t *value)
{
	return span_is(text, "*") || span_u64(text, MSRP_POSITION_MAX, value);
}

static bool parse_range(struct span text, struct msrp_head *head)
{
	uint64_t first;

	if (!span_u64(span_cut(&text, '-'), MSRP_POSITION_MAX, &first) ||
	    !first || !parse_position(span_cut(&text, '/'), &head->end) ||
	    !parse_position(text, &head->total))
		return false;
	head->start = first - 1;
	return head->start <= head->end && head->start <= head->total &&
	       (head->end == MSRP_UNKNOWN || head->end <= head->total);
}

static const char *parse_report_wishes(struct msrp_head *head)
{
	struct span success = head->f[MSRP_SUCCESS_REPORT];
	struct span failure = head->f[MSRP_FAILURE_REPORT];

	if (span_is(failure, "no"))
		head->failure_report = MSRP_FAILURE_NO;
	else if (span_is(failure, "partial"))
		head->failure_report = MSRP_FAILURE_PARTIAL;
	else if (failure.p && !span_is(failure, "yes"))
		return "Malformed Failure-Report";
	head->success_report = span_is(success, "yes");
	if (success.p && !head->success_report && !span_is(success, "no"))
		return "Malformed Success-Report";
	return NULL;
}

static const char *check_request(struct msrp_head *head)
{
	const char *error = parse_report_wishes(head);
	struct span status = head->f[MSRP_STATUS];
	struct span id = head->f[MSRP_MESSAGE_ID];

	if (error)
		return error;
	if (!head->f[MSRP_TO_PATH].n || !head->f[MSRP_FROM_PATH].n)
		return "Missing To-Path or From-Path";
	if (head->f[MSRP_BYTE_RANGE].p &&
	    !parse_range(head->f[MSRP_BYTE_RANGE], head))
		return "Malformed Byte-Range";
	if (head->method != MSRP_SEND && head->method != MSRP_REPORT)
		return NULL;
	/* Longer than the grammar allows: UUIDs are common here. */
	if (!id.n || id.n > 64 || !span_made_of(id, ".-+%=_"))
		return "Missing or malformed Message-ID";
	if (head->method == MSRP_REPORT &&
	    !(span_skip(&status, "000 ") && parse_status(status, head)))
		return "Missing or malformed Status";
	return NULL;
}

static struct span take_line(struct span *text)
{
	struct span line = span_cut(text, '\n');

	line.n--;
	return line;
}

/* @text is whole lines, each ending in CRLF. */
static bool parse_head(struct span text, struct msrp_head *head)
{
	const char *error;

	*head = (struct msrp_head){ .end = MSRP_UNKNOWN,
				    .total = MSRP_UNKNOWN };
	head->f[MSRP_RAW] = text;
	if (!parse_start_line(take_line(&text), head))
		return false;
	head->f[MSRP_LINES] = text;
	while (text.n) {
		error = parse_field(take_line(&text), head);
		if (!head->error)
			head->error = error;
	}
	error = head->method == MSRP_RESPONSE ? NULL : check_request(head);
	if (!head->error)
		head->error = error;
	return true;
}

static enum msrp_event_type broken(struct msrp_event *event, const char *why)
{
	event->error = why;
	return MSRP_BROKEN;
}

static size_t end_line_len(const struct msrp_parser *parser)
{
	return DASHES + parser->tid_len + strlen("$\r\n");
}

static bool at_end_line(const struct msrp_parser *parser, struct span s)
{
	size_t len = end_line_len(parser);

	if (s.n < len || memcmp(s.p, "-------", DASHES) != 0 ||
	    memcmp(s.p + DASHES, parser->tid, parser->tid_len) != 0)
		return false;
	s = span_from(s, len - 3);
	return (s.p[0] == MSRP_LAST || s.p[0] == MSRP_MORE ||
		s.p[0] == MSRP_ABORT) &&
	       s.p[1] == '\r' && s.p[2] == '\n';
}

static enum msrp_event_type in_head(struct msrp_parser *parser, struct span *in,
				    struct msrp_event *event)
{
	size_t limit = in->n < MSRP_HEAD_MAX ? in->n : MSRP_HEAD_MAX;
	struct msrp_head *head = &event->head;
	struct span line;

	if (limit && memcmp(in->p, "MSRP ", limit < 5 ? limit : 5) != 0)
		return broken(event, "not MSRP");
	for (;; parser->scanned += line.n) {
		const char *lf = NULL;

		line = span_from(span_at(in->p, limit), parser->scanned);
		if (line.n)
			lf = memchr(line.p, '\n', line.n);
		if (!lf && limit == MSRP_HEAD_MAX)
			return broken(event, "header too long");
		if (!lf)
			return MSRP_NEED_MORE;
		line.n = lf + 1 - line.p;
		if (line.n < 2 || lf[-1] != '\r')
			return broken(event, "line does not end in CRLF");
		if (line.n == 2 || line.p[0] == '-')
			break;
	}
	if (!parse_head(span_at(in->p, parser->scanned), head))
		return broken(event, "malformed start line");
	parser->tid_len = head->f[MSRP_TID].n;
	memcpy(parser->tid, head->f[MSRP_TID].p, parser->tid_len);
	head->has_body = line.n == 2;
	if (!head->has_body && !at_end_line(parser, line))
		return broken(event, "end-line of another transaction");
	*in = span_from(*in, parser->scanned + (head->has_body ? 2 : 0));
	parser->scanned = 0;
	parser->state = MSRP_BEFORE_BODY;
	return MSRP_GOT_HEAD;
}

static enum msrp_event_type take_end(struct msrp_parser *parser,
				     struct span *in, struct msrp_event *event)
{
	event->flag = in->p[DASHES + parser->tid_len];
	*in = span_from(*in, end_line_len(parser));
	parser->state = MSRP_IN_HEAD;
	return MSRP_GOT_END;
}

/* How much of @in is body for certain. @ends says if the end-line follows. */
static size_t body_len(const struct msrp_parser *parser, struct span in,
		       bool *ends)
{
	struct span tid = span_at(parser->tid, parser->tid_len);
	size_t held = end_line_len(parser) + 1;
	size_t at = 2;

	while (at < in.n) {
		const char *p = msrp_find_end(span_from(in, at), tid);

		if (!p)
			break;
		at = p - in.p;
		*ends = p[-2] == '\r' && p[-1] == '\n' &&
			at_end_line(parser, span_from(in, at));
		if (*ends)
			return at - 2;
		at += DASHES;
	}
	/* A CR near the end may be the start of an end-line. */
	for (at = in.n > held ? in.n - held : 0; at < in.n; at++)
		if (in.p[at] == '\r')
			break;
	return at;
}

enum msrp_event_type msrp_parse(struct msrp_parser *parser, struct span *in,
				struct msrp_event *event)
{
	bool ends = false;

	if (parser->state == MSRP_IN_HEAD)
		return in_head(parser, in, event);
	if (parser->state == MSRP_BEFORE_BODY) {
		if (in->n < end_line_len(parser))
			return MSRP_NEED_MORE;
		/* No body, or an empty one from a peer that saves the CRLF. */
		if (at_end_line(parser, *in))
			return take_end(parser, in, event);
		parser->state = MSRP_IN_BODY;
	}
	event->data = span_at(in->p, body_len(parser, *in, &ends));
	if (event->data.n) {
		*in = span_from(*in, event->data.n);
		return MSRP_GOT_DATA;
	}
	if (!ends)
		return MSRP_NEED_MORE;
	*in = span_from(*in, 2);
	return take_end(parser, in, event);
}

void msrp_head_copy(struct msrp_head *to, char *text,
		    const struct msrp_head *from)
{
	struct span raw = from->f[MSRP_RAW];

	*to = *from;
	memcpy(text, raw.p, raw.n);
	for (size_t i = 0; i < MSRP_FIELDS; i++)
		if (from->f[i].p)
			to->f[i].p = text + (from->f[i].p - raw.p);
}
