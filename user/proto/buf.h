/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A growing buffer. All zeroes is an empty one. */
#ifndef PROTO_BUF_H
#define PROTO_BUF_H

#include "proto/alloc.h"
#include "proto/span.h"

struct buf {
	char *p;
	size_t n;
	size_t cap;
};

void buf_grow(struct buf *b, size_t n);

/* Where @n more octets can be written. The caller adds them to b->n. */
static inline char *buf_room(struct buf *b, size_t n)
{
	if (!b->p || b->cap - b->n < n)
		buf_grow(b, n);
	return b->p + b->n;
}

static inline void buf_add(struct buf *b, const void *data, size_t n)
{
	if (!n)
		return;
	memcpy(buf_room(b, n), data, n);
	b->n += n;
}

static inline void buf_span(struct buf *b, struct span s)
{
	buf_add(b, s.p, s.n);
}

static inline void buf_str(struct buf *b, const char *s)
{
	buf_add(b, s, strlen(s));
}

static inline void buf_byte(struct buf *b, unsigned char c)
{
	buf_add(b, &c, 1);
}

static inline struct span buf_view(const struct buf *b)
{
	return span_at(b->p, b->n);
}

void buf_u64(struct buf *b, uint64_t value);
/* The low @octets octets of @value, most significant first. */
void buf_be(struct buf *b, uint64_t value, unsigned int octets);
__printf(2, 3) void buf_printf(struct buf *b, const char *fmt, ...);
/* The content as a string, still owned by @b. */
char *buf_cstr(struct buf *b);
/* Removes the first @n octets, and frees the memory if none are left. */
void buf_drop(struct buf *b, size_t n);
void buf_free(struct buf *b);

#endif
