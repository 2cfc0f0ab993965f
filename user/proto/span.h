/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Borrowed octets, as pointer and length. A NUL is an octet like any other. */
#ifndef PROTO_SPAN_H
#define PROTO_SPAN_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* p is NULL for something absent, which differs from something empty. */
struct span {
	const char *p;
	size_t n;
};

#define NO_SPAN ((struct span){ NULL, 0 })

static inline struct span span_at(const void *p, size_t n)
{
	return (struct span){ p, n };
}

static inline struct span span_of(const char *s)
{
	return span_at(s, s ? strlen(s) : 0);
}

/* What follows the first @n octets, which must exist. */
static inline struct span span_from(struct span s, size_t n)
{
	return n ? span_at(s.p + n, s.n - n) : s;
}

static inline bool span_eq(struct span a, struct span b)
{
	return a.n == b.n && (!a.n || !memcmp(a.p, b.p, a.n));
}

/* These three ignore the case of ASCII letters. */
bool span_caseeq(struct span a, struct span b);

static inline bool span_is(struct span s, const char *word)
{
	return s.n == strlen(word) && span_caseeq(s, span_of(word));
}

bool span_skip(struct span *s, const char *prefix);

/* Takes what precedes @sep, or all, off @s. s->p is NULL after the last. */
struct span span_cut(struct span *s, char sep);
/* The same, but a @sep between double quotes does not count. */
struct span span_cut_quoted(struct span *s, char sep);
/* Takes the next word off @s; empty when there is none. */
struct span span_word(struct span *s);
/* Drops blanks and line ends at both ends. */
struct span span_trim(struct span s);
/* Drops a pair of double quotes, if there is one. */
struct span span_unquote(struct span s);
/* Reads a decimal number of at most @max, and nothing else. */
bool span_u64(struct span s, uint64_t max, uint64_t *value);
/* Is every octet a letter, a digit or one of @others? */
bool span_made_of(struct span s, const char *others);
/* A new string; NULL for an absent span. */
char *span_dup(struct span s);

#endif
