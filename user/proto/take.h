/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Taking binary fields off the front of a span. Running out is sticky: the
 * span becomes absent, and gives only zeroes and absent spans from then on.
 */
#ifndef PROTO_TAKE_H
#define PROTO_TAKE_H

#include "proto/span.h"

static inline struct span take(struct span *in, size_t n)
{
	struct span front = span_at(in->p, n);

	if (!in->p || in->n < n) {
		*in = NO_SPAN;
		return NO_SPAN;
	}
	*in = span_from(*in, n);
	return front;
}

static inline uint64_t take_be(struct span *in, size_t octets)
{
	struct span field = take(in, octets);
	uint64_t value = 0;

	for (size_t i = 0; i < field.n; i++)
		value = value << 8 | (uint8_t)field.p[i];
	return value;
}

/* A value behind a length of @octets octets. */
static inline struct span take_counted(struct span *in, size_t octets)
{
	return take(in, take_be(in, octets));
}

#endif
