// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <stdlib.h>

#include "proto/text.h"

#define URI_MAX 255
#define EXTENSION_MAX 16

void random_bytes(void *out, size_t len)
{
	if (RAND_bytes(out, (int)len) != 1)
		abort();
}

void random_token(char *out, size_t len)
{
	static const char digits[] = "abcdefghijklmnopqrstuvwxyz234567";
	/* Every chunk needs a token, and a call for each would dominate. */
	static __thread unsigned char pool[2048];
	static __thread size_t left;

	for (size_t i = 0; i < len; i++) {
		if (!left) {
			random_bytes(pool, sizeof(pool));
			left = sizeof(pool);
		}
		out[i] = digits[pool[--left] % 32];
	}
	out[len] = '\0';
}

void base64_encode(struct buf *out, struct span data)
{
	unsigned char *to = (void *)buf_room(out, (data.n + 2) / 3 * 4 + 1);

	out->n += EVP_EncodeBlock(to, (const void *)data.p, (int)data.n);
}

bool base64_decode(struct buf *out, struct span text)
{
	struct span digits = text;
	unsigned char *to = (void *)buf_room(out, text.n);
	int n;

	while (digits.n && text.n - digits.n < 2 && text.p[digits.n - 1] == '=')
		digits.n--;
	if (text.n % 4 || !span_made_of(digits, "+/"))
		return false;
	if (!text.n)
		return true;
	n = EVP_DecodeBlock(to, (const void *)text.p, (int)text.n);
	if (n < 0)
		return false;
	out->n += n - (text.n - digits.n);
	return true;
}

/* Takes a character off @s. Gives 0 for a NUL and for one stray octet. */
static uint32_t take_char(struct span *s, struct span *octets)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *p = (const void *)s->p;
	uint32_t c = p[0];
	size_t n = 1;

	if (c >= 0x80) {
		size_t i = 1;

		n = c >= 0xf0 ? 4 : c >= 0xe0 ? 3 : 2;
		c &= 0x7f >> n;
		for (; i < n && i < s->n && (p[i] & 0xc0) == 0x80; i++)
			c = c << 6 | (p[i] & 0x3f);
		if (p[0] < 0xc0 || p[0] > 0xf4 || i < n || c < least[n] ||
		    c > 0x10ffff || (c >= 0xd800 && c <= 0xdfff)) {
			c = 0;
			n = 1;
		}
	}
	*octets = span_at(p, n);
	*s = span_from(*s, n);
	return c;
}

static bool is_control(uint32_t c)
{
	return c < 0x20 || (c >= 0x7f && c <= 0x9f) ||
	       (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
}

/* Takes printable ASCII off the start of @s. True if anything is left. */
static bool skip_plain(struct span *s)
{
	size_t n = 0;

	while (n < s->n && s->p[n] >= ' ' && s->p[n] <= '~')
		n++;
	*s = span_from(*s, n);
	return s->n;
}

bool text_valid(struct span s)
{
	struct span octets;

	while (skip_plain(&s))
		if (!take_char(&s, &octets))
			return false;
	return true;
}

bool text_printable(struct span s)
{
	struct span octets;

	while (skip_plain(&s)) {
		uint32_t c = take_char(&s, &octets);

		if (c != '\t' && is_control(c))
			return false;
	}
	return true;
}

void text_repair(struct buf *out, struct span s)
{
	struct span octets;

	while (s.n) {
		if (take_char(&s, &octets))
			buf_span(out, octets);
		else
			buf_str(out, "\xef\xbf\xbd");
	}
}

void text_escape(struct buf *out, struct span s)
{
	struct span octets;

	while (s.n) {
		if (!is_control(take_char(&s, &octets))) {
			buf_span(out, octets);
			continue;
		}
		for (size_t i = 0; i < octets.n; i++)
			buf_printf(out, "\\x%02x", (unsigned char)octets.p[i]);
	}
}

static void add_name_part(struct buf *out, struct span s, size_t end)
{
	struct span octets;

	while (s.n) {
		uint32_t c = take_char(&s, &octets);

		if (out->n + octets.n > end)
			break;
		if (is_control(c) || (c < 0x80 && strchr("\"$*:<>?`|", (int)c)))
			buf_byte(out, '_');
		else
			buf_span(out, octets);
	}
}

void text_file_name(struct buf *out, struct span name)
{
	size_t end = out->n + FILE_NAME_MAX;
	struct span extension = NO_SPAN;
	const char *dot;

	for (size_t i = name.n; i > 0; i--) {
		if (name.p[i - 1] == '/' || name.p[i - 1] == '\\') {
			name = span_from(name, i);
			break;
		}
	}
	name = span_trim(name);
	while (name.n && name.p[0] && strchr(".-~ ", name.p[0]))
		name = span_from(name, 1);
	if (!name.n)
		name = span_of("file");
	dot = memrchr(name.p, '.', name.n);
	if (dot && name.p + name.n - dot <= EXTENSION_MAX) {
		extension = span_from(name, dot - name.p);
		name.n -= extension.n;
	}
	add_name_part(out, name, end - extension.n);
	add_name_part(out, extension, end);
}

bool text_is_uri(struct span s)
{
	struct span scheme, octets;

	if (s.n > URI_MAX)
		return false;
	scheme = span_cut(&s, ':');
	if (!scheme.n || !s.n || !span_made_of(scheme, "+-."))
		return false;
	while (s.n) {
		uint32_t c = take_char(&s, &octets);

		if (c == ' ' || is_control(c))
			return false;
	}
	return true;
}
