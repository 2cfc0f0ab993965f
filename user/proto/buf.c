// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdarg.h>
#include <stdlib.h>

#include "proto/buf.h"

void buf_grow(struct buf *b, size_t n)
{
	size_t cap = b->cap ? b->cap * 2 : 256;

	if (cap < b->n + n)
		cap = b->n + n;
	b->p = xrealloc(b->p, cap);
	b->cap = cap;
}

void buf_u64(struct buf *b, uint64_t value)
{
	char digits[20];
	size_t i = sizeof(digits);

	do {
		digits[--i] = (char)('0' + value % 10);
		value /= 10;
	} while (value);
	buf_add(b, digits + i, sizeof(digits) - i);
}

void buf_be(struct buf *b, uint64_t value, unsigned int octets)
{
	while (octets--)
		buf_byte(b, value >> (8 * octets));
}

void buf_printf(struct buf *b, const char *fmt, ...)
{
	va_list ap;
	char *s;

	va_start(ap, fmt);
	s = xvprintf(fmt, ap);
	va_end(ap);
	buf_str(b, s);
	free(s);
}

char *buf_cstr(struct buf *b)
{
	*buf_room(b, 1) = '\0';
	return b->p;
}

void buf_drop(struct buf *b, size_t n)
{
	if (n >= b->n) {
		buf_free(b);
		return;
	}
	b->n -= n;
	memmove(b->p, b->p + n, b->n);
}

void buf_free(struct buf *b)
{
	free(b->p);
	*b = (struct buf){};
}
