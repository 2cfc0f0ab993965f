/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Arrays on the heap. The program ends if memory has run out. */
#ifndef CLI_ARRAY_H
#define CLI_ARRAY_H

#include <stdlib.h>
#include <string.h>

#include "proto/alloc.h"

static inline void *xreallocarray(void *old, size_t count, size_t size)
{
	return must(reallocarray(old, count ?: 1, size ?: 1));
}

/*
 * Make room for item number @count of an array that grows one at a time. The
 * room is the next power of two, so it need not be stored.
 */
static inline void *xgrow(void *array, size_t count, size_t size)
{
	if (array && (count < 2 || (count & (count - 1))))
		return array;
	return xreallocarray(array, count ? 2 * count : 2, size);
}

static inline void *xmemdup(const void *data, size_t len)
{
	void *copy = xreallocarray(NULL, len, 1);

	return len ? memcpy(copy, data, len) : copy;
}

#endif /* CLI_ARRAY_H */
