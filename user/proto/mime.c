// SPDX-License-Identifier: GPL-2.0-or-later
#include "proto/mime.h"
#include "proto/text.h"

#define BOUNDARY_MAX 70

struct span mime_type(struct span content_type)
{
	return span_trim(span_cut(&content_type, ';'));
}

bool mime_accepts(struct span list, struct span type)
{
	struct span subtype = type;
	struct span major = span_cut(&subtype, '/');

	while (list.n) {
		struct span entry = mime_type(span_word(&list));

		if (span_is(entry, "*") || span_caseeq(entry, type))
			return true;
		if (span_caseeq(span_cut(&entry, '/'), major) &&
		    span_is(entry, "*"))
			return true;
	}
	return false;
}

static struct span find_boundary(struct span content_type)
{
	while (content_type.n) {
		struct span value = span_cut_quoted(&content_type, ';');

		if (span_is(span_trim(span_cut(&value, '=')), "boundary"))
			return span_unquote(span_trim(value));
	}
	return NO_SPAN;
}

/* Takes the end of a delimiter line off @s, if that is what it starts with. */
static bool take_line_end(struct span *s, bool *last)
{
	struct span rest = *s;

	*last = span_skip(&rest, "--");
	while (rest.n && (rest.p[0] == ' ' || rest.p[0] == '\t'))
		rest = span_from(rest, 1);
	if (!span_skip(&rest, "\r\n") && !(*last && !rest.n))
		return false;
	*s = rest;
	return true;
}

/* Takes what precedes the next delimiter, and the delimiter, off @s. */
static struct span take_part(struct span *s, struct span delimiter, bool *last)
{
	struct span rest = *s;

	while (rest.n) {
		const char *p = memmem(rest.p, rest.n, delimiter.p,
				       delimiter.n);
		struct span part;

		if (!p)
			break;
		part = span_at(s->p, p - s->p);
		rest = span_from(*s, part.n + delimiter.n);
		if (take_line_end(&rest, last)) {
			*s = rest;
			return part;
		}
	}
	return NO_SPAN;
}

static const char *parse_part(struct span text, struct mime_part *part)
{
	*part = (struct mime_part){ .type = span_of("text/plain") };
	while (text.n && !span_skip(&text, "\r\n")) {
		struct span value = span_cut(&text, '\n');
		struct span name = span_cut(&value, ':');

		value = span_trim(value);
		if (span_is(name, "Content-Type"))
			part->type = mime_type(value);
		if (span_is(name, "Content-Transfer-Encoding") &&
		    !span_is(value, "binary") && !span_is(value, "8bit") &&
		    !span_is(value, "7bit"))
			return "MIME part is not in binary encoding";
	}
	part->body = text.p ? text : span_of("");
	return NULL;
}

const char *mime_parse(struct span content_type, struct span body,
		       struct mime_part parts[MIME_PARTS_MAX], size_t *count)
{
	char text[4 + BOUNDARY_MAX] = "\r\n--";
	struct span boundary, delimiter;
	bool last = false, opened = false;

	*count = 0;
	if (!span_is(mime_type(content_type), "multipart/mixed")) {
		parts[(*count)++] =
			(struct mime_part){ .type = mime_type(content_type),
					    .body = body };
		return NULL;
	}
	boundary = find_boundary(content_type);
	if (!boundary.n || boundary.n > BOUNDARY_MAX)
		return "Missing or overlong MIME boundary";
	memcpy(text + 4, boundary.p, boundary.n);
	delimiter = span_at(text, 4 + boundary.n);

	/* Without a preamble, the first delimiter has no CRLF before it. */
	if (body.n >= delimiter.n - 2 &&
	    !memcmp(body.p, text + 2, delimiter.n - 2)) {
		struct span rest = span_from(body, delimiter.n - 2);

		opened = take_line_end(&rest, &last);
		if (opened)
			body = rest;
	}
	if (!opened && !take_part(&body, delimiter, &last).p)
		return "MIME boundary not found";
	while (!last) {
		struct span part = take_part(&body, delimiter, &last);
		const char *error;

		if (!part.p)
			return "Closing MIME boundary not found";
		if (*count == MIME_PARTS_MAX)
			return "Too many MIME parts";
		error = parse_part(part, &parts[(*count)++]);
		if (error)
			return error;
	}
	return NULL;
}

static bool occurs(const char *word, const struct mime_part *parts,
		   size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (parts[i].body.n && memmem(parts[i].body.p, parts[i].body.n,
					      word, strlen(word)))
			return true;
	return false;
}

void mime_build(struct buf *content_type, struct buf *body,
		const struct mime_part *parts, size_t count)
{
	char boundary[13];

	if (count == 1) {
		buf_span(content_type, parts[0].type);
		buf_span(body, parts[0].body);
		return;
	}
	do {
		random_token(boundary, sizeof(boundary) - 1);
	} while (occurs(boundary, parts, count));
	buf_printf(content_type, "multipart/mixed;boundary=%s", boundary);
	for (size_t i = 0; i < count; i++) {
		buf_printf(body, "--%s\r\nContent-Type: ", boundary);
		buf_span(body, parts[i].type);
		if (parts[i].disposition)
			buf_printf(body, "\r\nContent-Disposition: %s",
				   parts[i].disposition);
		buf_str(body, "\r\n\r\n");
		buf_span(body, parts[i].body);
		buf_str(body, "\r\n");
	}
	buf_printf(body, "--%s--\r\n", boundary);
}
