/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Allocation that cannot fail. Every allocation made for a peer is bounded by
 * a limit first, so running out of memory is a fault of the machine, and ends
 * the process.
 */
#ifndef PROTO_ALLOC_H
#define PROTO_ALLOC_H

#include <stdarg.h>
#include <stddef.h>

#include "common/util.h"

#define container_of(ptr, type, member) \
	((type *)(void *)((char *)(ptr)-offsetof(type, member)))

/* Returns @p, the result of some allocator, unless it is NULL. */
void *must(void *p);
void *xmalloc(size_t size);
void *xzalloc(size_t size);
void *xrealloc(void *p, size_t size);
/* NULL gives NULL. */
char *xstrdup(const char *s);
__printf(1, 2) char *xprintf(const char *fmt, ...);
__printf(1, 0) char *xvprintf(const char *fmt, va_list ap);

#endif
