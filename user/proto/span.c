// SPDX-License-Identifier: GPL-2.0-or-later
#include "proto/alloc.h"
#include "proto/span.h"

static int fold(char c)
{
	return c >= 'A' && c <= 'Z' ? c | 0x20 : c;
}

static bool is_blank(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

bool span_caseeq(struct span a, struct span b)
{
	if (a.n != b.n)
		return false;
	if (span_eq(a, b))
		return true;
	for (size_t i = 0; i < a.n; i++)
		if (fold(a.p[i]) != fold(b.p[i]))
			return false;
	return true;
}

bool span_skip(struct span *s, const char *prefix)
{
	size_t n = strlen(prefix);

	if (s->n < n || !span_caseeq(span_at(s->p, n), span_at(prefix, n)))
		return false;
	*s = span_from(*s, n);
	return true;
}

static struct span cut_at(struct span *s, const char *sep)
{
	struct span first = *s;

	if (!sep) {
		*s = NO_SPAN;
		return first;
	}
	first.n = sep - s->p;
	*s = span_from(*s, first.n + 1);
	return first;
}

struct span span_cut(struct span *s, char sep)
{
	return cut_at(s, s->n ? memchr(s->p, sep, s->n) : NULL);
}

struct span span_cut_quoted(struct span *s, char sep)
{
	bool quoted = false;

	for (size_t i = 0; i < s->n; i++) {
		if (s->p[i] == '"')
			quoted = !quoted;
		else if (s->p[i] == sep && !quoted)
			return cut_at(s, s->p + i);
	}
	return cut_at(s, NULL);
}

struct span span_word(struct span *s)
{
	*s = span_trim(*s);
	return span_cut(s, ' ');
}

struct span span_trim(struct span s)
{
	while (s.n && is_blank(s.p[0]))
		s = span_from(s, 1);
	while (s.n && is_blank(s.p[s.n - 1]))
		s.n--;
	return s;
}

struct span span_unquote(struct span s)
{
	if (s.n >= 2 && s.p[0] == '"' && s.p[s.n - 1] == '"')
		return span_at(s.p + 1, s.n - 2);
	return s;
}

bool span_u64(struct span s, uint64_t max, uint64_t *value)
{
	uint64_t v = 0;

	for (size_t i = 0; i < s.n; i++) {
		unsigned int digit = (unsigned char)s.p[i] - '0';

		if (digit > 9 || __builtin_mul_overflow(v, 10, &v) ||
		    __builtin_add_overflow(v, digit, &v))
			return false;
	}
	if (!s.n || v > max)
		return false;
	*value = v;
	return true;
}

bool span_made_of(struct span s, const char *others)
{
	static const bool alnum[256] = {
		['0' ... '9'] = true,
		['A' ... 'Z'] = true,
		['a' ... 'z'] = true,
	};

	for (size_t i = 0; i < s.n; i++) {
		unsigned char c = s.p[i];

		if (!alnum[c] && (!c || !strchr(others, c)))
			return false;
	}
	return true;
}

char *span_dup(struct span s)
{
	char *copy;

	if (!s.p)
		return NULL;
	copy = xmalloc(s.n + 1);
	memcpy(copy, s.p, s.n);
	copy[s.n] = '\0';
	return copy;
}
