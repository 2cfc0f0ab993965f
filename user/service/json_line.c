// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "service/json_line.h"

static void put_string(struct buf *out, const char *text, size_t len)
{
	static const char letters[' '] = {
		['\b'] = 'b', ['\f'] = 'f', ['\n'] = 'n',
		['\r'] = 'r', ['\t'] = 't',
	};
	size_t plain = 0;

	buf_byte(out, '"');
	for (size_t i = 0; i < len; i++) {
		unsigned char c = text[i];

		if (c >= ' ' && c != '"' && c != '\\')
			continue;
		buf_add(out, text + plain, i - plain);
		plain = i + 1;
		buf_byte(out, '\\');
		if (c >= ' ' || letters[c])
			buf_byte(out, c >= ' ' ? c : letters[c]);
		else
			buf_printf(out, "u%04X", c);
	}
	buf_add(out, text + plain, len - plain);
	buf_byte(out, '"');
}

static void put_rare(struct buf *out, const json_t *value)
{
	char *text = must(json_dumps(value, JSON_ENCODE_ANY |
						    JSON_REAL_PRECISION(10)));

	buf_str(out, text);
	free(text);
}

/* NOLINTNEXTLINE(misc-no-recursion): the parser bounds the depth. */
static void put(struct buf *out, json_t *value)
{
	size_t count = 0, len;
	const char *key;
	json_t *item;

	switch (json_typeof(value)) {
	case JSON_OBJECT:
		buf_byte(out, '{');
		json_object_keylen_foreach(value, key, len, item) {
			buf_add(out, ",", !!count++);
			put_string(out, key, len);
			buf_byte(out, ':');
			put(out, item);
		}
		buf_byte(out, '}');
		break;
	case JSON_ARRAY:
		buf_byte(out, '[');
		json_array_foreach(value, count, item) {
			buf_add(out, ",", !!count);
			put(out, item);
		}
		buf_byte(out, ']');
		break;
	case JSON_STRING:
		put_string(out, json_string_value(value),
			   json_string_length(value));
		break;
	case JSON_TRUE:
	case JSON_FALSE:
		buf_str(out, json_is_true(value) ? "true" : "false");
		break;
	default:
		if (json_is_integer(value) && json_integer_value(value) >= 0)
			buf_u64(out, json_integer_value(value));
		else
			put_rare(out, value);
	}
}

void json_line_put(struct buf *out, json_t *value)
{
	put(out, value);
	buf_byte(out, '\n');
}
