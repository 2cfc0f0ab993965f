// SPDX-License-Identifier: GPL-2.0-or-later
#include <malloc.h>
#include <stdlib.h>

#include "proto/secret.h"

void secret_free(void *p)
{
	if (p)
		explicit_bzero(p, malloc_usable_size(p));
	free(p);
}

void *secret_realloc(void *p, size_t size)
{
	size_t old = malloc_usable_size(p);
	void *moved = xmalloc(size);

	if (p)
		memcpy(moved, p, old < size ? old : size);
	secret_free(p);
	return moved;
}

void secret_reserve(struct buf *b, size_t n)
{
	if (b->p && b->cap - b->n >= n)
		return;
	b->cap = 2 * b->n + n;
	b->p = secret_realloc(b->p, b->cap);
}

void secret_buf_free(struct buf *b)
{
	secret_free(b->p);
	*b = (struct buf){};
}
