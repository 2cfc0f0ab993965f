/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MSRP frames (RFC 4975 and RFC 4976): reading them from a stream, writing. */
#ifndef PROTO_MSRP_H
#define PROTO_MSRP_H

#include "proto/buf.h"

#define MSRP_HEAD_MAX 8192
#define MSRP_IDENT_MAX 32
/* The "*" of a Byte-Range. Real positions stay far below it. */
#define MSRP_UNKNOWN UINT64_MAX
#define MSRP_POSITION_MAX (1ULL << 60)

/* The flag of an end-line. */
#define MSRP_LAST '$'
#define MSRP_MORE '+'
#define MSRP_ABORT '#'

enum msrp_method {
	MSRP_RESPONSE,
	MSRP_SEND,
	MSRP_REPORT,
	MSRP_AUTH,
	MSRP_OTHER,
};

enum msrp_field {
	MSRP_TO_PATH,
	MSRP_FROM_PATH,
	MSRP_MESSAGE_ID,
	MSRP_BYTE_RANGE,
	MSRP_CONTENT_TYPE,
	MSRP_SUCCESS_REPORT,
	MSRP_FAILURE_REPORT,
	MSRP_STATUS,
	MSRP_AUTHORIZATION,
	MSRP_WWW_AUTHENTICATE,
	MSRP_AUTHENTICATION_INFO,
	MSRP_USE_PATH,
	MSRP_EXPIRES,
	MSRP_MIN_EXPIRES,
	MSRP_MAX_EXPIRES,
	/* The rest are not header fields. */
	MSRP_TID,
	MSRP_METHOD,
	MSRP_COMMENT, /* of a response, or of a REPORT's Status */
	MSRP_LINES, /* every header line, with its CRLF */
	MSRP_RAW, /* the start line and the header lines */
	MSRP_FIELDS
};

enum msrp_failure_report {
	MSRP_FAILURE_YES,
	MSRP_FAILURE_PARTIAL,
	MSRP_FAILURE_NO,
};

struct msrp_head {
	struct span f[MSRP_FIELDS];
	enum msrp_method method;
	int status; /* of a response, or of a REPORT */
	/* The Byte-Range, counted from 0, with @end one past the last. */
	uint64_t start, end, total;
	enum msrp_failure_report failure_report;
	bool success_report;
	bool has_body;
	/* Why the frame deserves a 400. Its extent is known all the same. */
	const char *error;
};

enum msrp_event_type {
	MSRP_NEED_MORE,
	MSRP_GOT_HEAD,
	MSRP_GOT_DATA,
	MSRP_GOT_END,
	MSRP_BROKEN, /* no later frame can be found: close the connection */
};

/* Its spans point into the input. */
struct msrp_event {
	struct msrp_head head;
	struct span data;
	char flag;
	const char *error;
};

/* All zeroes is a parser that stands before a frame. */
struct msrp_parser {
	enum {
		MSRP_IN_HEAD,
		MSRP_BEFORE_BODY,
		MSRP_IN_BODY
	} state;
	size_t scanned; /* whole lines of the head that were seen */
	size_t tid_len;
	char tid[MSRP_IDENT_MAX];
};

/*
 * Takes the next event off @in. A frame is a HEAD, any number of DATA, and an
 * END. After NEED_MORE, what is left in @in (less than MSRP_HEAD_MAX octets)
 * must come first in the next input.
 */
enum msrp_event_type msrp_parse(struct msrp_parser *parser, struct span *in,
				struct msrp_event *event);
/* Copies @from, with its text in @text, which has room for its MSRP_RAW. */
void msrp_head_copy(struct msrp_head *to, char *text,
		    const struct msrp_head *from);
/* Where seven dashes and @tid first stand in @data, or NULL. */
const char *msrp_find_end(struct span data, struct span tid);

const char *msrp_status_text(int status);
void msrp_put_field(struct buf *out, const char *name, struct span value);
/* The start line and both paths. */
void msrp_put_request(struct buf *out, struct span tid, struct span method,
		      struct span to, struct span from);
void msrp_put_range(struct buf *out, uint64_t start, uint64_t end,
		    uint64_t total);
void msrp_put_end(struct buf *out, struct span tid, char flag);
/* The header lines of @head that a relay passes on unchanged. */
void msrp_put_other_fields(struct buf *out, const struct msrp_head *head);
/* Does the sender of @request want a response with this status? */
bool msrp_wants_response(const struct msrp_head *request, int status);
/* A whole response. @comment may be NULL; @lines are more header lines. */
void msrp_put_response(struct buf *out, const struct msrp_head *request,
		       int status, const char *comment, struct span lines);

struct msrp_report {
	struct span to, from, message_id;
	uint64_t start, end, total;
	int status;
	const char *comment; /* may be NULL */
};

void msrp_put_report(struct buf *out, const struct msrp_report *report);

#endif
