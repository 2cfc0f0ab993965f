// SPDX-License-Identifier: GPL-2.0-or-later
#include "service/json_line.h"

/* What is deeper or longer is left to the library. */
#define DEPTH_MAX 8
#define DIGITS_MAX 18
#define ESCAPED_MAX 4096

static const char escapes[] = "\"\\nrtbf", escaped[] = "\"\\\n\r\t\b\f";

static bool needs_escape(unsigned char c)
{
	return c < ' ' || c == '"' || c == '\\';
}

/* How many octets at the start of @s stand for themselves, and are ASCII. */
static size_t plain_length(struct span s)
{
	const uint64_t ones = UINT64_MAX / 255;
	size_t n = 0;

	/* A subtraction sets an octet's top bit if it was below 32, or zero. */
	for (uint64_t word; n + sizeof(word) <= s.n; n += sizeof(word)) {
		memcpy(&word, s.p + n, sizeof(word));
		if ((word | (word - ones * ' ') | ((word ^ ones * '"') - ones) |
		     ((word ^ ones * '\\') - ones)) &
		    ones * 0x80)
			break;
	}
	while (n < s.n && !(s.p[n] & 0x80) && !needs_escape(s.p[n]))
		n++;
	return n;
}

static bool take(struct span *s, char c)
{
	if (!s->n || *s->p != c)
		return false;
	*s = span_from(*s, 1);
	return true;
}

static bool take_word(struct span *s, const char *word)
{
	size_t len = strlen(word);

	if (s->n < len || memcmp(s->p, word, len))
		return false;
	*s = span_from(*s, len);
	return true;
}

static struct span take_plain(struct span *s)
{
	struct span plain = span_at(s->p, plain_length(*s));

	*s = span_from(*s, plain.n);
	return plain;
}

static json_t *read_string(struct span *s)
{
	struct span plain = take_plain(s);
	char text[ESCAPED_MAX];
	size_t len = 0;

	if (take(s, '"'))
		return json_stringn_nocheck(plain.p, plain.n);
	for (; len + plain.n < sizeof(text); plain = take_plain(s)) {
		const char *escape = NULL;

		memcpy(text + len, plain.p, plain.n);
		len += plain.n;
		if (take(s, '"'))
			return json_stringn_nocheck(text, len);
		if (take(s, '\\') && s->n)
			escape = memchr(escapes, *s->p, sizeof(escapes) - 1);
		if (!escape)
			break;
		text[len++] = escaped[escape - escapes];
		*s = span_from(*s, 1);
	}
	return NULL;
}

static json_t *read_integer(struct span *s)
{
	json_int_t value = 0;
	size_t n = 0;

	if (take(s, '0'))
		return json_integer(0);
	for (; n < s->n && n < DIGITS_MAX && s->p[n] >= '0' && s->p[n] <= '9';
	     n++)
		value = value * 10 + (s->p[n] - '0');
	*s = span_from(*s, n);
	return n ? json_integer(value) : NULL;
}

/* NOLINTBEGIN(misc-no-recursion): each reader bounds the depth. */
static json_t *read_value(struct span *s, unsigned int depth);

static bool read_member(struct span *s, json_t *object, unsigned int depth)
{
	size_t count = json_object_size(object);
	struct span name;

	take(s, ' ');
	if (!take(s, '"'))
		return false;
	name = take_plain(s);
	return take(s, '"') && take(s, ':') &&
	       !json_object_setn_new_nocheck(object, name.p, name.n,
					     read_value(s, depth)) &&
	       json_object_size(object) > count;
}

static json_t *read_items(struct span *s, json_t *all, char end,
			  unsigned int depth)
{
	bool ok;

	if (take(s, end))
		return all;
	do {
		ok = end == '}' ?
			     read_member(s, all, depth) :
			     !json_array_append_new(all, read_value(s, depth));
	} while (ok && take(s, ','));
	if (ok && take(s, end))
		return all;
	json_decref(all);
	return NULL;
}

static json_t *read_value(struct span *s, unsigned int depth)
{
	take(s, ' ');
	if (take(s, '"'))
		return read_string(s);
	if (depth < DEPTH_MAX && take(s, '{'))
		return read_items(s, json_object(), '}', depth + 1);
	if (depth < DEPTH_MAX && take(s, '['))
		return read_items(s, json_array(), ']', depth + 1);
	if (take_word(s, "true"))
		return json_true();
	if (take_word(s, "false"))
		return json_false();
	return take_word(s, "null") ? json_null() : read_integer(s);
}

json_t *json_line_read(struct span line, size_t flags, json_error_t *error)
{
	struct span rest = line;
	json_t *json = read_value(&rest, 0);

	if (json_is_object(json) && !rest.n)
		return json;
	json_decref(json);
	return json_loadb(line.p, line.n, flags, error);
}

static void put_string(struct buf *out, struct span s)
{
	buf_byte(out, '"');
	for (buf_span(out, take_plain(&s)); s.n;
	     buf_span(out, take_plain(&s))) {
		unsigned char c = *s.p;
		const char *escape = memchr(escaped, c, sizeof(escaped) - 1);

		s = span_from(s, 1);
		if (escape)
			buf_add(out,
				(char[]){ '\\', escapes[escape - escaped] }, 2);
		else if (needs_escape(c))
			buf_printf(out, "\\u%04X", c);
		else
			buf_byte(out, c);
	}
	buf_byte(out, '"');
}

static void put_members(struct buf *out, json_t *object, bool comma)
{
	for (void *at = json_object_iter(object); at;
	     at = json_object_iter_next(object, at), comma = true) {
		if (comma)
			buf_byte(out, ',');
		put_string(out, span_at(json_object_iter_key(at),
					json_object_iter_key_len(at)));
		buf_byte(out, ':');
		json_value_put(out, json_object_iter_value(at));
	}
}

void json_members_put(struct buf *out, json_t *object)
{
	put_members(out, object, true);
}

static int append(const char *data, size_t len, void *out)
{
	buf_add(out, data, len);
	return 0;
}

void json_value_put(struct buf *out, json_t *json)
{
	if (json_is_string(json)) {
		put_string(out, span_at(json_string_value(json),
					json_string_length(json)));
	} else if (json_is_object(json)) {
		buf_byte(out, '{');
		put_members(out, json, false);
		buf_byte(out, '}');
	} else if (json_is_array(json)) {
		buf_byte(out, '[');
		for (size_t i = 0; i < json_array_size(json); i++) {
			if (i)
				buf_byte(out, ',');
			json_value_put(out, json_array_get(json, i));
		}
		buf_byte(out, ']');
	} else if (json_is_integer(json) && json_integer_value(json) >= 0) {
		buf_u64(out, json_integer_value(json));
	} else if (json_is_boolean(json)) {
		buf_str(out, json_is_true(json) ? "true" : "false");
	} else {
		json_dump_callback(json, append, out,
				   JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
	}
}

/* NOLINTEND(misc-no-recursion) */

void json_line_put(struct buf *out, json_t *json)
{
	json_value_put(out, json);
	buf_byte(out, '\n');
}
